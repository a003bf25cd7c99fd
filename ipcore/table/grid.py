"""The cells of a text file or a sheet as a rectangular grid, before the table in it has been located."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ipcore.core.arrays import Ints
from ipcore.table.cells import Cells, matching, tidied
from ipcore.table.frames import unguarded
from ipcore.table.limits import MAX_CELLS, MAX_SHEET_CELLS, check_shape

SPACES = " "  # the separator of text that is aligned or pasted from an article
_BATCH = 500  # rows; small batches stay in the processor's cache

Place = tuple[int, int]  # the row as numbered in the file, and the column from 0


@dataclass(frozen=True)
class Markup:
    """What a sheet records besides its values: merged cells, hidden rows, errors and unsaved formulas.

    An unsaved formula is one whose result is not stored in the file. Such cells and error cells are blank in
    the grid itself.
    """

    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column
    hidden_rows: list[int] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)
    unsaved: list[Place] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class CellGrid:
    """All the non-blank rows of a file or sheet.

    Each distinct text is stored once, so it is parsed only once.
    """

    codes: NDArray[np.int32]  # rows × columns: positions in `texts`, or -1 for a blank
    texts: pa.Array
    rows: Ints  # as numbered in the file
    lengths: Ints  # the number of cells written in each row, including blank ones
    separator: str | None  # None for a sheet
    markup: Markup

    def line(self, at: int) -> list[str]:
        """Return the texts of the row at position `at`, with "" for a blank cell."""
        codes = self.codes[at]
        return self.texts.take(pa.array(codes, mask=codes < 0)).fill_null("").to_pylist()

    def cells(self, name: str, codes: NDArray[np.int32]) -> Cells:
        """Return one column of the grid's codes as `Cells`, holding only the texts that it uses."""
        positions, used = pd.factorize(np.append(np.int32(-1), codes))
        return Cells(name, positions[1:] - 1, self.texts.take(used[1:]))


def grid_of(lines: Iterable[Sequence[str]], separator: str | None, markup: Markup | None = None) -> CellGrid:
    """Build a grid from rows of cell texts, checking the size limits as it goes.

    `separator` is None for a sheet.
    """
    lines = iter(lines)
    batches, count = [pa.array([], pa.list_(pa.string()))], 0
    while batch := list(itertools.islice(lines, _BATCH)):
        count += len(batch)
        check_shape(count, max(map(len, batch)))
        batches.append(pa.array(batch, batches[0].type))
    cells = pa.chunked_array(batches)
    lengths = pc.list_value_length(cells).to_numpy().astype(np.int64)
    width = int(lengths.max(initial=0))
    # Short rows are padded to the widest, so one very wide row could make a huge grid from a small file.
    most = MAX_SHEET_CELLS if separator is None else int(np.clip(4 * lengths.sum(), 2_000_000, MAX_CELLS))
    check_shape(count, width, most)
    flat, texts = _encoded(pc.list_flatten(cells), separator)
    codes = np.full((count, width), -1, dtype=np.int32)
    codes[np.arange(width) < lengths[:, None]] = flat
    filled = np.flatnonzero((codes >= 0).any(axis=1))
    return CellGrid(codes[filled], texts, filled + 1, lengths[filled], separator, markup or Markup())


def _encoded(cells: pa.ChunkedArray, separator: str | None) -> tuple[NDArray[np.int32], pa.Array]:
    """Return each cell's code (-1 if blank), and the distinct normalised texts that the codes index."""
    raw = cells.dictionary_encode().combine_chunks()
    texts = raw.dictionary
    if separator is not None and (guarded := matching(texts, r"(?s)(.*[,;|\t\r\n])?'.*")).any():
        plain = pa.array(map(unguarded, texts.filter(guarded).to_pylist()), texts.type)
        texts = pc.replace_with_mask(texts, pa.array(guarded), plain)
    texts = tidied(texts)
    tidy = texts.dictionary_encode()
    codes = np.where(matching(texts, ""), np.int32(-1), tidy.indices.to_numpy())
    return codes[raw.indices.to_numpy()], tidy.dictionary
