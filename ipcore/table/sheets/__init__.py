"""Workbooks: a file for each format, behind the interface in `sheet.py`."""
