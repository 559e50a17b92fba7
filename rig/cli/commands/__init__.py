"""A module per command. Each has `register(app)`, and imports heavy parts only when run."""
