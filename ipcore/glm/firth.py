"""Firth's estimate: the maximum of the likelihood times Jeffreys's prior, which exists under separation."""

import functools

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.glm.classical import robust_scaling
from ipcore.glm.intervals import Estimate, Z
from ipcore.glm.likelihood import Likelihood, climb
from ipcore.glm.links import Link
from ipcore.glm.separation import spaces

_TOLERANCE = 1e-9  # of the log-likelihood: ample for the digits of an interval


def firth(design: Floats, link: Link, events: Ints, totals: Ints, combination: Floats) -> Estimate:
    """Firth's (1993) estimate of `combination` · θ, which maximises ℓ(θ) + ½ log det I(θ).

    The interval is from the profile of that penalised likelihood, since a Wald interval is far too symmetric
    for separated data (Heinze and Schemper, 2002).
    """
    from scipy import optimize  # slow to import, and most tables never come here

    scaling = robust_scaling(design)
    orthogonal, triangle = np.linalg.qr(design @ scaling)
    likelihood = Likelihood(orthogonal, link, events.astype(float), (totals - events).astype(float))
    c = combination @ scaling @ np.linalg.inv(triangle)
    padded = functools.partial(_with_imaginary_counts, likelihood)
    peak = climb(padded, likelihood.flat(), tolerance=1e-12)
    if link.bounded and likelihood.eta(peak).max() > -1e-4:  # the penalty is infinite at a risk of 1
        return Estimate()
    top, others, intercept = _penalised(likelihood, peak), spaces(c[None])[1], orthogonal.sum(axis=0)
    along = np.linalg.solve(likelihood.information(peak), c)
    error = float(np.sqrt(c @ along))

    def excess(shift: float) -> float:
        start = peak + along * shift / error**2
        if link.bounded:
            start -= intercept * max(likelihood.eta(start).max() + 0.01, 0)
        return 2 * (top - _penalised(likelihood, climb(padded, start, others, _TOLERANCE))) - Z**2

    def end(side: float) -> float:
        reaches = (side * error * 2**doublings for doublings in range(1, 12))
        far = next((reach for reach in reaches if excess(reach) > 0), None)
        return side * np.inf if far is None else float(optimize.brentq(excess, 0, far, xtol=1e-5 * error))

    centre, reaches = float(c @ peak), (end(-1), end(1))
    return Estimate(
        centre, (centre + reaches[0], centre + reaches[1]) if np.isfinite(reaches).all() else None
    )


def _penalised(likelihood: Likelihood, theta: Floats) -> float:
    with np.errstate(all="ignore"):
        value = likelihood(theta) + np.linalg.slogdet(likelihood.information(theta))[1] / 2
    return max(float(value), -1e300) if value == value else -1e300


def _with_imaginary_counts(likelihood: Likelihood, theta: Floats) -> Likelihood:
    """The likelihood with counts added so that, at θ, its score is that of Firth's penalised likelihood.

    Under the logit these are half of each pattern's leverage, as events and as non-events. Other links need a
    little more of one of them.
    """
    eta, half = likelihood.eta(theta), likelihood.leverage(theta) / 2
    h = 1e-5 * (np.abs(eta) if likelihood.link.bounded else 1 + np.abs(eta))
    slope = np.log(likelihood.weights(eta + h) / likelihood.weights(eta - h)) / (2 * h)
    event, non_event = likelihood.link.scores(eta)
    lacking = half * (slope - event + non_event)
    more = np.nan_to_num([np.maximum(lacking, 0) / event, np.maximum(-lacking, 0) / non_event], posinf=0)
    return likelihood.plus(half + more[0], half + more[1])
