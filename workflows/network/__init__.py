"""Standing links, and the hub of a network of stations."""
