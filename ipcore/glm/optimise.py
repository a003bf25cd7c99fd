"""The one optimiser: Newton's method with a line search, which gets there where reweighting does not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats
from ipcore.glm.likelihood import Likelihood

Penalty = Callable[[Floats], Likelihood]  # at θ, the likelihood with imaginary counts that have its slope


@dataclass(frozen=True, eq=False)
class Peak:
    theta: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Ridge:
    """A normal prior on θ, flat in the directions where its precision is 0."""

    centre: Floats
    precision: Floats

    def __call__(self, theta: Floats) -> float:
        """The log density, without its constant."""
        return float((theta - self.centre) @ self.precision @ (self.centre - theta)) / 2


def maximum(likelihood: Likelihood, start: Floats | None = None) -> Floats:
    """The nearest maximum. Under a bounded link every risk stays below 1 on the way."""
    theta = likelihood.flat() if start is None else start
    if not likelihood.link.bounded or likelihood.non_events.all():
        return climb(lambda _: likelihood, theta)
    # A fraction of a non-event in each pattern is a logarithmic barrier at a risk of 1.
    for barrier in 10.0 ** -np.arange(1, 10):
        theta = maximum(likelihood.plus(0, barrier * (likelihood.non_events == 0)), theta)
    return theta


def penalised_peak(likelihood: Likelihood, penalty: float = 1.0, start: Floats | None = None) -> Peak:
    """Near the maximum with penalty × leverage / 2 added to each pattern's events and non-events.

    It is finite and valid whatever the data, so it can start an importance density.
    """

    def padded(theta: Floats) -> Likelihood:
        extra = penalty * likelihood.leverage(theta) / 2
        return likelihood.plus(extra, extra)

    theta = climb(padded, likelihood.flat() if start is None else start, tolerance=1e-4 * penalty)
    covariance = np.linalg.inv(padded(theta).information(theta) + 1e-10 * np.eye(len(theta)))
    return Peak(theta, (covariance + covariance.T) / 2)


def climb(
    likelihood_at: Penalty,
    theta: Floats,
    directions: Floats | None = None,
    tolerance: float = 1e-14,
    ridge: Ridge | None = None,
) -> Floats:
    """Move along the columns of `directions`, or freely, until a step promises less than `tolerance`."""
    directions = np.eye(len(theta)) if directions is None else directions
    ridge = ridge or Ridge(theta, np.zeros((len(theta), len(theta))))
    with np.errstate(all="ignore"):
        for _ in range(200):
            likelihood = likelihood_at(theta)
            step, gain = _newton_step(likelihood, ridge, theta, directions)
            if not gain > tolerance:
                break
            height = likelihood(theta) + ridge(theta)
            trials = (theta + step / 2**halvings for halvings in range(60 if gain > 1e-8 else 2))
            if (better := next((t for t in trials if likelihood(t) + ridge(t) > height), None)) is None:
                break
            theta = better
    return theta


def _newton_step(
    likelihood: Likelihood, ridge: Ridge, theta: Floats, directions: Floats
) -> tuple[Floats, float]:
    """The step, turned uphill where the likelihood is not concave, and twice its expected gain."""
    eta = likelihood.eta(theta)
    h = 1e-5 * (np.abs(eta) if likelihood.link.bounded else 1 + np.abs(eta))
    curvature = (likelihood.score(eta - h) - likelihood.score(eta + h)) / (2 * h)
    pull = ridge.precision @ (ridge.centre - theta)
    gradient = (np.einsum("p,pk->k", likelihood.score(eta), likelihood.design) + pull) @ directions
    hessian = directions.T @ (likelihood.gram(curvature) + ridge.precision) @ directions
    if not np.isfinite(hessian).all():
        return theta, 0.0
    sizes, axes = np.linalg.eigh(hessian)
    sizes = np.maximum(np.abs(sizes), 1e-15 * np.abs(sizes).max(initial=0) + 1e-300)
    step = axes @ (gradient @ axes / sizes)
    return directions @ step, float(gradient @ step)
