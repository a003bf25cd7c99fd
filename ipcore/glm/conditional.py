"""Conditional logistic regression, for matched sets.

Given that m of a set's n subjects are cases, each choice of m has a chance in proportion to exp(T·θ), where T
is the sum of their rows. The score is the observed T less its mean, and the information is its covariance.
statsmodels finds these by recursion, which overflows Python's stack on a set of about a thousand subjects.
"""

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.separation import spaces

_LARGEST_EXACT = 5000  # subjects in a set; beyond it, an intercept of the set's own errs by about 1 in n


def conditional_fit(columns: Floats, events: Ints, totals: Ints, sets: Ints) -> tuple[Floats, Floats] | None:
    """The log odds ratios of the columns and their covariance, or None if there is no maximum.

    A column that does not vary within the sets, such as one that was matched on, gets NaN.
    """
    sets = np.unique(sets, return_inverse=True)[1]
    cases, sizes = np.bincount(sets, events), np.bincount(sets, totals)
    informative = ((cases > 0) & (cases < sizes))[sets]
    if not informative.any():
        return None
    means = np.stack([np.bincount(sets, totals * column) / sizes for column in columns.T], axis=1)
    centred = (columns - means[sets])[informative]
    scale = np.maximum(np.abs(centred).max(axis=0), 1e-6 * np.abs(columns).max(axis=0) + 1e-300)
    seen, unseen = spaces(np.round(centred / scale, 9))
    if not seen.size:
        return None
    rows, events, totals = centred / scale @ seen, events[informative], totals[informative]
    observed, blocks = np.einsum("p,pk->k", events, rows), _Sets(rows, events, totals, sets[informative])
    theta = np.zeros(seen.shape[1])
    for _ in range(20):
        mean, information = blocks.moments(theta)
        step = np.linalg.lstsq(information, observed - mean)[0]
        theta = theta + step / max(np.abs(step).max() / 2, 1)
        if not np.abs(theta).max() < 15:  # the columns lie within ±1, so this is on its way to infinity
            return None
        if np.abs(step).max() < 1e-7:
            back = seen / scale[:, None]
            back[np.linalg.norm(unseen, axis=1) > 1e-7] = np.nan
            return back @ theta, back @ np.linalg.inv(information) @ back.T
    return None


class _Sets:
    """The matched sets, with those of equal size and equal cases stacked so that they are summed at once."""

    def __init__(self, rows: Floats, events: Ints, totals: Ints, sets: Ints) -> None:
        order = np.argsort(sets, kind="stable")
        alike: dict[tuple[int, int], list[Floats]] = {}
        self._large: list[tuple[Floats, Ints, int]] = []
        for members in np.split(order, np.flatnonzero(np.diff(sets[order])) + 1):
            size, cases = int(totals[members].sum()), int(events[members].sum())
            if size > _LARGEST_EXACT:
                self._large.append((rows[members], totals[members], cases))
            else:
                alike.setdefault((size, cases), []).append(np.repeat(rows[members], totals[members], axis=0))
        self._stacks = [(np.array(stack), cases) for (_, cases), stack in alike.items()]

    def moments(self, theta: Floats) -> tuple[Floats, Floats]:
        """The mean and the covariance of T, summed over the sets."""
        parts = [_exact_moments(*stack, theta) for stack in self._stacks]
        parts += [_large_set_moments(*each, theta) for each in self._large]
        means, covariances = zip(*parts, strict=True)
        return np.sum(means, axis=0), np.sum(covariances, axis=0)


def _exact_moments(x: Floats, cases: int, theta: Floats) -> tuple[Floats, Floats]:
    """For sets × subjects × coefficients, by the recursion of Gail, Lubin and Rubinstein (1981).

    After each subject, position j holds the log total weight, the mean and the second moment of T over the
    ways to choose j cases among the subjects so far.
    """
    count, size, k = x.shape
    log_total = np.full((count, cases + 1), -np.inf)
    log_total[:, 0] = 0
    mean, square = np.zeros((count, cases + 1, k)), np.zeros((count, cases + 1, k, k))
    for subject in range(size):
        low, high = max(cases - (size - subject), 0), min(subject + 1, cases)
        fewer, more, row = slice(low, high), slice(low + 1, high + 1), x[:, subject, None]
        as_case = log_total[:, fewer] + row @ theta
        log_total[:, more] = np.logaddexp(log_total[:, more], as_case)
        share = np.exp(as_case - log_total[:, more])[..., None]
        moved = mean[:, fewer] + row
        cross = mean[:, fewer, :, None] * row[..., None, :] + row[..., None] * moved[..., None, :]
        square[:, more] += share[..., None] * (square[:, fewer] + cross - square[:, more])
        mean[:, more] += share * (moved - mean[:, more])
    last = mean[:, -1]
    return last.sum(axis=0), square[:, -1].sum(axis=0) - np.einsum("sj,sk->jk", last, last)


def _large_set_moments(x: Floats, totals: Ints, cases: int, theta: Floats) -> tuple[Floats, Floats]:
    """Those of independent subjects, with the intercept at which the expected number of cases is right."""
    from scipy import optimize  # slow to import, and few tables come here

    eta = x @ theta
    reach = np.abs(eta).max() + np.log(totals.sum()) + 1
    intercept = optimize.brentq(lambda a: totals @ special.expit(eta + a) - cases, -reach, reach)
    risk = special.expit(eta + intercept)
    weights = totals * risk * (1 - risk)
    centred = x - np.average(x, axis=0, weights=weights)
    return np.einsum("p,pk->k", totals * risk, x), np.einsum("p,pj,pk->jk", weights, centred, centred)
