"""A table of tests in words, tables, a forest plot and JSON."""
