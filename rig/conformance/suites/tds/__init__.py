"""SCI-TDS: axle counter sections, track circuits and train detection points."""
