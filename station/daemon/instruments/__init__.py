"""Keep each instrument connected and record what passes."""
