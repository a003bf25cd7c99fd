"""The binomial likelihood of one model."""

from dataclasses import dataclass, replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.glm.links import Link

_BLOCK = 200_000  # patterns × draws at a time, to stay in the cache


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Products go through einsum, because BLAS's threads fight the workers' and can change the last bits."""

    design: Floats  # with nearly orthogonal columns of like size, whose span holds the intercept
    link: Link
    events: Floats
    non_events: Floats

    def eta(self, theta: Floats) -> Floats:
        return np.einsum("pk,k->p", self.design, theta)

    def __call__(self, theta: Floats) -> float:
        """The log, without the binomial coefficients."""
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
        """X'WX."""
        return np.einsum("jp,pk->jk", self.design.T * weights, self.design)

    def information(self, theta: Floats) -> Floats:
        """The expected information."""
        return self.gram(self.weights(self.eta(theta)))

    def leverage(self, theta: Floats) -> Floats:
        """The diagonal of the hat matrix."""
        weights = self.weights(self.eta(theta))
        inverse = np.linalg.pinv(self.gram(weights), hermitian=True)
        variance = (np.einsum("pj,jk->pk", self.design, inverse) * self.design).sum(axis=1)
        return np.clip(weights * variance, 0, 1)

    def plus(self, events: Floats | float, non_events: Floats | float) -> "Likelihood":
        """With imaginary counts added to each pattern."""
        return replace(self, events=self.events + events, non_events=self.non_events + non_events)

    def flat(self) -> Floats:
        """The coefficients that give every pattern about the overall risk."""
        events, others = self.events.sum() + 0.5, self.non_events.sum() + 0.5
        p, q = (np.array([part / (events + others)]) for part in (events, others))
        ones = np.ones(len(self.design))
        return self.link.eta(p, q) * np.linalg.solve(self.gram(ones), self.design.sum(axis=0))
