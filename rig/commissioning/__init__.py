"""Takes an engineer through an installation, and leaves a report to sign."""
