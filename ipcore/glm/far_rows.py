"""Patterns whose measurements lie far from the rest, and the scales that they give a posterior.

Take a row at z robust standard deviations, far above √n. While the slope is within 1/z of zero, that row's
risk is middling. Beyond, its risk is 0 or 1, and only the other rows limit the slope, at a scale of 1/√n. The
posterior can have mass at both scales, and no one normal or Student t density covers the two.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints

_SUSPECT = 4.0  # robust SDs in one column, beyond which a row is left out of the scatter of the bulk
_FAR = 2.5  # times the harmless distance; a Student t's tails cover a smaller factor
_SCALE_RATIO = 5.0  # between two successive scales, for the same reason
_MOST_SCALES = 8  # in one column
_MOST_DESIGNS = 24


@dataclass(frozen=True, eq=False)
class FarRows:
    """How far each pattern of a design lies from the bulk of the subjects."""

    design: Floats  # patterns × coefficients
    offsets: Floats  # patterns × coefficients: from the middle of the bulk, and 0 in yes/no columns
    distance: Floats  # for each pattern, the Mahalanobis distance under the bulk's scatter
    column: Ints  # for each pattern, the column in which it is farthest out
    harmless: float  # the distance within which the likelihood is nearly quadratic in a row's η

    @classmethod
    def of(cls, design: Floats, totals: Ints, events: float) -> "FarRows":
        """Measure a design of patterns × coefficients.

        `events` is the number of events in the whole table.
        """
        measured = np.flatnonzero([len(np.unique(column)) > 2 for column in design.T])
        offsets, distance = np.zeros_like(design), np.zeros(len(design))
        column = np.zeros(len(design), np.int64)
        if len(measured):
            scores = np.column_stack([_robust_scores(design[:, at], totals) for at in measured])
            bulk = totals * ((np.abs(scores).max(axis=1) <= _SUSPECT) & (_leverage(scores, totals) < 0.5))
            bulk = bulk if bulk.any() else totals
            offsets[:, measured] = design[:, measured] - np.average(design[:, measured], 0, bulk)
            distance = np.sqrt(_squared_distances(scores, bulk))
            column = measured[np.abs(scores).argmax(axis=1)]
        # A slope's standard error is about 1 / √(the rarer outcome's count), for each SD of its column.
        rarer = min(events, totals.sum() - events)
        return cls(design, offsets, distance, column, max(math.sqrt(rarer), _SUSPECT))

    @property
    def rows(self) -> Ints:
        """The positions of the patterns that count as far."""
        return np.flatnonzero(self.distance > _FAR * self.harmless)

    def moved_in(self) -> list[Floats]:
        """Designs with the far rows moved towards the bulk by steps, in each column and in combination.

        The fit to each marks one scale of the posterior. The list is empty if no row is far.
        """
        columns = np.unique(self.column[self.rows])
        limits = [self._limits(self.distance[self.column == at].max()) for at in columns]
        choices = list(itertools.islice(itertools.product(*limits), _MOST_DESIGNS + 1)) if limits else []
        if len(choices) > _MOST_DESIGNS:  # then one column at a time, and all together
            nearest = [steps[-1] for steps in limits]
            alone = [(*nearest[:i], limit, *nearest[i + 1 :]) for i, s in enumerate(limits) for limit in s]
            together = itertools.zip_longest(*limits, fillvalue=self.harmless)
            choices = list(dict.fromkeys([*together, *alone]))[: 2 * _MOST_DESIGNS]
        return [self._within(columns, choice) for choice in choices]

    def bulk_design(self) -> Floats:
        """The design with every row moved in to the harmless distance."""
        return self._within(np.arange(self.design.shape[1]), (self.harmless,) * self.design.shape[1])

    def _limits(self, farthest: float) -> list[float]:
        steps = min(math.ceil(math.log(farthest / self.harmless, _SCALE_RATIO)), _MOST_SCALES)
        return np.geomspace(farthest, self.harmless, steps + 1).tolist()

    def _within(self, columns: Ints, limits: tuple[float, ...]) -> Floats:
        """The design with the far values of these columns pulled in to within their `limits`."""
        limit = np.full(self.design.shape[1], np.inf)
        limit[columns] = limits
        kept = np.minimum(limit[self.column] / np.maximum(self.distance, 1e-9), 1)
        return self.design - (1 - kept)[:, None] * self.offsets


def _robust_scores(values: Floats, totals: Ints) -> Floats:
    """(x - median) / (1.48 × the median absolute deviation), where ties with the median are left out."""
    deviations = values - np.quantile(values, 0.5, weights=totals, method="inverted_cdf")
    moved = deviations != 0
    spread = np.quantile(np.abs(deviations[moved]), 0.5, weights=totals[moved], method="inverted_cdf")
    return deviations / (1.48 * spread)


def _leverage(scores: Floats, totals: Ints) -> Floats:
    """Each pattern's share of the information in its own direction. It finds a row that is off a ridge."""
    return totals * _squared_distances(scores, totals) / totals.sum()


def _squared_distances(scores: Floats, weights: Ints) -> Floats:
    """Mahalanobis's, from the weighted mean.

    Directions in which the weighted rows do not vary are left out.
    """
    centred = scores - np.average(scores, 0, weights)
    scatter = np.einsum("jp,pk->jk", centred.T * weights, centred) / weights.sum()
    inverse = np.linalg.pinv(scatter, rcond=1e-13, hermitian=True)
    return np.maximum((np.einsum("pj,jk->pk", centred, inverse) * centred).sum(axis=1), 0)
