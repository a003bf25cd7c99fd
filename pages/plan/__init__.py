"""The page on the size of a study."""
