"""What commands and the daemon do with a station's folder."""
