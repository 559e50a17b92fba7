"""What `railrig decode` does: pasted hex in, readable telegrams out."""
