"""Two-way links, from one-second readings to a calibrated clock difference."""
