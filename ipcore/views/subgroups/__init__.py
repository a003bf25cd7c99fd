"""Subgroups in words, tables and a forest plot."""
