"""Calibration certificates: the chain to UTC, the result with its budget, and the page."""
