"""What a station keeps on disk. Nothing here starts a thread or a process, or opens a socket."""
