"""Virtual IO boards: screw terminals in memory, behind a real protocol on a socket or a pty."""
