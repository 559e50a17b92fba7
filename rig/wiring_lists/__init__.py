"""Wiring lists: between spreadsheets and the `wiring` of a bench file."""
