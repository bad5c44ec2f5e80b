"""Reports to hand on: a certificate, a frequency calibration, a monthly bulletin."""
