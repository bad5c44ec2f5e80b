"""The tables of station.toml, as plain data."""
