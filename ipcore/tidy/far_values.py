"""Measurements so far from the rest that they are probably mistyped, or in another unit.

A skewed marker has extreme values too, but on the log scale they follow on from the others. So a value counts
as far only beyond a gap that the tail of the other values could hardly have left.
"""

import numpy as np

from ipcore.arrays import Floats, Mask

_FEWEST_ROWS = 12  # with fewer, the tail has no shape
_MOST_SHARE = 0.1  # of the rows; more are a group of their own, and not slips
_LEAST_RATIO = 2.5  # across the gap; also of a far value's distance from the median to that of any other
_GAP = 7.0  # times the mean gap of the tail; a Pareto tail exceeds it in about 1 column of 400
_TAIL_ROWS = 20


def far_values(values: Floats) -> Mask:
    """Which of a measurement's values, one for each row, are far. None may be missing."""
    far = np.zeros(len(values), bool)
    if len(values) < _FEWEST_ROWS:
        return far
    middle = np.median(values)
    distances = np.abs(values - middle)
    sides = [_beyond_gap(side * values) for side in (1, -1)]
    rest = distances[~(sides[0] | sides[1])].max()
    return (sides[0] | sides[1]) & (distances >= _LEAST_RATIO * rest) if rest else far


def _beyond_gap(values: Floats) -> Mask:
    """The values above the lowest improbable gap among the highest.

    In a Pareto tail, j × the j-th highest gap between the logs is exponential, with one mean for all j.
    Hill's estimate of that mean is taken from the values below the gap. A lighter tail has smaller gaps at
    the top.
    """
    low, high = np.quantile(values, [0.25, 0.75])
    origin = 0.0 if values.min() >= 0 else low - 2 * (high - low)
    top = np.sort(values[values > origin])[::-1]
    most = min(max(int(_MOST_SHARE * len(values)), 1), len(top) - 3)
    if most < 1:
        return np.zeros(len(values), bool)
    gaps = -np.diff(np.log(top - origin))
    width = min(_TAIL_ROWS, len(values) // 3, len(gaps) - most)
    # For a gap under j values, the Hill estimate ranks the values below it as if those j were not there.
    below = np.lib.stride_tricks.sliding_window_view(gaps[1 : most + width], width)
    usual = below @ np.arange(1, width + 1) / width
    found = np.flatnonzero(gaps[:most] > np.maximum(_GAP * usual, np.log(_LEAST_RATIO)))
    return values >= top[found[-1]] if len(found) else np.zeros(len(values), bool)
