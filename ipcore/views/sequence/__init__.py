"""The evidence over time in words, tables and a figure."""
