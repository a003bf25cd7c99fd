"""Reads a flag: a column that says yes or is left blank, as the flags of CDISC files do."""

import numpy as np

from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.tidy.column import Change, Column
from ipcore.tidy.words import YES, key_of

_TICKS = frozenset("x✓✔√")
_OPPOSITES = {"y": "N", "t": "F", "true": "False"}


def is_flag(column: Column) -> bool:
    """Return whether a column's only value is a word for yes, a 1 or a tick."""
    return len(column.numbers) == 1 and key_of(column.shown(0)) in YES | _TICKS


def with_blanks_as_no(column: Column, table: Table) -> tuple[Column, list[Notice]]:
    """Read the blank cells of a flag as no. Return the column, and a notice of any change.

    A cell that is marked as missing, such as NA, stays missing.
    """
    if not is_flag(column):
        return column, []
    blank = column.missing & np.isin(column.rows, table.frame.index[table.blank(column.name)])
    if not blank.any():
        return column, []
    yes = column.shown(0)
    words = {0: _OPPOSITES.get(key_of(yes), "No"), 1: yes} if column.words else {}
    numbers = np.array([0.0, 1.0] if column.numbers[0] == 1 else [np.nan, column.numbers[0]])
    filled = Column(
        column.name, column.rows, np.where(blank, 0, np.where(column.missing, -1, 1)), numbers, words
    )
    facts = {"column": column.name, "yes": yes, "no": filled.shown(0), "count": int(blank.sum())}
    return filled, [Change("blanks_as_no", facts, rule="flags", column=column.name, rows=column.rows[blank])]
