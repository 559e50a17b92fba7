"""The Advanced Protection System."""
