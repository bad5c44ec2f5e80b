"""Move a station from OpenTTP: its configuration, and its logs."""
