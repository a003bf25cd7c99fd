"""Decides which rows of a table are data.

Stratum labels that are written once are filled into the blanks below them. Totals are left out, and so are
the rows that the user excludes. `data_rows` is the entry point.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.table.phrases import quoted
from ipcore.tidy.column import NAMED, Change, Column, group_rows, row_facts
from ipcore.tidy.overlap import check_blocks, overlap_doubts
from ipcore.tidy.prepared import PreparedColumns
from ipcore.tidy.request import Request
from ipcore.tidy.selection import Selection, select
from ipcore.tidy.subjects import stack_doubts
from ipcore.tidy.totals import check_unmatched, find_margins, total_labels
from ipcore.tidy.words import says_total


class DataRows(NamedTuple):
    """The rows of a table that are data, and that the user has selected."""

    columns: dict[str, Column]  # on those rows: the columns in use and any others that label rows of counts
    prepared: PreparedColumns
    selection: Selection
    notices: list[Notice]


def data_rows(table: Table, asked: Request) -> DataRows:
    """Find the totals, apply the user's steps, and check the remaining rows for subjects counted twice.

    The table's structure is judged by the file's own columns, since a step may give two strata one label.
    """
    request, made = asked.on_sources(), asked.steps.made
    columns = {name: Column.of(table.frame, name) for name in request.used if name in table.frame}
    if counted := made.intersection(request.counts):
        counting = replace(asked, steps=asked.steps.behind(counted))  # totals are found by their counts
        early = PreparedColumns(table, columns, np.ones(len(table.frame), dtype=bool), counting)
        columns |= {name: early[name] for name in counted if name not in columns}
    labels = _label_columns(table.frame, columns, request.counts) if request.counts else []
    columns, notices = _merged_cells(table, columns | {column.name: column for column in labels}, request)
    names = [column.name for column in labels]
    filled, filling = _filled_labels(table, columns, names, request)
    columns |= filled

    totals = _total_rows(table.frame, columns, names, request)
    if totals.any():
        notices.append(_totals_change(table.frame, totals, names))
    prepared = PreparedColumns(table, columns, ~totals, asked)
    selection, said = select(table, prepared, ~totals, asked)
    kept = selection.kept
    if not kept.all():
        columns = {name: column.take(kept) for name, column in columns.items()}
    for name, changed in filling.items():
        rows = table.frame.index.to_numpy()[changed & kept]
        if name in asked.steps.needed(asked.involved) and len(rows):
            facts = {"column": name, **row_facts(rows)}
            notices.append(Change("blanks_filled", facts, rule="blanks", column=name, rows=rows))
    notices += said + prepared.notices(asked.involved, kept) + _double_counting(columns, names, request)
    columns |= {name: prepared[name].take(kept) for name in asked.used if name in made}
    return DataRows(columns, prepared, selection, notices)


def _label_columns(frame: pd.DataFrame, used: dict[str, Column], counted: tuple[str, ...]) -> list[Column]:
    """Return the columns that may name strata in a table of counts, in the table's order.

    They are the variables in use, other columns of words, and repeated whole numbers to the left of the
    counts.
    """
    labels = []
    last_count = max((at for at, name in enumerate(frame.columns) if name in counted), default=0)
    for at, name in enumerate(frame.columns):
        if name in counted:
            continue
        if name in used:
            labels.append(used[name])
        elif not pd.api.types.is_numeric_dtype(frame[name]):
            if frame[name].nunique() <= 10_000 and _has_words(column := Column.of(frame, name)):
                labels.append(column)
        elif at < last_count and _has_codes(column := Column.of(frame, name)):
            labels.append(column)
    return labels


def _has_words(column: Column) -> bool:
    """Return whether a column has real words, and not only percentages or confidence intervals."""
    return any(not text.endswith(("%", ")")) or text[0].isalpha() for text in column.words.values())


def _has_codes(column: Column) -> bool:
    """Return whether a column holds whole numbers that repeat enough to be the codes of strata."""
    return 0 < len(column.numbers) <= len(column.codes) / 2 + 0.5 and not (column.numbers % 1).any()


def _merged_cells(
    table: Table, columns: dict[str, Column], request: Request
) -> tuple[dict[str, Column], list[Notice]]:
    """Return the columns, and notices of merged cells. Those are blanked if the user undid that rule.

    The reader has already copied each merged cell's value to every row that it covers.
    """
    columns, notices = dict(columns), list[Notice]()
    for name in request.used:
        if rows := table.declared.merged.get(name):
            column = columns[name]
            if request.allows("merged", name):
                notices.append(
                    Change("merged_cells", {"column": name}, rule="merged", column=name, rows=np.array(rows))
                )
                if name in request.counts[-1:]:
                    notices.append(Notice("merged_counts", {"column": name}))
            else:
                columns[name] = column.recoded(np.where(np.isin(column.rows, rows), -1, column.codes))
    return columns, notices


def _counts(columns: dict[str, Column], request: Request) -> Floats:
    """Return the counts as an array of shape (rows, count columns), with NaN where a cell is not a number."""
    return np.column_stack([columns[name].row_numbers() for name in request.counts])


def _headings(columns: dict[str, Column], request: Request) -> Mask:
    """Return which rows have no counts at all, as a heading within the table has none."""
    return np.logical_and.reduce([columns[name].missing for name in request.counts])


def _filled_labels(
    table: Table, columns: dict[str, Column], names: list[str], request: Request
) -> tuple[dict[str, Column], dict[str, Mask]]:
    """Return the label columns `names` with their blanks filled down, and which rows changed in each.

    A table of subjects is never filled in: it is refused if it seems to need that.
    """
    if not request.counts:
        for name in request.covariates:
            if request.allows("blanks", name):
                _check_not_written_once(columns[name], table.blank(name))
    if not names:
        return {}, {}
    labels, headings = [columns[name] for name in names], _headings(columns, request)
    totals = np.logical_or.reduce([total_labels(column) for column in labels])
    blanks = [table.blank(name) & request.allows("blanks", name) for name in names]
    filled = {column.name: column for column in _fill_strata(labels, blanks, ~headings & ~totals, headings)}
    return filled, {name: filled[name].codes != columns[name].codes for name in names}


def _total_rows(frame: pd.DataFrame, columns: dict[str, Column], names: list[str], request: Request) -> Mask:
    """Return which rows are totals of other rows. `names` are the label columns."""
    if not request.allows("totals") or not (names if request.counts else request.outcome):
        return np.zeros(len(frame), dtype=bool)
    if not request.counts:
        return _outcome_totals(frame, columns[str(request.outcome)])
    return find_margins([columns[name] for name in names], _counts(columns, request), request.variables)


def _totals_change(frame: pd.DataFrame, totals: Mask, names: list[str]) -> Change:
    """Return the notice that these total rows were left out."""
    rows = frame.index.to_numpy()[totals]
    words = [", ".join(map(str, row.dropna())) for _, row in frame.loc[rows[:NAMED], names].iterrows()]
    return Change("totals_left_out", {**row_facts(rows), "labels": words}, rule="totals", rows=rows)


def _outcome_totals(frame: pd.DataFrame, outcome: Column) -> Mask:
    """Return which rows of a table of subjects are a sum of the 0/1 outcomes.

    Only the first or last can be.
    """
    values = outcome.row_numbers()
    margins = np.zeros(len(values), dtype=bool)
    for end in (-1, 0):
        others = np.delete(values, end)
        if values[end] > 0 and values[end] == np.nansum(others) and not (others > 1).any():
            worded = any(says_total(cell) for cell in frame.iloc[end] if isinstance(cell, str))
            margins[end] = worded or values[end] > 9 or (values[end] > 1 and frame.iloc[end].isna().any())
    return margins


def _double_counting(columns: dict[str, Column], names: list[str], request: Request) -> list[Notice]:
    """Return warnings about remaining rows that may count subjects twice.

    The clearest cases raise `InputError`.
    """
    if not names or not len(columns[names[0]].rows):
        return []
    labels, counts = [columns[name] for name in names], _counts(columns, request)
    unmatched = []
    if request.allows("totals"):
        unmatched = check_unmatched(labels, counts, request.variables)
        check_blocks(counts, _headings(columns, request), labels[0].rows)
    return overlap_doubts(labels, counts, request) or unmatched or stack_doubts(labels, counts, request)


def _filled_down(codes: Ints) -> Ints:
    """Return the codes with each missing one (-1) replaced by the nearest code above it."""
    return codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]


def _all_differ(columns: list[Ints], rows: Mask) -> bool:
    """Return whether no two of the selected rows agree in all these columns."""
    count = int(rows.sum())
    return count == 0 or group_rows((codes[rows] for codes in columns), count).max() + 1 == count


def _fill_strata(labels: list[Column], blanks: list[Mask], plain: Mask, headings: Mask) -> list[Column]:
    """Return the label columns, filled down wherever their blanks stand for the label above.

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
        if ((codes < 0) & rows).any() and _blanks_mean_above(written, at, rows, headings):
            filled = np.where(has_inner, _filled_down(codes), codes)
            labels[at] = replace(column, codes=np.where(filled < values, filled, -1))
    return labels


def _blanks_mean_above(labels: list[Column], at: int, rows: Mask, headings: Mask) -> bool:
    """Return whether the blanks in `labels[at]` stand for the label above, and not for missing values.

    They do if each label is written once, at the head of its rows within any outer stratum, and filling it
    down makes no two rows alike. Columns that differ in every row, such as identifiers and remarks, are
    ignored.
    """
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
    """Return whether any value occurs in more than one row."""
    return len(column.numbers) < (~column.missing).sum()


def _check_not_written_once(column: Column, blank: Mask) -> None:
    """Refuse a column of a table of subjects in which each value is written once, with blanks below it.

    The blanks could be missing values or could mean the value above, and only the user knows which.
    """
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
