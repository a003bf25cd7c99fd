"""The rows of a training sample: subjects in random order, each kept if it raises the rank."""

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.side import Side
from ipcore.compiled import compiled

_TOLERANCE = 1e-8


@compiled
def draw_basis(side: Side, rng: np.random.Generator, rows: Ints, inverse: Floats) -> float:
    """Fill in the rows S and the inverse of X_S, and return log |det X_S|.

    This is Gauss-Jordan elimination, a row at a time. With `rank` rows kept, the columns of
    `inverse` from `rank` on span what those rows annihilate, so they test the next candidate.
    """
    design, cumulative, cutpoints = side.design, side.cumulative, side.cutpoints
    patterns, k = design.shape
    for i in range(k):
        for j in range(k):
            inverse[i, j] = i == j
    image = np.empty(k)
    log_det, rank, misses = 0.0, 0, 0
    while rank < k:
        if misses > 8 + patterns:
            row = _draw_outside(design, cumulative, inverse, rank, image, rng.random())
        else:
            share = rng.random()
            row = cutpoints[int(share * patterns)]
            while cumulative[row] < share:
                row += 1
        pivot = _project(design, row, inverse, rank, image)
        if pivot < 0:
            misses += 1
            continue
        log_det += np.log(abs(image[pivot]))
        _eliminate(inverse, image, rank, pivot)
        rows[rank] = row
        rank, misses = rank + 1, 0
    return log_det


@compiled
def draw_bases(side: Side, count: int, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    """The rows, inverses and log determinants of several bases."""
    k = side.design.shape[1]
    rows, inverses, log_dets = np.empty((count, k), np.int64), np.empty((count, k, k)), np.empty(count)
    for b in range(count):
        log_dets[b] = draw_basis(side, rng, rows[b], inverses[b])
    return rows, inverses, log_dets


@compiled
def _project(design: Floats, row: int, inverse: Floats, rank: int, image: Floats) -> int:
    """Set image = x · inverse, and return the best pivot, or -1 if the row does not raise the rank."""
    k = len(image)
    for j in range(k):
        total = 0.0
        for i in range(k):
            total += design[row, i] * inverse[i, j]
        image[j] = total
    pivot, largest = -1, _TOLERANCE
    for j in range(rank, k):
        if abs(image[j]) > largest:
            pivot, largest = j, abs(image[j])
    return pivot


@compiled
def _eliminate(inverse: Floats, image: Floats, rank: int, pivot: int) -> None:
    scale = 1 / image[pivot]
    image[pivot] = image[rank]
    for i in range(len(image)):
        dual = inverse[i, pivot] * scale
        inverse[i, pivot] = inverse[i, rank]
        for j in range(len(image)):
            inverse[i, j] -= dual * image[j]
        inverse[i, rank] = dual


@compiled
def _draw_outside(
    design: Floats, cumulative: Floats, inverse: Floats, rank: int, image: Floats, uniform: float
) -> int:
    """Draw straight from the patterns that raise the rank, when they are too rare to wait for."""
    running, total, before = np.empty(len(design)), 0.0, 0.0
    for row in range(len(design)):
        if _project(design, row, inverse, rank, image) >= 0:
            total += cumulative[row] - before
        running[row], before = total, cumulative[row]
    if total == 0:
        raise ValueError("The design does not have full rank.")
    row = 0
    while running[row] <= uniform * total:
        row += 1
    return row
