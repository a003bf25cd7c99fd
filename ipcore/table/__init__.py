"""File to table: one reader for text, spreadsheets, statistical packages and data frames."""

from ipcore.table.frames import edited
from ipcore.table.read import previews, read_table
from ipcore.table.table import Declared, Table

__all__ = ["Declared", "Table", "edited", "previews", "read_table"]
