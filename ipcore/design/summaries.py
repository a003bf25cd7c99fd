"""What a column holds, in subjects, when each row may stand for several of them."""

import math
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.design.quantiles import percentiles


@dataclass(frozen=True)
class Summary:
    """One column among some subjects. A figure that does not apply, or needs more subjects, is NaN."""

    subjects: int  # with or without a value
    missing: int
    counts: tuple[int, ...] = ()  # at each level of a factor
    mean: float = math.nan
    sd: float = math.nan
    skewness: float = math.nan
    quartiles: tuple[float, ...] = (math.nan,) * 3

    @property
    def known(self) -> int:
        """The number of subjects who have a value."""
        return self.subjects - self.missing


def of_factor(of_row: Ints, levels: int, weights: Floats) -> Summary:
    """Count the subjects at each level. `of_row` has each row's level, or -1 where it is missing."""
    missing, *counts = np.bincount(of_row + 1, weights, levels + 1).astype(np.int64).tolist()
    return Summary(int(weights.sum()), missing, tuple(counts))


def mean_and_variance(values: Floats, weights: Floats | Ints) -> tuple[float, float]:
    """Return the weighted mean, and the mean square about it. No value may be missing."""
    # Measuring from one of the values gives a constant column a variance of exactly 0.
    mean = float(values[0] + np.average(values - values[0], weights=weights))
    return mean, float(np.average((values - mean) ** 2, weights=weights))


def of_measurement(values: Floats, weights: Floats) -> Summary:
    """Summarise numbers, with NaN for missing, as if each row were repeated as often as its weight says."""
    subjects, known = int(weights.sum()), ~np.isnan(values) & (weights > 0)
    values, totals = values[known], weights[known].astype(np.int64)
    if not (size := int(totals.sum())):
        return Summary(subjects, subjects)
    mean, second = mean_and_variance(values, totals)
    third = float(np.average((values - mean) ** 3, weights=totals))
    return Summary(
        subjects,
        subjects - size,
        mean=mean,
        sd=math.sqrt(second * size / (size - 1)) if size > 1 else math.nan,
        skewness=third / second**1.5 if second else 0.0,
        quartiles=tuple(percentiles(values, totals, [25, 50, 75]).tolist()),
    )
