"""Take the files that a receiver logs by itself into a station's archive: as they appear, or to fill an outage."""
