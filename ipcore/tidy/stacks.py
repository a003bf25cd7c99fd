"""Tables of the same subjects, stacked one under another. Their rows would be added together."""

from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats
from ipcore.notices import Notice
from ipcore.tidy.column import Column
from ipcore.tidy.groups import group_rows
from ipcore.tidy.overlap import level_cells
from ipcore.tidy.request import Request
from ipcore.tidy.words import says_analysis_set

_MOST_LEVELS = 60
_LEAST_SUBJECTS = 10  # in the typical row; smaller counts are often equal by accident


def stack_doubts(labels: Sequence[Column], counts: Floats, request: Request) -> list[Notice]:
    counts = np.nan_to_num(counts).clip(0)
    for column in labels:
        if column.name in request.variables or not 2 <= len(column.numbers) <= _MOST_LEVELS:
            continue
        strata = [other for other in labels if other.name in request.covariates]
        names = [column.shown(value) for value in range(len(column.numbers))]
        if sum(map(says_analysis_set, names)) > 1 or _same_sizes(column, strata, counts):
            return [Notice("tables_stacked", {"column": column.name, "levels": names})]
    copies = np.bincount(group_rows([*(column.codes for column in labels), *counts.T], len(counts)))
    if len(copies) > 1 and copies.min() > 1 and np.median(counts.max(axis=1)) >= _LEAST_SUBJECTS:
        return [Notice("rows_copied", {"count": len(counts), "different": len(copies)})]
    return []


def _same_sizes(column: Column, strata: list[Column], counts: Floats) -> bool:
    """Whether every level has the same subjects in each stratum, as a trial's several outcomes do.

    Groups of one size, or of round sizes, may have been planned so.
    """
    for sizes in (counts[:, -1], counts.sum(axis=1)):  # the second count is the total, or the non-events
        cells = level_cells(column, strata, sizes[:, None])
        unplanned = len(set(cells[0])) > 1 and (cells[0] % 5).any()
        if unplanned and (cells == cells[0]).all() and np.median(cells) >= _LEAST_SUBJECTS:
            return True
    return False
