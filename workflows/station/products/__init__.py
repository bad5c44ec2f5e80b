"""RINEX and CGGTTS as a function of the archive, the configuration and the delays."""
