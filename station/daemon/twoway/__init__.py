"""Two-way sessions: log a counter on a schedule, and keep the daily file."""
