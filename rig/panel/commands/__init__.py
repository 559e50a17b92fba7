"""What an engineer can ask for from the panel."""
