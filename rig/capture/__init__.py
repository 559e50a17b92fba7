"""Reads captures of RaSTA traffic and says what went wrong."""
