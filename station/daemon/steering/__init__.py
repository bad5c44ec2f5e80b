"""Steering of the reference clock."""
