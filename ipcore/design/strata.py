"""Stratum labels that are written once, with blanks under them, as merged cells leave them."""

from dataclasses import replace

import numpy as np

from ipcore.arrays import Ints, Mask
from ipcore.design.column import Column
from ipcore.design.groups import group_rows
from ipcore.errors import InputError
from ipcore.table.phrases import quoted


def _filled_down(codes: Ints) -> Ints:
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]


def _all_differ(columns: list[Ints], rows: Mask) -> bool:
    count = int(rows.sum())
    return count == 0 or group_rows((codes[rows] for codes in columns), count).max() + 1 == count


def fill_strata(labels: list[Column], plain: Mask, headings: Mask) -> list[Column]:
    """Fill each column whose blanks stand for the label above, and leave truly missing values alone.

    `labels` are in the table's order, `plain` marks rows that have counts and are not totals, and
    `headings` those with no counts. Blanks stand for the label above if no label is written twice
    within its outer stratum, and filling them in makes no two rows alike.
    """
    labels = list(labels)
    for at, column in enumerate(labels[:-1]):
        outer, inner = [c.codes for c in labels[:at]], [c.codes for c in labels[at + 1 :]]
        down = _filled_down(column.codes)
        has_inner = np.logical_or.reduce([codes >= 0 for codes in inner])
        blank = column.missing & plain & has_inner
        if not blank.any() or (down[blank] < 0).any():
            continue
        written = ~column.missing & (plain | headings)
        inner = [_filled_down(codes) for codes in inner[:-1]] + inner[-1:]
        if _all_differ([*outer, down], written) and _all_differ([*outer, down, *inner], plain & has_inner):
            labels[at] = replace(column, codes=np.where(has_inner, down, column.codes))
    return labels


def check_not_written_once(column: Column) -> None:
    """Among subjects, a blank may be a missing value or the label above, and nothing tells which."""
    written = int((~column.missing).sum())
    if (
        1 < written == len(column.numbers) <= len(column.codes) / 2
        and not column.missing[0]
        and written <= 10
    ):
        raise InputError(
            f"In {quoted(column.name)} each value is written once, with blank cells under it (as in row "
            f"{column.rows[column.missing][0]}). If they were merged cells or mean the value above, "
            "fill them in."
        )
