"""The steps of a commissioning run, a module for each kind of thing."""
