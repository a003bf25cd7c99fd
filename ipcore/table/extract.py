"""A grid to a table."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from ipcore.arrays import Ints
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.cells import matching
from ipcore.table.decode import FORMATS
from ipcore.table.grid import Grid, Markup, Place
from ipcore.table.limits import MAX_TEXT_BYTES, check_bytes
from ipcore.table.names import distinct_names, joined_names
from ipcore.table.numerals import typed_columns
from ipcore.table.outline import Outline, outline_of
from ipcore.table.phrases import quoted
from ipcore.table.ragged import align
from ipcore.table.table import NO_ROWS, ROW, Declared, Rows, Table


def extract(grid: Grid) -> Table:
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
    codes, dittos = _without_dittos(grid, body)
    names = joined_names(header)
    kept = [at for at, name in enumerate(names) if name or (codes[:, at] >= 0).any()]
    named = dict(zip(kept, distinct_names([names[at] for at in kept], kept), strict=True))
    lengths = np.append(pc.binary_length(grid.texts).to_numpy(), 0)
    check_bytes(sum(int(lengths[codes[:, at]].sum()) for at in kept), MAX_TEXT_BYTES, "The text in the cells")
    columns = [grid.cells(name, codes[:, at]) for at, name in named.items()]
    series, doubts = typed_columns(columns, grid.separator or "")
    frame = pd.DataFrame(series).set_axis(pd.Index(grid.rows[body], name=ROW))
    marks = {cells.name: cells.missing_marks(frame.index) for cells in columns if series[cells.name].hasnans}
    declared = _declared(grid.markup, frame.index, named, marks, merged + dittos)
    for code, places in (("merged_cells", merged), ("ditto_marks", dittos)):
        notices += [
            Notice(code, {"column": named[at]}) for at in sorted({at for _, at in places} & set(named))
        ]
    notices += [
        Notice("unsaved_formulas", {"column": name, "rows": list(rows)})
        for name, rows in declared.unsaved.items()
    ]
    return Table(frame, notices=(*notices, *doubts), declared=declared)


def _declared(
    markup: Markup,
    index: pd.Index,
    named: dict[int, str],
    marks: dict[str, pd.Series],
    merged: list[Place],
) -> Declared:
    """A sheet's markup, for the rows and columns that became the table."""

    def by_column(places: Iterable[Place]) -> dict[int, Rows]:
        found = defaultdict(list)
        for row, column in sorted(places):
            if column in named and row in index:
                found[column].append(row)
        return {column: tuple(rows) for column, rows in sorted(found.items())}

    for column, rows in by_column(markup.errors).items():
        errors = pd.Series(
            [markup.errors[row, column] for row in rows], pd.Index(rows, name=ROW), dtype="str"
        )
        marks[named[column]] = errors.combine_first(marks.get(named[column], errors))
    return Declared(
        missing={name: found for name, found in marks.items() if len(found)},
        hidden_rows=tuple(index[index.isin(markup.hidden_rows)].tolist()),
        merged={named[column]: rows for column, rows in by_column(merged).items()},
        unsaved={named[column]: rows for column, rows in by_column(markup.unsaved).items()},
    )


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


def _without_dittos(grid: Grid, body: Ints) -> tuple[NDArray[np.int32], list[Place]]:
    """The cells of the body with the value above in place of each ditto mark, and where those were."""
    codes = grid.codes[body]
    marks = np.flatnonzero(matching(grid.texts, "[\"“”„〃]|''|(?i:ditto|idem)"))
    if not len(marks):
        return codes, []
    is_ditto = np.isin(codes, marks)
    rows, columns = np.nonzero(is_ditto)
    places = list(zip(grid.rows[body[rows]].tolist(), columns.tolist(), strict=True))
    source = np.where(is_ditto, 0, np.arange(len(codes))[:, None])
    return np.take_along_axis(codes, np.maximum.accumulate(source), axis=0), places


def _fill_merged(grid: Grid, outline: Outline) -> list[Place]:
    """Copy each merged cell of the body down its block, in place. Gives the cells so filled."""
    filled: list[Place] = []
    for first, last, column in grid.markup.merged:
        top, bottom = np.searchsorted(grid.rows, (first, last + 1))
        if (
            int(top) in outline.body
            and grid.rows[top] == first
            and bottom > top + 1
            and column < grid.codes.shape[1]
        ):
            grid.codes[top:bottom, column] = grid.codes[top, column]
            filled += [(row, column) for row in grid.rows[top + 1 : bottom].tolist()]
    return filled
