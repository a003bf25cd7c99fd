"""A grid to a data frame."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ipcore.arrays import Ints
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.cells import matching
from ipcore.table.decode import FORMATS
from ipcore.table.grid import Grid
from ipcore.table.names import distinct_names, joined_names
from ipcore.table.numerals import typed_columns
from ipcore.table.outline import Outline, outline_of
from ipcore.table.phrases import quoted
from ipcore.table.ragged import align
from ipcore.table.table import NO_ROWS, ROW


def extract(grid: Grid) -> tuple[pd.DataFrame, list[Notice]]:
    if not len(grid.rows):
        raise InputError("The file is empty: it has no data. Choose another, or save it again.")
    if ((grid.codes >= 0).sum(axis=1) < 2).all():
        raise InputError(
            f"This is not a table: it has only one column, from {quoted(''.join(grid.line(0)))}. "
            f"A table needs two, separated by commas, semicolons or tabs. {FORMATS}"
        )
    outline = outline_of(grid)
    if not outline.body:
        raise InputError(NO_ROWS)
    notices = [*_what_was_left_out(grid, outline), *align(grid, outline)]
    body = _without_repeated_header(grid, outline, notices)
    header = [grid.line(at) for at in outline.header] or [[""] * grid.codes.shape[1]]
    merged = _fill_merged(grid, outline)
    codes = _without_dittos(grid, grid.codes[body])
    names = joined_names(header)
    kept = [at for at, name in enumerate(names) if name or (codes[:, at] >= 0).any()]
    named = dict(zip(kept, distinct_names([names[at] for at in kept], kept), strict=True))
    notices += [Notice("merged_cells", {"column": name}) for at, name in named.items() if at in merged]
    series, doubts = typed_columns(
        [grid.cells(name, codes[:, at]) for at, name in named.items()], grid.separator or ""
    )
    return pd.DataFrame(series).set_axis(pd.Index(grid.rows[body], name=ROW)), notices + doubts


def _what_was_left_out(grid: Grid, outline: Outline) -> list[Notice]:
    notices = []
    for code, rows in (
        ("title_rows", range(outline.header.start)),
        ("footnote_rows", range(outline.body.stop, len(grid.rows))),
    ):
        if rows:
            start = " ".join(filter(None, grid.line(rows[0])))[:100]
            notices.append(Notice(code, {"rows": grid.rows[rows].tolist(), "start": start}))
    if len(outline.header) > 1:
        notices.append(Notice("header_rows", {"rows": grid.rows[outline.header].tolist()}))
    if not outline.header:
        notices.append(Notice("no_header"))
    return notices


def _without_repeated_header(grid: Grid, outline: Outline, notices: list[Notice]) -> Ints:
    """Page breaks and joined files repeat the header. After a gap or a title, it starts another table."""
    body = np.arange(outline.body.start, outline.body.stop)
    again = np.zeros(len(body), dtype=bool)
    for at in outline.header:
        again |= (grid.codes[body[0] : body[-1] + 1] == grid.codes[at]).all(axis=1)
    for at in body[again]:
        if grid.rows[at] > grid.rows[at - 1] + 1 or (grid.codes[at - 1] >= 0).sum() == 1:
            raise InputError(
                f"Row {grid.rows[at]} starts a second table with the same header. Keep one table or, if they "
                "are strata of one study, join them and add a column that says which is which."
            )
    if again.all():
        raise InputError(NO_ROWS)
    if again.any():
        notices.append(Notice("repeated_header", {"rows": grid.rows[body[again]].tolist()}))
    return body[~again]


def _without_dittos(grid: Grid, codes: NDArray[np.int32]) -> NDArray[np.int32]:
    dittos = np.flatnonzero(matching(grid.texts, "[\"“”„〃]|''|(?i:ditto|idem)"))
    if not len(dittos):
        return codes
    source = np.where(np.isin(codes, dittos), 0, np.arange(len(codes))[:, None])
    return np.take_along_axis(codes, np.maximum.accumulate(source), axis=0)


def _fill_merged(grid: Grid, outline: Outline) -> set[int]:
    """Copy each merged cell of the body down its block, in place. Gives the columns that had any."""
    columns = set()
    for first, last, column in grid.merged:
        top, bottom = np.searchsorted(grid.rows, (first, last + 1))
        if (
            int(top) in outline.body
            and grid.rows[top] == first
            and bottom > top + 1
            and column < grid.codes.shape[1]
        ):
            grid.codes[top:bottom, column] = grid.codes[top, column]
            columns.add(column)
    return columns
