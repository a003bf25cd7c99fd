"""All the cells of a file or a sheet, before anything is known about where the table lies."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ipcore.arrays import Ints
from ipcore.table.cells import Cells, matching, tidied
from ipcore.table.limits import check_shape

SPACES = " "  # the separator of text that is aligned or pasted from an article
_BATCH = 500  # rows; small batches stay in the processor's cache

Block = tuple[int, int, int]  # merged cells: first row, last row, column


@dataclass(frozen=True, eq=False)
class Grid:
    """Each distinct text is held once, so that it is tidied and parsed once. Blank rows are left out."""

    codes: NDArray[np.int32]  # rows × columns: positions in `texts`, or -1 for a blank
    texts: pa.Array
    rows: Ints  # as numbered in the file
    lengths: Ints  # the cells that each row was written with, blank ones included
    separator: str | None  # None for a sheet
    merged: tuple[Block, ...] = ()

    def line(self, at: int) -> list[str]:
        codes = self.codes[at]
        return self.texts.take(pa.array(codes, mask=codes < 0)).fill_null("").to_pylist()

    def cells(self, name: str, codes: NDArray[np.int32]) -> Cells:
        positions, used = pd.factorize(np.append(np.int32(-1), codes))
        return Cells(name, positions[1:] - 1, self.texts.take(used[1:]))


def grid_of(lines: Iterable[Sequence[str]], separator: str | None, merged: Sequence[Block] = ()) -> Grid:
    lines = iter(lines)
    batches, count = [pa.array([], pa.list_(pa.string()))], 0
    while batch := list(itertools.islice(lines, _BATCH)):
        count += len(batch)
        check_shape(count, max(map(len, batch)))
        batches.append(pa.array(batch, batches[0].type))
    cells = pa.chunked_array(batches)
    lengths = pc.list_value_length(cells).to_numpy().astype(np.int64)
    width = int(lengths.max(initial=0))
    check_shape(count, width)
    flat, texts = _encoded(pc.list_flatten(cells), separator)
    codes = np.full((count, width), -1, dtype=np.int32)
    codes[np.arange(width) < lengths[:, None]] = flat
    filled = np.flatnonzero((codes >= 0).any(axis=1))
    return Grid(codes[filled], texts, filled + 1, lengths[filled], separator, tuple(merged))


def _encoded(cells: pa.ChunkedArray, separator: str | None) -> tuple[NDArray[np.int32], pa.Array]:
    raw = cells.dictionary_encode().combine_chunks()
    texts = tidied(raw.dictionary)
    if separator is not None and pc.any(pc.starts_with(texts, "'")).as_py():
        texts = pc.replace_substring_regex(texts, r"^'('* ?[=+\-@])", r"\1")  # as `to_csv` guards formulas
    tidy = texts.dictionary_encode()
    codes = np.where(matching(texts, ""), np.int32(-1), tidy.indices.to_numpy())
    return codes[raw.indices.to_numpy()], tidy.dictionary
