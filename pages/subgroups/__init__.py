"""The page on whether the effect differs between groups."""
