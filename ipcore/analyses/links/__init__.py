"""Which link fits."""
