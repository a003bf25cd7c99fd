"""File to table: one reader for text, spreadsheets, statistical packages and data frames."""

from ipcore.table.read import read_table
from ipcore.table.table import Table

__all__ = ["Table", "read_table"]
