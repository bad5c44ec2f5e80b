"""Watch the satellites' clocks and the station's counters for jumps."""
