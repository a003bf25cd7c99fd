"""The binomial likelihood of one model, and the one optimiser that maximises it.

The optimiser is Newton's method with a line search, which converges where iteratively reweighted least
squares does not.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ipcore.core.arrays import Floats
from ipcore.glm.links import Link

_BLOCK = 200_000  # patterns × draws at a time, to stay in the cache


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood ℓ(θ) = Σ events log p + non-events log(1 - p), where g(p) = Xθ and g is the link.

    X, the `design`, is patterns × coefficients. Products go through einsum, because BLAS's threads compete
    with the workers' and can change the last bits.
    """

    design: Floats  # with nearly orthogonal columns of like size, whose span holds the intercept
    link: Link
    events: Floats
    non_events: Floats

    def eta(self, theta: Floats) -> Floats:
        """The linear predictor Xθ of each pattern."""
        return np.einsum("pk,k->p", self.design, theta)

    def __call__(self, theta: Floats) -> float:
        """The log-likelihood at θ, without the binomial coefficients; -∞ where the link does not allow θ."""
        eta = self.eta(theta)
        if not np.isfinite(eta).all() or (self.link.bounded and eta.max() >= 0):
            return -np.inf
        return float(np.sum(self.events * self.link.log_p(eta) + self.non_events * self.link.log_q(eta)))

    def of_columns(self, theta: Floats) -> Floats:
        """The log-likelihood of each column of θ, which is coefficients × draws."""
        link, parts = self.link, []
        step = max(_BLOCK // len(self.design), 1)
        for start in range(0, theta.shape[1], step):
            eta = np.einsum("pk,kn->pn", self.design, theta[:, start : start + step])
            total = np.zeros(eta.shape[1])
            for counts, log in (self.events, link.log_p), (self.non_events, link.log_q):
                total += np.einsum("p,pn->n", counts[counts > 0], log(eta[counts > 0]))
            parts.append(np.where(link.bounded & (eta.max(axis=0) >= 0), -np.inf, total))
        return np.concatenate(parts)

    def score(self, eta: Floats) -> Floats:
        """The derivative of each pattern's log-likelihood in its η."""
        event, non_event = self.link.scores(eta)
        return self.events * event - self.non_events * non_event

    def weights(self, eta: Floats) -> Floats:
        """The expected information of each pattern about its η."""
        event, non_event = self.link.scores(eta)
        return (self.events + self.non_events) * event * non_event

    def gram(self, weights: Floats) -> Floats:
        """X'WX, where W has the patterns' `weights` on its diagonal."""
        return np.einsum("jp,pk->jk", self.design.T * weights, self.design)

    def information(self, theta: Floats) -> Floats:
        """The expected (Fisher) information about θ."""
        return self.gram(self.weights(self.eta(theta)))

    def leverage(self, theta: Floats) -> Floats:
        """Each pattern's leverage at θ: the diagonal of the hat matrix W½ X (X'WX)⁻¹ X' W½."""
        weights = self.weights(self.eta(theta))
        inverse = np.linalg.pinv(self.gram(weights), hermitian=True)
        variance = (np.einsum("pj,jk->pk", self.design, inverse) * self.design).sum(axis=1)
        return np.clip(weights * variance, 0, 1)

    def plus(self, events: Floats | float, non_events: Floats | float) -> "Likelihood":
        """The same likelihood with imaginary events and non-events added to each pattern."""
        return replace(self, events=self.events + events, non_events=self.non_events + non_events)

    def flat(self) -> Floats:
        """The coefficients that give every pattern about the overall risk."""
        events, others = self.events.sum() + 0.5, self.non_events.sum() + 0.5
        p, q = (np.array([part / (events + others)]) for part in (events, others))
        ones = np.ones(len(self.design))
        return self.link.eta(p, q) * np.linalg.solve(self.gram(ones), self.design.sum(axis=0))


Penalty = Callable[[Floats], Likelihood]  # at θ, the likelihood with imaginary counts that have its slope


@dataclass(frozen=True, eq=False)
class Peak:
    """A maximum of a penalised likelihood, with the inverse of the information there."""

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
    """The θ of the local maximum that is reached from `start`, or from equal risks.

    Under the log link every risk stays below 1 on the way.
    """
    theta = likelihood.flat() if start is None else start
    if not likelihood.link.bounded or likelihood.non_events.all():
        return climb(lambda _: likelihood, theta)
    # A fraction of a non-event in each pattern is a logarithmic barrier at a risk of 1.
    for barrier in 10.0 ** -np.arange(1, 10):
        theta = maximum(likelihood.plus(0, barrier * (likelihood.non_events == 0)), theta)
    return theta


def penalised_peak(likelihood: Likelihood, penalty: float = 1.0, start: Floats | None = None) -> Peak:
    """A Firth-like fit, which adds penalty × leverage / 2 to each pattern's events and non-events.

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
    """Maximise by Newton steps from θ, until a step promises a gain below `tolerance`.

    `likelihood_at` gives the likelihood to use at each θ, which lets a penalty depend on θ. Steps keep to the
    span of the columns of `directions`, and `ridge` adds a normal prior.
    """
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
    """Newton's step from θ, and twice the gain that it promises.

    Where the curvature is upward, its sign is reversed.
    """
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
