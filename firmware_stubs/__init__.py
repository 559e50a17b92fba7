"""What stands in for hardware: plant models, virtual boards and firmware."""
