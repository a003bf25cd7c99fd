"""The page on which link fits."""
