"""A measurement in groups: with their upper ends included (`cut`), or their lower ends (`bands`)."""

import itertools
from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.errors import InputError
from ipcore.options import MAX_COEFFICIENTS
from ipcore.table.phrases import number_text, quoted
from ipcore.tidy.words import key_of


def groups_of(name: str, values: Floats, cuts: Sequence[float], bands: bool) -> tuple[list[str], Ints]:
    """The names of all the groups, the empty ones too, and the group of each value."""
    points = np.unique(np.asarray(cuts, dtype=float))
    if not (0 < len(points) < MAX_COEFFICIENTS and np.isfinite(points).all()):
        raise InputError(
            f"Give from 1 to {MAX_COEFFICIENTS - 1} numbers as the cut points of {quoted(name)}."
        )
    ends = [number_text(point) for point in points]
    if not bands:
        inner = [f"({low}, {high}]" for low, high in itertools.pairwise(ends)]
        return [f"≤ {ends[0]}", *inner, f"> {ends[-1]}"], np.searchsorted(points, values)
    # "45–49" would be untrue of a group that holds 49.5, and "-5–-1" is hard to read.
    whole = not (values % 1).any() and not (points % 1).any() and points[0] >= 0
    inner = [_band(low, high, whole) for low, high in itertools.pairwise(points)]
    return [f"<{ends[0]}", *inner, f"≥{ends[-1]}"], np.searchsorted(points, values, side="right")


def _band(low: float, high: float, whole: bool) -> str:
    if not whole:
        return f"{number_text(low)} to <{number_text(high)}"
    return number_text(low) if high == low + 1 else f"{number_text(low)}–{number_text(high - 1)}"


def find_group(groups: Sequence[str], wanted: str) -> int | None:
    """As it can be typed on any keyboard: <=18, 45-49, >=50."""
    keys, key = [key_of(group) for group in groups], key_of(wanted).replace("<=", "≤").replace(">=", "≥")
    return keys.index(key) if key in keys else None
