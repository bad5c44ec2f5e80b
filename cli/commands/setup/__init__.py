"""Show a station's dated set-up, and correct its past."""
