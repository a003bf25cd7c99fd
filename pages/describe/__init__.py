"""The page for Table 1."""
