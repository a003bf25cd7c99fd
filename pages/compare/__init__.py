"""The page for a table of tests."""
