"""Verify, back up or restore a station's archive, or make its products again."""
