"""Plays one side's telegrams from a capture against a counterpart, and lists the differences."""
