"""The table of sensitivity analyses."""
