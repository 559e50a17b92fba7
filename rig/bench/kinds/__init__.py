"""The kinds of subsystem that a bench can hold."""
