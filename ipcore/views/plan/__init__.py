"""A plan in words, tables and a figure."""
