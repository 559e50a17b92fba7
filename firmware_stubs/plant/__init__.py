"""Models of the physical equipment, which meet their controllers only through signals."""
