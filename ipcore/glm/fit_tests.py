"""Tests of a fitted model that need no second fit. Each leaves out what is too sparse for its χ² law."""

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.classical import Fit
from ipcore.glm.links import Link

_LEAST_EXPECTED = 5  # events and non-events in a pattern: Cochran's rule
_LEAST_INFORMATION = 1.5  # about that of a 2×2 table with 6 in each cell


def goodness_of_fit(fit: Fit, design: Floats, link: Link, events: Ints, totals: Ints) -> float | None:
    """The p-value of Pearson's χ² test over the patterns with large expected counts.

    It is None if they leave no degree of freedom.
    """
    expected = totals * fit.fitted
    large = np.minimum(expected, totals - expected) >= _LEAST_EXPECTED
    if fit.at_edge or not large.any():
        return None
    _, weights = _scores_and_weights(fit, link, events, totals)
    degrees = np.sum(1 - weights[large] * fit.variances(design[large]))
    statistic = np.sum((events - expected)[large] ** 2 / (expected * (1 - fit.fitted))[large])
    return float(special.chdtrc(np.ceil(degrees - 1e-6), statistic)) if degrees > 0.9 else None


def homogeneity(
    fit: Fit, design: Floats, link: Link, events: Ints, totals: Ints, exposure: Floats, strata: Ints
) -> float | None:
    """The p-value of the score test that the `exposure` columns have the same coefficients in all `strata`.

    `exposure` is patterns × columns, and `strata` numbers each pattern's stratum. None if the strata are too
    sparse.
    """
    if fit.at_edge:
        return None
    scores, weights = _scores_and_weights(fit, link, events, totals)
    root, products = np.sqrt(weights), []
    for within in (strata == stratum for stratum in np.unique(strata)):
        if (total := weights[within].sum()) > 0:
            centred = (exposure - weights[within] @ exposure[within] / total) * within[:, None]
            spread = np.ptp(exposure, axis=0) if np.isin(exposure, (0, 1)).all() else 2 * exposure.std(axis=0)
            scaled = centred / spread
            products.append(scaled[:, weights @ scaled**2 >= _LEAST_INFORMATION])
    added = np.hstack([np.empty((len(design), 0)), *products])
    weighted = root[:, None] * (design @ fit.scaling)
    residuals = root[:, None] * added - weighted @ np.linalg.lstsq(weighted, root[:, None] * added)[0]
    sizes, axes = np.linalg.eigh(residuals.T @ residuals)
    kept = sizes >= _LEAST_INFORMATION / 2
    if not kept.any():
        return None
    return float(special.chdtrc(kept.sum(), np.sum((scores @ added @ axes[:, kept]) ** 2 / sizes[kept])))


def _scores_and_weights(fit: Fit, link: Link, events: Ints, totals: Ints) -> tuple[Floats, Floats]:
    """The score and the expected information of each pattern's η. Both are 0 for a separated pattern."""
    inside = (fit.fitted > 0) & (fit.fitted < 1)
    p = np.where(inside, fit.fitted, 0.5)
    event, non_event = link.scores(link.eta(p, 1 - p))
    return inside * (events * event - (totals - events) * non_event), inside * totals * event * non_event
