"""The raw archive: every byte that an instrument sent, with a journal of when it came."""
