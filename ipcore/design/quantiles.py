"""Cut points, knots and reference values that are taken from the subjects' own distribution."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ipcore.choices.values import EQUAL_GROUPS, KNOT_PERCENTILES
from ipcore.core.arrays import Floats, Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.coding import Spline
from ipcore.design.study import dependencies
from ipcore.table.phrases import listed, number_text, quoted


def percentiles(values: Floats, totals: Ints, percents: Sequence[float]) -> Floats:
    """Return percentiles among subjects, of whom `totals` share each value.

    They are interpolated as by default in R and NumPy, and are those of a table with a row for each subject.
    """
    order = np.argsort(values)
    counted = np.cumsum(totals[order])
    ranks = np.round((counted[-1] - 1) * np.asarray(percents) / 100, 9)  # so that a whole rank stays whole
    low, high = (values[order[np.searchsorted(counted, end(ranks), "right")]] for end in (np.floor, np.ceil))
    return low + ranks % 1 * (high - low)


def equal_groups(name: str, values: Floats, totals: Ints, word: str, bands: bool) -> tuple[float, ...]:
    """Return the cut points that `word`, such as "quartiles", stands for.

    Each is rounded as far as leaves every subject in the same group. One that would leave a group empty,
    because of tied values, is left out. `bands` says that a group includes its lower end.
    """
    count, distinct = EQUAL_GROUPS[word], np.unique(values)
    side: Literal["left", "right"] = "left" if bands else "right"
    points: dict[int, float] = {}
    for exact in percentiles(values, totals, [100 * at / count for at in range(1, count)]):
        if not (distinct % 1).any():
            exact = np.ceil(exact) if bands else np.floor(exact)
        below = int(np.searchsorted(distinct, exact, side))
        if 0 < below < len(distinct):
            middle = distinct[below - 1 : below + 1].mean()
            roundings = (float(f"{at:.{digits}g}") for digits in range(3, 18) for at in (exact, middle))
            points.setdefault(
                below, next(at for at in roundings if np.searchsorted(distinct, at, side) == below)
            )
    if not points:
        raise InputError(
            f"So many subjects share one value of {quoted(name)} that its {word} leave them all in one "
            "group. Give your own cut points (--cut or --bands)."
        )
    return tuple(points.values())


def spline_of(
    name: str, values: Floats, totals: Ints, asked: Sequence[float], reference: str | None
) -> tuple[Spline, list[Notice]]:
    """Return the spline of a measurement, with a warning if tied values leave it fewer knots than were asked.

    `asked` holds the knots, or only their number. The reference value is by default the median.
    """
    percents = KNOT_PERCENTILES[int(asked[0])] if len(asked) == 1 else ()
    knots = tuple(np.unique(percentiles(values, totals, percents) if percents else asked).tolist())
    low, high = values.min(), values.max()
    span = f"{number_text(low)} to {number_text(high)}"
    if len(knots) < 3:
        raise InputError(
            f"So many subjects share a value of {quoted(name)} that its percentiles give fewer than three "
            f"different knots. Give your own within its range, {span}, or cut it into groups."
        )
    if outside := [number_text(knot) for knot in knots if not low <= knot <= high]:
        raise InputError(
            f"The spline of {quoted(name)} has a knot at {listed(outside)}, outside the values of the "
            f"subjects used. Choose knots from {span} (--spline)."
        )
    spline = Spline(knots, knots[0])
    if dependencies(np.column_stack(spline.columns(np.unique(values))), range(len(knots) - 1)):
        raise InputError(
            f"{quoted(name)} has too few different values around its {len(knots)} knots for a spline. Choose "
            "fewer knots or move them apart (--spline), or set it as categorical (--categorical)."
        )
    try:
        centre = (
            spline.rounded(percentiles(values, totals, [50])[0]) if reference is None else float(reference)
        )
    except ValueError:
        centre = np.nan
    if reference is not None and not low <= centre <= high:
        raise InputError(
            f"The reference value of {quoted(name)} is {quoted(reference)}. Give a number within the values "
            f"of the subjects used, {span} (--reference)."
        )
    facts = {"column": name, "asked": len(percents), "found": len(knots)}
    notices = [Notice("tied_knots", facts)] if len(knots) < len(percents) else []
    return Spline(knots, float(np.clip(centre, low, high)), percents), notices
