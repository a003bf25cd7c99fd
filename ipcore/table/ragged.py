"""Rows of text that were written with more or fewer cells than the header."""

import re
from collections import Counter

import numpy as np

from ipcore.arrays import Ints
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.cells import MISSING, matching
from ipcore.table.grid import SPACES, Grid
from ipcore.table.outline import Outline, is_figure
from ipcore.table.phrases import counted, quoted

_MOST_SHIFTED = 1000  # short rows that are looked at one by one


def align(grid: Grid, outline: Outline) -> list[Notice]:
    """Move cells under their names, in place, where there is one way to do it. Refuse where there is not."""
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
        raise _ragged(grid, int(body[beyond][0]), width)
    return notices + _align_short_rows(grid, body, width, outline)


def _shift(grid: Grid, at: int, places: int) -> None:
    grid.codes[at] = np.roll(grid.codes[at], places)
    grid.lengths[at] += places


def _has_row_names(grid: Grid, outline: Outline, width: int) -> bool:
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


def _align_short_rows(grid: Grid, body: Ints, width: int, outline: Outline) -> list[Notice]:
    """A short row lost its last cells, or its first ones if they were merged with those above."""
    named = int(np.flatnonzero((grid.codes[outline.header or body[:1]] >= 0).any(axis=0))[-1]) + 1
    short = body[grid.lengths[body] < named]
    if not len(short):
        return []
    full = [grid.line(at)[:named] for at in body[grid.lengths[body] >= named][:50]]
    kinds = [Counter(map(_kind, cells)) for cells in zip(*full, strict=True)]
    padded = []
    for at in short[:_MOST_SHIFTED]:
        cells = grid.line(at)[: grid.lengths[at]]
        gap = named - len(cells)
        if len(cells) == 1 and (grid.separator != SPACES or not is_figure(cells[0])):
            continue  # a heading
        if full and _fits(cells, kinds[gap:]) and not _fits(cells, kinds):
            _shift(grid, at, gap)
        elif grid.separator == SPACES or (full and not _fits(cells, kinds)):
            raise _ragged(grid, at, width)
        else:
            padded.append(at)
    if len(short) > _MOST_SHIFTED and len(padded) < _MOST_SHIFTED:
        raise _ragged(grid, short[_MOST_SHIFTED], width)
    return [Notice("short_rows", {"rows": grid.rows[padded].tolist()})] if padded else []


def _kind(cell: str) -> str:
    return "blank" if not cell or re.fullmatch(MISSING, cell) else "figure" if is_figure(cell) else "word"


def _fits(cells: list[str], kinds: list[Counter[str]]) -> bool:
    return all(
        _kind(cell) in ("blank", *seen) or set(seen) == {"blank"}
        for cell, seen in zip(cells, kinds, strict=False)
    )


def _ragged(grid: Grid, at: int, width: int) -> InputError:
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
