"""Acknowledge a station's alarms, put them off, and try its alerts."""
