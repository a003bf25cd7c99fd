"""The page on the evidence as it accumulated."""
