"""Tables from articles, whose rows may describe the same subjects more than once under one label column."""

import numpy as np

from ipcore.arrays import Floats, Ints, Mask
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.phrases import rows_text
from ipcore.tidy.changes import row_facts

_MOST_ROWS = 200
_LEAST_COUNTS = (5, 20)  # the smaller and the larger count; below them, sums often agree by chance


def check_blocks(counts: Floats, headings: Mask, rows: Ints) -> None:
    """Refuse blocks under headings that repeat each other: by sex and then by age, or by sex and overall."""
    if not 1 < headings.sum() <= min(len(counts) / 3, _MOST_ROWS) or not headings[0] or counts.shape[1] < 2:
        return
    sums = np.add.reduceat(np.nan_to_num(counts), np.flatnonzero(headings))
    sums = sums[sums.all(axis=1)]
    if len(np.unique(sums, axis=0)) < len(sums) or (2 * sums == sums.sum(axis=0)).all(axis=1).any():
        raise InputError(
            f"The blocks under the headings in {rows_text(rows[headings])} add up to the same counts, so "
            "they seem to describe the same subjects twice. Keep one block or, if they are separate strata, "
            "put their names in a column of their own and delete the headings."
        )


def group_totals(counts: Floats, lone: Mask, rows: Ints) -> tuple[Mask, list[Notice]]:
    """Rows with a label of their own (`lone`) that equal the sum of a run of their neighbours.

    If such rows cover all the others they are subtotals, like "Men" above its age groups. One alone,
    like "ever" above "former" and "current", is pointed out.
    """
    found = np.zeros(len(counts), dtype=bool)
    if len(counts) > _MOST_ROWS or counts.shape[1] < 2:
        return found, []
    counts = np.nan_to_num(counts)
    large = (np.sort(counts) >= _LEAST_COUNTS).all(axis=1)
    for row in np.flatnonzero(lone & large):
        found[row] = _starts_with_sum(counts[row + 1 :], counts[row]) or _starts_with_sum(
            counts[:row][::-1], counts[row]
        )
    if found.sum() > 1 and (2 * (found @ counts) == counts.sum(axis=0)).all():
        return found, []
    if found.any():
        return np.zeros_like(found), [Notice("rows_equal_neighbours", row_facts(rows[found]))]
    if lone.all() and large.sum() > 1 and _starts_with_sum(counts[:-2], counts.sum(axis=0) / 2):
        return found, [Notice("halves_alike")]
    return found, []


def _starts_with_sum(counts: Floats, target: Floats) -> bool:
    """Whether the first few rows, two with subjects at least, add up to the target."""
    several = np.cumsum(counts.any(axis=1)) > 1
    return bool(((np.cumsum(counts, axis=0) == target).all(axis=1) & several).any())
