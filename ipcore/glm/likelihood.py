"""The binomial likelihood, and a climb that reaches its maximum where reweighted least squares does not."""

from dataclasses import dataclass, replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.glm.links import Link


@dataclass(frozen=True, eq=False)
class Likelihood:
    design: Floats  # with orthogonal columns of like size
    link: Link
    events: Floats
    non_events: Floats

    def __call__(self, theta: Floats) -> float:
        """The log, without the binomial coefficients."""
        eta = self.design @ theta
        if not np.isfinite(eta).all() or (self.link.bounded and eta.max() >= 0):
            return -np.inf
        return float(self.events @ self.link.log_p(eta) + self.non_events @ self.link.log_q(eta))

    def climb(self, theta: Floats) -> Floats:
        """The nearest maximum. Under a bounded link every risk stays below 1 on the way."""
        if not self.link.bounded or self.non_events.all():
            return self._newton(theta)
        # A fraction of a non-event in each pattern is a logarithmic barrier at a risk of 1.
        for barrier in 10.0 ** -np.arange(1, 10):
            theta = replace(self, non_events=np.maximum(self.non_events, barrier))._newton(theta)
        return theta

    def _score(self, eta: Floats) -> Floats:
        slope = self.link.log_slope(eta)
        up, down = (np.exp(slope - log(eta)) for log in (self.link.log_p, self.link.log_q))
        return self.events * up - self.non_events * down

    def _newton(self, theta: Floats) -> Floats:
        height = self(theta)
        for _ in range(200):
            step, gain = self._step(theta)
            if not gain > 1e-14:
                break
            for fraction in 0.5 ** np.arange(60):
                if (reached := self(theta + fraction * step)) > height:
                    break
            else:
                break
            theta, height = theta + fraction * step, reached
        return theta

    def _step(self, theta: Floats) -> tuple[Floats, float]:
        """Newton's step, turned uphill where the likelihood is not concave, and twice its expected gain."""
        eta = self.design @ theta
        h = 1e-5 * (np.abs(eta) if self.link.bounded else 1 + np.abs(eta))
        curvature = (self._score(eta - h) - self._score(eta + h)) / (2 * h)
        gradient = self._score(eta) @ self.design
        sizes, axes = np.linalg.eigh(self.design.T * curvature @ self.design)
        sizes = np.maximum(np.abs(sizes), 1e-15 * np.abs(sizes).max() + 1e-300)
        step = axes @ (gradient @ axes / sizes)
        return step, float(gradient @ step)
