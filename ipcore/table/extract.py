"""Turns a grid of cells into a `Table`.

Titles, footnotes and repeated headers are dropped, rows of the wrong length are aligned with the header,
merged cells and ditto marks are filled in, and the columns get their names and types.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from ipcore.core.arrays import Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.cells import MISSING, matching
from ipcore.table.encodings import FORMATS
from ipcore.table.grid import SPACES, CellGrid, Markup, Place
from ipcore.table.limits import MAX_TEXT_BYTES, check_bytes
from ipcore.table.names import distinct_names, joined_names
from ipcore.table.numerals import typed_columns
from ipcore.table.outline import Outline, is_figure, outline_of
from ipcore.table.phrases import counted, quoted
from ipcore.table.table import NO_ROWS, ROW, Declared, Rows, Table

_MOST_SHIFTED = 1000  # the most short rows that are examined one by one
# A hashtag of the Humanitarian Exchange Language with its attributes, such as "#affected +f +children".
_HXL_TAG = r"#[A-Za-z]\w*( ?\+[A-Za-z]\w*)*"
_HXL_ROWS = 25  # the standard puts the tags within this many rows of the top


def extract(grid: CellGrid) -> Table:
    """Return the table in a grid, with a notice for everything that was left out, filled in or guessed.

    The grid is modified in place. Raises `InputError` if it does not hold exactly one table.
    """
    if not len(grid.rows):
        raise InputError("The file is empty: it has no data. Choose another, or save it again.")
    if ((grid.codes >= 0).sum(axis=1) < 2).all():
        raise InputError(
            f"This is not a table: it has only one column, from {quoted(''.join(grid.line(0)))}. "
            f"A table needs two, separated by commas, semicolons or tabs. {FORMATS}"
        )
    grid, tags = _without_hxl_tags(grid)
    outline = outline_of(grid)
    if not outline.body:
        raise InputError(NO_ROWS)
    notices = [*tags, *_outline_notices(grid, outline), *_align(grid, outline)]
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


def _without_hxl_tags(grid: CellGrid) -> tuple[CellGrid, list[Notice]]:
    """Return the grid without the row of HXL tags under its column names, and a notice if it had one.

    That row holds only tags or, if attributes such as "+f" tell them from names like "#cases", mostly tags.
    No other row near it has a tag in the same columns, as it would if hashtags were the data. Tags with no
    names above them are kept as the names.
    """
    head = grid.codes[:_HXL_ROWS]
    filled = head >= 0
    texts, tags = grid.texts.take(head[filled]), np.zeros_like(filled)
    tags[filled] = matching(texts, _HXL_TAG) & ~matching(texts, MISSING)
    mostly_tags = 2 * tags.sum(axis=1) > filled.sum(axis=1)
    at = int(mostly_tags.argmax())
    only_tags = (tags[at] == filled[at]).all()
    has_attributes = mostly_tags[at] and any("+" in cell for cell in grid.line(at))
    if not (only_tags or has_attributes) or (filled[:at].sum(axis=1) < 2).all():
        return grid, []
    copies = (grid.codes == head[at]).all(axis=1)
    if tags[~copies[:_HXL_ROWS]][:, tags[at]].any() or (tags[at].sum() == 1 and copies.sum() > 1):
        return grid, []
    notice = Notice("hxl_tags", {"rows": grid.rows[copies].tolist()})
    kept = ~copies
    return replace(grid, codes=grid.codes[kept], rows=grid.rows[kept], lengths=grid.lengths[kept]), [notice]


def _declared(
    markup: Markup,
    index: pd.Index,
    named: dict[int, str],
    marks: dict[str, pd.Series],
    merged: list[Place],
) -> Declared:
    """Return the `Declared` record of a grid, restricted to the rows and columns that are in the table.

    `named` maps grid columns to their names. `marks` holds each column's missing-value marks; the sheet's
    error cells are added to it in place. `merged` lists the cells that were filled from above.
    """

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


def _outline_notices(grid: CellGrid, outline: Outline) -> list[Notice]:
    """Return notices about dropped titles and footnotes, and about an absent or multi-row header."""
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


def _without_repeated_header(grid: CellGrid, outline: Outline, notices: list[Notice]) -> Ints:
    """Return the grid positions of the data rows without any repeats of the header, which `notices` records.

    Page breaks and concatenated files repeat the header. A repeat after a blank row or a title starts a
    second table, and raises `InputError`.
    """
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


def _without_dittos(grid: CellGrid, body: Ints) -> tuple[NDArray[np.int32], list[Place]]:
    """Replace each ditto mark by the value above. Return the data rows' codes, and the cells replaced."""
    codes = grid.codes[body]
    marks = np.flatnonzero(matching(grid.texts, "[\"“”„〃]|''|(?i:ditto|idem)"))
    if not len(marks):
        return codes, []
    is_ditto = np.isin(codes, marks)
    rows, columns = np.nonzero(is_ditto)
    places = list(zip(grid.rows[body[rows]].tolist(), columns.tolist(), strict=True))
    source = np.where(is_ditto, 0, np.arange(len(codes))[:, None])
    return np.take_along_axis(codes, np.maximum.accumulate(source), axis=0), places


