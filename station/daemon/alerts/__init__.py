"""Alarms by webhook and e-mail: once when raised, and once when cleared."""
