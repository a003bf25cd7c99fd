"""A variable selection."""