def _fill_merged(grid: CellGrid, outline: Outline) -> list[Place]:
    """Copy each merged data cell into the rows that it covers, in place.

    Return the cells that were filled.
    """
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


def _align(grid: CellGrid, outline: Outline) -> list[Notice]:
    """Move cells under their column names, in place, where rows of text differ in length from the header.

    Returns notices of what was assumed, and raises `InputError` for a row that cannot be aligned safely.
    """
    if grid.separator is None:
        return []
    body = np.arange(outline.body.start, outline.body.stop)
    width = int(grid.lengths[outline.header].max() if outline.header else grid.lengths[body[0]])
    notices = []
    if outline.header and _has_row_names(grid, outline, width):
        for at in outline.header:
            _shift(grid, at, 1)
        width += 1
        notices.append(Notice("row_names"))
    beyond = (grid.codes[body, width:] >= 0).any(axis=1)
    if beyond.any():
        raise _row_length_error(grid, int(body[beyond][0]), width)
    return notices + _align_short_rows(grid, body, width, outline)


def _shift(grid: CellGrid, at: int, places: int) -> None:
    """Move the cells of row `at` to the right by `places` columns, in place."""
    grid.codes[at] = np.roll(grid.codes[at], places)
    grid.lengths[at] += places


def _has_row_names(grid: CellGrid, outline: Outline, width: int) -> bool:
    """Return whether each data row starts with a row name that the header lacks, as R writes them."""
    codes = grid.codes[outline.body.start : outline.body.stop]
    if (grid.lengths[outline.body.start : outline.body.stop] != width + 1).any() or (
        codes[:, width] < 0
    ).all():
        return False
    if (codes[:, 0] < 0).any() or len(np.unique(codes[:, 0])) < len(codes):
        return False
    if grid.separator not in (",", SPACES):
        return True
    # A separator within a number also adds a cell to every row.
    numbered = matching(grid.texts.take(codes[:, 0]), "[0-9]+").all()
    split_thousands = matching(grid.texts.take(codes[codes[:, width] >= 0, width]), "[0-9]{3}").all()
    counting = [grid.line(at)[0] for at in outline.body[:3]] == ["1", "2", "3"]
    has_own_id = re.search(r"(?i)(\b|_)(id|no|nr|obs)\b", grid.line(outline.header[-1])[0])
    return bool(numbered and not has_own_id and (counting or not split_thousands))


def _align_short_rows(grid: CellGrid, body: Ints, width: int, outline: Outline) -> list[Notice]:
    """Align rows with too few cells, in place, and return a notice of those whose last cells are now missing.

    A short row lacks either its last cells, or its first ones because they were merged with those above. The
    kinds of cell (word or number) in the complete rows decide which.
    """
    named = int(np.flatnonzero((grid.codes[outline.header or body[:1]] >= 0).any(axis=0))[-1]) + 1
    short = body[grid.lengths[body] < named]
    if not len(short):
        return []
    full = [grid.line(at)[:named] for at in body[grid.lengths[body] >= named][:50]]
    kinds = [Counter(map(_cell_kind, cells)) for cells in zip(*full, strict=True)]
    padded = []
    for at in short[:_MOST_SHIFTED]:
        cells = grid.line(at)[: grid.lengths[at]]
        gap = named - len(cells)
        if len(cells) == 1 and (grid.separator != SPACES or not is_figure(cells[0])):
            continue  # a heading
        if full and _fits(cells, kinds[gap:]) and not _fits(cells, kinds):
            _shift(grid, at, gap)
        elif grid.separator == SPACES or (full and not _fits(cells, kinds)):
            raise _row_length_error(grid, at, width)
        else:
            padded.append(at)
    if len(short) > _MOST_SHIFTED and len(padded) < _MOST_SHIFTED:
        raise _row_length_error(grid, short[_MOST_SHIFTED], width)
    return [Notice("short_rows", {"rows": grid.rows[padded].tolist()})] if padded else []


def _cell_kind(cell: str) -> str:
    return "blank" if not cell or re.fullmatch(MISSING, cell) else "figure" if is_figure(cell) else "word"


def _fits(cells: list[str], kinds: list[Counter[str]]) -> bool:
    """Return whether each cell is of a kind seen in its column.

    A blank cell or an empty column always fits.
    """
    return all(
        _cell_kind(cell) in ("blank", *seen) or set(seen) == {"blank"}
        for cell, seen in zip(cells, kinds, strict=False)
    )


def _row_length_error(grid: CellGrid, at: int, width: int) -> InputError:
    cells = grid.line(at)[: grid.lengths[at]]
    remedy = (
        "Spaces alone do not show where its cells end: separate them with tabs, commas or semicolons, "
        "or paste from a spreadsheet. If the file is not a table, choose another."
        if grid.separator == SPACES
        else "Give every row a cell for each name, and put quotation marks around any value that holds the "
        "separator, such as 1,204."
    )
    return InputError(
        f"Row {grid.rows[at]} has {counted(len(cells), 'cell')} where the header has {width}: "
        f"{quoted(str(grid.separator).join(cells))}. {remedy}"
    )
