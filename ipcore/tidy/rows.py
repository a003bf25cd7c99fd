"""The rows that are data: labels filled in under their strata, and totals and headings left out."""

import numpy as np
import pandas as pd

from ipcore.arrays import Mask
from ipcore.notices import Notice
from ipcore.tidy.blanks import check_not_written_once, fill_strata
from ipcore.tidy.changes import Change, row_facts
from ipcore.tidy.column import Column
from ipcore.tidy.overlap import check_blocks, group_totals
from ipcore.tidy.request import Request
from ipcore.tidy.totals import find_margins, total_labels
from ipcore.tidy.words import says_total


def data_rows(frame: pd.DataFrame, request: Request) -> tuple[dict[str, Column], list[Notice]]:
    """The columns of labels and of counts, on the rows that are data; and what to tell the user."""
    columns = {name: Column.of(frame, name) for name in (*request.variables, *request.counts)}
    if request.counts:
        margins, notices = _among_counts(frame, columns, list(request.counts), list(request.variables))
    else:
        for name in request.covariates:
            check_not_written_once(columns[name])
        margins, notices = _sum_of_outcomes(frame, columns[str(request.outcome)]), []
    if not margins.any():
        return columns, notices
    rows = frame.index.to_numpy()[margins]
    change = Change("totals_left_out", row_facts(rows), rule="totals", rows=rows)
    return {name: column.take(~margins) for name, column in columns.items()}, [change, *notices]


def _among_counts(
    frame: pd.DataFrame, columns: dict[str, Column], counted: list[str], used: list[str]
) -> tuple[Mask, list[Notice]]:
    """The margins of a table of counts or weights. `columns` gains the label columns, filled in."""
    labels = _label_columns(frame, columns, counted)
    if not labels:
        return np.zeros(len(frame), dtype=bool), []
    rows = frame.index.to_numpy()
    counts = np.column_stack([columns[name].row_numbers() for name in counted])
    headings = np.logical_and.reduce([columns[name].missing for name in counted])
    totals = np.logical_or.reduce([total_labels(column) for column in labels])
    filled = fill_strata(labels, ~headings & ~totals, headings)
    columns |= {column.name: column for column in filled}
    margins, notices = find_margins(filled, counts, used)
    rest = ~margins
    check_blocks(counts[rest], headings[rest], rows[rest])
    if len(labels) == 1 and labels[0].texts and not notices:
        codes = labels[0].codes[rest] + 1
        margins[rest], notices = group_totals(counts[rest], np.bincount(codes)[codes] == 1, rows[rest])
    return margins, notices + _filling_notices(labels, filled, ~margins, used)


def _label_columns(frame: pd.DataFrame, used: dict[str, Column], counted: list[str]) -> list[Column]:
    """Those in use, and any other that may name strata: text, or repeated codes to the left of the counts."""
    labels = []
    last_count = max(map(list(frame.columns).index, counted))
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
    """Not percentages or intervals."""
    return any(not text.endswith(("%", ")")) or text[0].isalpha() for text in column.words.values())


def _has_codes(column: Column) -> bool:
    return 0 < len(column.numbers) <= len(column.codes) / 2 + 0.5 and not (column.numbers % 1).any()


def _filling_notices(before: list[Column], after: list[Column], kept: Mask, used: list[str]) -> list[Notice]:
    return [
        Change(
            "blanks_filled",
            {"column": old.name, **row_facts(rows)},
            rule="blanks",
            column=old.name,
            rows=rows,
        )
        for old, new in zip(before, after, strict=True)
        if old.name in used and len(rows := old.rows[(old.codes != new.codes) & kept])
    ]


def _sum_of_outcomes(frame: pd.DataFrame, outcome: Column) -> Mask:
    """Under or over a list of subjects, a row may add up the outcomes."""
    values = outcome.row_numbers()
    margins = np.zeros(len(values), dtype=bool)
    for end in (-1, 0):
        others = np.delete(values, end)
        if values[end] > 0 and values[end] == np.nansum(others) and not (others > 1).any():
            worded = any(says_total(cell) for cell in frame.iloc[end] if isinstance(cell, str))
            margins[end] = worded or values[end] > 9 or (values[end] > 1 and frame.iloc[end].isna().any())
    return margins
