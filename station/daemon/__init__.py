"""The running station: threads, ports and servers."""
