"""SCI-LC: level crossings."""
