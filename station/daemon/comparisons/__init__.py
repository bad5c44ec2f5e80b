"""Clock comparisons through a multiplexer, and their ensemble."""
