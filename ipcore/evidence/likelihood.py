"""One model's likelihood, on its whitened design, and its peak."""

from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.chain import Chain
from ipcore.chain.packed import PackedModel
from ipcore.glm.links import Link

_CELLS = 32768  # patterns × draws evaluated at once


def product(left: Floats, right: Floats) -> Floats:
    """A matrix product without BLAS, whose own threads fight the workers' and can change the last bits."""
    return np.einsum("ij,jk->ik", left, right)


@dataclass(frozen=True, eq=False)
class Peak:
    theta: Floats
    covariance: Floats
    leverage: Floats  # of each pattern


@dataclass(frozen=True, eq=False)
class Likelihood:
    model: PackedModel
    link: Link
    design: Floats  # the distinct rows of the model's design
    events: Floats
    totals: Floats
    group: Ints  # for each pattern, its row in `design`

    @classmethod
    def of(cls, chain: Chain, which: int) -> "Likelihood":
        pair, model = chain.pair, chain.models[which]
        first: Ints | slice = slice(None)
        events, totals = pair.events.astype(float), pair.totals.astype(float)
        group = np.arange(len(totals))
        if which == 0:
            _, first, group = np.unique(pair.null.design, axis=0, return_index=True, return_inverse=True)
            events, totals = np.bincount(group, events), np.bincount(group, totals)
        return cls(model, pair.models[which].link, model.design[first], events, totals, group)

    @property
    def cost(self) -> float:
        """The work of one evaluation."""
        return len(self.design) * (10 + self.design.shape[1] / 2)

    def __call__(self, theta: Floats) -> Floats:
        """The log-likelihood of each column of θ, without the binomial coefficients."""
        return self._weighted(theta, self.events, self.totals - self.events)

    def _weighted(self, theta: Floats, events: Floats, others: Floats) -> Floats:
        total = np.zeros(theta.shape[1])
        block = max(16, _CELLS // max(theta.shape[1], 1))
        for start in range(0, len(self.design), block):
            rows = slice(start, start + block)
            eta = product(self.design[rows], theta)
            for counts, log_chance in ((events[rows], self.link.log_p), (others[rows], self.link.log_q)):
                some = counts > 0
                total += np.einsum("p,pn->n", counts[some], log_chance(eta[some]))
            if self.link.bounded:
                total[(eta >= 0).any(axis=0)] = -np.inf
        return total

    def peak(self, penalty: float = 1.0, start: Floats | None = None) -> Peak:
        """Fisher scoring, with penalty × leverage / 2 added to each pattern's events and non-events.

        A penalty of 1 is Firth's under the logit link. Any penalty keeps the peak finite and valid.
        """
        link, design = self.link, self.design
        theta = np.zeros(design.shape[1]) if start is None else start
        if start is None:
            risk = np.array([(self.events.sum() + 0.5) / (self.totals.sum() + 1)])
            theta[0] = link.eta(risk, 1 - risk)[0]
        leverage = self.totals * len(theta) / self.totals.sum()
        for _ in range(100):
            eta = np.einsum("pk,k->p", design, theta)
            slope = link.log_slope(eta)
            up, down = np.exp(slope - link.log_p(eta)), np.exp(slope - link.log_q(eta))
            weight = (self.totals + penalty * leverage) * up * down
            covariance = np.linalg.inv(product(design.T * weight, design) + 1e-10 * np.eye(len(theta)))
            leverage = np.clip(weight * (product(design, covariance) * design).sum(axis=1), 0, 1)
            events = self.events + penalty * leverage / 2
            others = self.totals - self.events + penalty * leverage / 2
            score = np.einsum("p,pk->k", events * up - others * down, design)
            step = covariance @ score
            if score @ step < 1e-4 * penalty:
                break
            theta = self._climb(theta, step, events, others)
        return Peak(theta, (covariance + covariance.T) / 2, leverage)

    def _climb(self, theta: Floats, step: Floats, events: Floats, others: Floats) -> Floats:
        for longest in (1, 2**-4, 2**-8, 2**-12, 2**-16):
            trials = theta[:, None] + step[:, None] * longest * np.array([0, 1, 1 / 2, 1 / 4, 1 / 8])
            if best := np.argmax(self._weighted(trials, events, others)):
                return trials[:, best]
        return theta

    def maximum(self) -> Peak:
        """The maximum-likelihood fit, or a point near the supremum where there is none."""
        peak = self.peak()
        for penalty in (1e-2, 1e-4):
            peak = self.peak(penalty, peak.theta)
        return peak
