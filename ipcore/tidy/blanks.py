"""Stratum labels that are written once, with blanks under them, as merged cells leave them."""

from dataclasses import replace

import numpy as np

from ipcore.arrays import Ints, Mask
from ipcore.errors import InputError
from ipcore.table.phrases import quoted
from ipcore.tidy.column import Column
from ipcore.tidy.groups import group_rows


def _filled_down(codes: Ints) -> Ints:
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]


def _all_differ(columns: list[Ints], rows: Mask) -> bool:
    count = int(rows.sum())
    return count == 0 or group_rows((codes[rows] for codes in columns), count).max() + 1 == count


def fill_strata(labels: list[Column], blanks: list[Mask], plain: Mask, headings: Mask) -> list[Column]:
    """Fill each column whose blanks stand for the label above, and leave truly missing values alone.

    `labels` are in the table's order, and `blanks` are their cells with nothing at all in them. `plain`
    marks rows that have counts and are not totals, and `headings` those with no counts.
    """
    labels = list(labels)
    for at, column in enumerate(labels[:-1]):
        has_inner = np.logical_or.reduce([~inner.missing for inner in labels[at + 1 :]])
        rows = plain & has_inner
        # A cell that says NA heads a stratum of its own, whose label is missing.
        values = len(column.numbers)
        codes = np.where(column.missing & ~blanks[at], values + np.arange(len(rows)), column.codes)
        written = [*labels[:at], replace(column, codes=codes), *labels[at + 1 :]]
        if ((codes < 0) & rows).any() and _is_outline(written, at, rows, headings):
            filled = np.where(has_inner, _filled_down(codes), codes)
            labels[at] = replace(column, codes=np.where(filled < values, filled, -1))
    return labels


def _is_outline(labels: list[Column], at: int, rows: Mask, headings: Mask) -> bool:
    """Whether each label is written once in its outer stratum, at its head, and filling in the blanks makes
    no two rows alike. Identifiers and remarks, which make every row differ, prove nothing."""
    column = labels[at]
    blank = column.missing & rows
    head = _filled_down(np.where(column.missing, -1, np.arange(len(rows))))[blank]
    outer = [c.codes for c in labels[:at] if _repeats(c)]
    if (head < 0).any() or any((codes[head] != codes[blank]).any() for codes in outer):
        return False
    strata = [*outer, _filled_down(column.codes)]
    if not _all_differ(strata, ~column.missing & (rows | headings)):
        return False
    inner = [c.codes if c is labels[-1] else _filled_down(c.codes) for c in labels[at + 1 :] if _repeats(c)]
    return _all_differ([*strata, *inner], rows) if inner else len(np.unique(head)) > 1


def _repeats(column: Column) -> bool:
    return len(column.numbers) < (~column.missing).sum()


def check_not_written_once(column: Column, blank: Mask) -> None:
    """Among subjects, a blank may be a missing value or the label above, and nothing tells which."""
    written = int((~column.missing).sum())
    if (
        1 < written == len(column.numbers) <= len(column.codes) / 2
        and not column.missing[0]
        and written <= 10
        and (blank == column.missing).all()
    ):
        raise InputError(
            f"In {quoted(column.name)} each value is written once, with blank cells under it (as in row "
            f"{column.rows[column.missing][0]}). If they were merged cells or mean the value above, "
            "fill them in; if they are missing values, say so (--undo blanks)."
        )
