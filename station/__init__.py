"""A station: its folder, which is data, and its daemon, which is a process."""
