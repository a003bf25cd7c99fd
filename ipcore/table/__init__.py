"""Reads a text file, workbook, Stata, SPSS, SAS or R file, or data frame into a `Table`.

`read.read_table` is the entry point. Text (`delimited`) and sheets (`sheets`) first become a grid of cells
(`grid`), in which `outline` locates the table and from which `extract` takes it. Statistical packages
(`packages`) and R's files (`r`) become `variables`, which go through the reader of data frames (`frames`).
"""

from ipcore.table.frames import edited
from ipcore.table.read import previews, read_table
from ipcore.table.table import Declared, Table

__all__ = ["Declared", "Table", "edited", "previews", "read_table"]
