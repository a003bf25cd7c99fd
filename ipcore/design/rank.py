"""Which columns of a design matrix follow from the others."""

from collections.abc import Iterable

import numpy as np

from ipcore.arrays import Floats

_TOLERANCE = 1e-8
_BLOCK = 50_000


def dependencies(matrix: Floats, order: Iterable[int]) -> dict[int, list[int]]:
    """For each column that the intercept and those before it in `order` span, the columns that it needs.

    The intercept itself is not in `order`.
    """
    triangle = _triangle(matrix)
    kept: list[int] = []
    found = {}
    for at in order:
        weights = np.linalg.lstsq(triangle[:, kept], triangle[:, at])[0]
        if np.linalg.norm(triangle[:, at] - triangle[:, kept] @ weights) > _TOLERANCE:
            kept.append(at)
        else:
            found[at] = [other for other, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-6]
    return found


def _triangle(matrix: Floats) -> Floats:
    """R of the centred columns scaled to length 1: the same geometry in a small square."""
    centre, spread = matrix.mean(axis=0), np.ptp(matrix, axis=0)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    triangle = matrix[:0]
    for start in range(0, len(matrix), _BLOCK):
        block = (matrix[start : start + _BLOCK] - centre) * scale
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    lengths = np.linalg.norm(triangle, axis=0)
    return triangle / np.where(lengths > 0, lengths, 1)
