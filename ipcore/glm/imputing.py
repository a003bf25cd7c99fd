"""One step of chained equations: draws for the missing values of one column, given its predictors.

Each model's parameters are drawn by the Bayesian bootstrap (Rubin, 1981), so that the imputations carry the
uncertainty of the model too. `design` is rows × predictors with an intercept, `values` has NaN where a value
is missing, and `weights` counts the subjects of each row. A row with a missing value is one subject.
"""

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints

_DONORS = 5  # on each side of a subject's predicted value
_PRIOR_SD = (
    5.0  # of a standardised coefficient; it only keeps a fit finite where a level is predicted perfectly
)


def standardised(columns: list[Floats]) -> Floats:
    """Return the design matrix with an intercept, and these columns centred and scaled. Constant ones go."""
    varying = [(column - column.mean()) / spread for column in columns if (spread := column.std()) > 0]
    return np.column_stack([np.ones(len(columns[0])), *varying])


def draw_measurements(
    design: Floats, values: Floats, weights: Floats, strata: Ints, rng: np.random.Generator
) -> Floats:
    """Draw by predictive mean matching, with local residuals (Schenker and Taylor, 1996).

    A subject gets the linear prediction plus the residual of a donor with a similar prediction, moved to the
    nearest value that was observed. Donors come from the same stratum. With the outcome as the stratum, a
    relation to it that is not linear is kept.
    """
    known = ~np.isnan(values)
    drawn = rng.gamma(weights[known])
    weighted = design[known] * drawn[:, None]
    gram = np.einsum("ij,ik->jk", weighted, design[known])
    slopes = np.linalg.lstsq(gram, np.einsum("ij,i->j", weighted, values[known]), rcond=1e-10)[0]
    # Rounded, so that subjects with the same predictors are tied exactly.
    predicted = np.round(np.einsum("ij,j->i", design, slopes) / (np.ptp(values[known]) or 1), 10)
    predicted *= np.ptp(values[known]) or 1
    found = np.empty(len(values))
    for stratum in np.unique(strata[~known]):
        donors, wanted = strata[known] == stratum, ~known & (strata == stratum)
        own = predicted[known][donors]
        chosen = _near(own, drawn[donors], predicted[wanted], rng)
        found[wanted] = predicted[wanted] + (values[known][donors] - own)[chosen]
    observed = np.unique(values[known])
    return observed[np.searchsorted((observed[1:] + observed[:-1]) / 2, found[~known])]


def _near(donors: Floats, weights: Floats, wanted: Floats, rng: np.random.Generator) -> Ints:
    """Return for each wanted prediction a donor near it, chosen by weight. Tied donors count alike."""
    order = np.argsort(donors, kind="stable")
    ranked, reached = donors[order], np.append(0, np.cumsum(weights[order]))
    first, last = (np.searchsorted(ranked, wanted, side) for side in ("left", "right"))  # type: ignore[call-overload]
    few = reached[last] - reached[first] < _DONORS
    low = np.searchsorted(ranked, ranked[np.maximum(first - _DONORS, 0)])
    high = np.searchsorted(ranked, ranked[np.minimum(last + _DONORS, len(ranked)) - 1], "right")
    first, last = np.where(few, low, first), np.where(few, high, last)
    picked = np.searchsorted(reached, rng.uniform(reached[first], reached[last]), "right") - 1
    return order[np.clip(picked, first, last - 1)]


def draw_levels(design: Floats, values: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw levels, numbered from 0, by multinomial logistic regression.

    For two levels that is the usual one.
    """
    known = ~np.isnan(values)
    slopes = _multinomial_fit(design[known], values[known].astype(int), rng.gamma(weights[known]))
    reached = _chances(design[~known], slopes).cumsum(axis=1)
    return (rng.random(len(reached))[:, None] > reached[:, :-1]).sum(axis=1).astype(float)


def _chances(design: Floats, slopes: Floats) -> Floats:
    """Return rows × levels of probabilities. `slopes` has a column for each level after the first."""
    return special.softmax(np.pad(np.einsum("ij,jl->il", design, slopes), ((0, 0), (1, 0))), axis=1)


def _multinomial_fit(design: Floats, levels: Ints, weights: Floats) -> Floats:
    """Maximise the weighted likelihood, times a weak normal prior, by Newton's method with step halving."""
    size, others = design.shape[1], int(levels.max())
    observed, slopes = np.eye(others + 1)[levels], np.zeros((size, others))
    totals = weights @ observed
    slopes[0] = np.log(totals[1:] / totals[0])
    precision = np.append(0.0, np.full(size - 1, _PRIOR_SD**-2))

    def height(trial: Floats) -> float:
        own = _chances(design, trial)[np.arange(len(levels)), levels]
        return float(weights @ np.log(own + 1e-300) - precision @ (trial**2).sum(axis=1) / 2)

    reached = height(slopes)
    for _ in range(50):
        chances = _chances(design, slopes)[:, 1:]
        score = design.T @ (weights[:, None] * (observed[:, 1:] - chances)) - precision[:, None] * slopes
        information = np.empty((others, size, others, size))
        for a in range(others):
            for b in range(a + 1):
                own = weights * chances[:, a] * ((a == b) - chances[:, b])
                information[a, :, b] = information[b, :, a] = np.einsum("ji,ik->jk", design.T * own, design)
        matrix = information.reshape(others * size, -1) + np.diag(np.tile(precision, others) + 1e-9)
        step = np.linalg.solve(matrix, score.T.ravel()).reshape(others, size).T
        if (gain := float((step * score).sum())) < 1e-3:
            return slopes + step
        while (higher := height(slopes + step)) < reached and gain > 1e-9:
            step, gain = step / 2, gain / 2
        slopes, reached = slopes + step, higher
    return slopes
