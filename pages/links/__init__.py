"""The page that compares link functions."""
