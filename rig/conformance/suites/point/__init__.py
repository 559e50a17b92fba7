"""SCI-P: points and derailers."""
