"""Guesses about spreadsheets: which rows are data, which cells are missing, and which spellings are one.

`tidied.tidy` applies the rules in order. Each returns what it changed, as a `changes.Change`.
"""
