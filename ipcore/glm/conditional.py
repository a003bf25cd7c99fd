"""Conditional logistic regression, for matched sets."""

from typing import Any

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.glm.separation import spaces


def conditional_fit(columns: Floats, events: Ints, totals: Ints, sets: Ints) -> tuple[Floats, Floats] | None:
    """The log odds ratios of the columns and their covariance, or None if there is no maximum.

    A column that does not vary within the sets, such as one that was matched on, gets NaN.
    """
    from statsmodels.discrete.conditional_models import ConditionalLogit  # slow to import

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
    counts = np.concatenate([events[informative], (totals - events)[informative]])
    outcome = np.repeat(np.repeat([1, 0], informative.sum()), counts)
    rows, groups = (np.repeat(np.concatenate([x, x]), counts, axis=0) for x in (centred, sets[informative]))
    model = ConditionalLogit(outcome, rows / scale @ seen, groups=groups, hasconst=False)
    with np.errstate(all="ignore"):
        theta = _newton(model, np.zeros(seen.shape[1]))
    if theta is None:
        return None
    back = seen / scale[:, None]
    back[np.linalg.norm(unseen, axis=1) > 1e-7] = np.nan
    return back @ theta, back @ np.linalg.inv(-model.hessian(theta)) @ back.T


def _newton(model: Any, theta: Floats) -> Floats | None:
    """The model's own `fit` only warns where there is no maximum, and threads cannot catch warnings."""
    for _ in range(20):
        step = np.linalg.lstsq(-model.hessian(theta), model.score(theta))[0]
        theta = theta + step / max(np.abs(step).max() / 2, 1)
        if not np.abs(theta).max() < 15:  # the columns lie within ±1, so this is on its way to infinity
            return None
        if np.abs(step).max() < 1e-7:
            return theta
    return None
