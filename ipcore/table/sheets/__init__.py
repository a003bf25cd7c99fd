"""Readers of workbooks: one module for each format, each with the interface in `sheet.py`."""
