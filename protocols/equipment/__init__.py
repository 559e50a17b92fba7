"""What equipment is fitted and which signals it has: common ground of controller and plant."""
