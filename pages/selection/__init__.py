"""The page for variable selection."""
