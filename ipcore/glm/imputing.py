"""One step of chained equations: draws for the missing values of one column, given its predictors.

Each model's parameters are drawn by the Bayesian bootstrap (Rubin, 1981), so that the imputations carry the
uncertainty of the model too. `design` is rows × predictors with an intercept, `values` has NaN where a value
is missing, and `weights` counts the subjects of each row. A row with a missing value is one subject.
"""

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints

_TIED_DONORS = 5  # subjects; if so many have the very prediction that is wanted, no others are used
# Of a standardised coefficient. It only keeps a fit finite where a level is predicted perfectly.
_PRIOR_SD = 5.0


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
    """Return for each wanted prediction a donor near it, chosen by weight. Tied donors count alike.

    Of n donors, the n^(2/3) on each side are near. With the usual five, intervals are too narrow when most
    values are missing.
    """
    order, reach = np.argsort(donors, kind="stable"), int(np.ceil(len(donors) ** (2 / 3)))
    ranked, reached = donors[order], np.append(0, np.cumsum(weights[order]))
    first, last = (np.searchsorted(ranked, wanted, side) for side in ("left", "right"))  # type: ignore[call-overload]
    few = reached[last] - reached[first] < _TIED_DONORS
    low = np.searchsorted(ranked, ranked[np.maximum(first - reach, 0)])
    high = np.searchsorted(ranked, ranked[np.minimum(last + reach, len(ranked)) - 1], "right")
    first, last = np.where(few, low, first), np.where(few, high, last)
    picked = np.searchsorted(reached, rng.uniform(reached[first], reached[last]), "right") - 1
    return order[np.clip(picked, first, last - 1)]


def draw_levels(design: Floats, values: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draw levels, numbered from 0, by multinomial logistic regression, which for two levels is the usual.

    The bootstrap alone would never impute a combination that no one was seen to have, and a zero cell would
    then gain evidence from subjects who give none. So Firth's imaginary subjects are added. In a table they
    are half a subject in each cell, which is the Jeffreys prior.
    """
    known = ~np.isnan(values)
    seen, sizes, levels = design[known], weights[known], values[known].astype(int)
    counts = np.eye(levels.max() + 1)[levels] * sizes[:, None]
    totals, start = counts.sum(axis=0), np.zeros((design.shape[1], levels.max()))
    start[0] = np.log(totals[1:] / totals[0])
    start = _multinomial_fit(seen, counts, start, tolerance=1.0)
    chances = _chances(seen, start)
    spreads = (sizes[:, None] * chances * (1 - chances)).T[-1 if len(totals) == 2 else 0 :]
    counts += np.column_stack([_leverages(seen, own) for own in spreads]) / 2
    # The rescaling keeps the imaginary subjects from making a rare level common.
    drawn = rng.gamma(counts) * (totals + 0.5) / counts.sum(axis=0)
    reached = _chances(design[~known], _multinomial_fit(seen, drawn, start)).cumsum(axis=1)
    return (rng.random(len(reached))[:, None] > reached[:, :-1]).sum(axis=1).astype(float)


def _leverages(design: Floats, weights: Floats) -> Floats:
    """Return the diagonal of the hat matrix of a weighted regression."""
    weighted = design * weights[:, None]
    inverse = np.linalg.pinv(np.einsum("ji,ik->jk", weighted.T, design), 1e-10, hermitian=True)
    return np.clip(np.einsum("ij,ij->i", np.einsum("ij,jk->ik", weighted, inverse), design), 0, 1)


def _chances(design: Floats, slopes: Floats) -> Floats:
    """Return rows × levels of probabilities. `slopes` has a column for each level after the first."""
    scores = np.zeros((slopes.shape[1] + 1, len(design)))
    np.einsum("ij,jl->li", design, slopes, out=scores[1:])
    return special.softmax(scores, axis=0).T


def _multinomial_fit(design: Floats, counts: Floats, slopes: Floats, tolerance: float = 1e-2) -> Floats:
    """Maximise the likelihood of `counts` (rows × levels), times a weak normal prior, starting at `slopes`.

    The method is Newton's, with step halving.
    """
    (size, others), weights = slopes.shape, counts.sum(axis=1)
    precision = np.append(0.0, np.full(size - 1, _PRIOR_SD**-2))

    def height(trial: Floats) -> float:
        fit = np.sum(counts * np.log(_chances(design, trial) + 1e-300))
        return float(fit - precision @ (trial**2).sum(axis=1) / 2)

    reached = height(slopes)
    for _ in range(50):
        chances = _chances(design, slopes)[:, 1:]
        score = design.T @ (counts[:, 1:] - weights[:, None] * chances) - precision[:, None] * slopes
        information = np.empty((others, size, others, size))
        for a in range(others):
            for b in range(a + 1):
                own = weights * chances[:, a] * ((a == b) - chances[:, b])
                information[a, :, b] = information[b, :, a] = np.einsum("ji,ik->jk", design.T * own, design)
        matrix = information.reshape(others * size, -1) + np.diag(np.tile(precision, others) + 1e-9)
        step = np.linalg.solve(matrix, score.T.ravel()).reshape(others, size).T
        if (gain := float((step * score).sum())) < tolerance:
            return slopes + step
        while (higher := height(slopes + step)) < reached and gain > 1e-9:
            step, gain = step / 2, gain / 2
        slopes, reached = slopes + step, higher
    return slopes
