"""From what was observed to the wiring faults that would explain it. No IO happens here."""
