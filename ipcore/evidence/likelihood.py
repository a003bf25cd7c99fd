"""One model's likelihood, on its whitened design, at many values of θ at once."""

from dataclasses import dataclass

import numpy as np

from ipcore.chain.arcsine import at_eta, chance_tables
from ipcore.chain.chain import Chain
from ipcore.chain.packed import PackedModel, combine
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled
from ipcore.glm import likelihood as glm
from ipcore.glm.links import Link

_LOG_PI = np.log(np.pi)
_DRAWS = 128  # evaluated at once, so that they stay in the fastest cache


def product(left: Floats, right: Floats) -> Floats:
    """A matrix product without BLAS, whose threads compete with the workers' and can change the last bits."""
    return _product(*(np.require(matrix, float, ["C", "W"]) for matrix in (left, right)))


@compiled
def _product(left: Floats, right: Floats) -> Floats:
    """The matrix product, without BLAS, so that the result does not depend on the number of threads."""
    out = np.empty((len(left), right.shape[1]))
    for row in range(len(left)):
        combine(left, row, right, out[row])
    return out


@dataclass(frozen=True, eq=False)
class CompiledLikelihood:
    """One model's likelihood on its orthonormal design, for evaluation at many θ."""

    model: PackedModel
    link: Link
    design: Floats  # the distinct rows of the model's design
    events: Floats
    totals: Floats
    group: Ints  # for each pattern, its row in `design`
    patterns: Ints  # for each row in `design`, a pattern that has it

    @classmethod
    def of(cls, chain: Chain, which: int) -> "CompiledLikelihood":
        """The likelihood of the chain's null model if `which` is 0, and of its alternative if it is 1."""
        pair, model = chain.pair, chain.models[which]
        events, totals = pair.events.astype(float), pair.totals.astype(float)
        first = group = np.arange(len(totals))
        if which == 0:
            _, first, group = np.unique(pair.null.design, axis=0, return_index=True, return_inverse=True)
            events, totals = np.bincount(group, events), np.bincount(group, totals)
        return cls(model, pair.models[which].link, model.design[first], events, totals, group, first)

    @property
    def cost(self) -> float:
        """The work of one evaluation."""
        return len(self.design) * (5 + self.design.shape[1] / 4)

    def __call__(self, theta: Floats) -> Floats:
        """The log-likelihood of each column of θ, without the binomial coefficients."""
        counts = np.stack([self.events, self.totals - self.events])
        return _log_likelihood(
            self.design, counts, chance_tables(self.link), np.ascontiguousarray(theta), self.link.bounded
        )

    def log_odds(self, eta: Floats) -> tuple[Floats, Floats]:
        """The log odds at η, which is rows × draws; and for each draw, Σ log d(log odds)/dη over the rows."""
        return _log_odds(chance_tables(self.link), self.model.log_j, eta)

    @property
    def at_one_point(self) -> glm.Likelihood:
        """The same likelihood in the form that the optimiser takes."""
        return glm.Likelihood(self.design, self.link, self.events, self.totals - self.events)


@compiled
def _log_likelihood(design: Floats, counts: Floats, tables: Floats, theta: Floats, bounded: bool) -> Floats:
    """Σ y log p + (n - y) log(1 - p) at each column of θ, or -∞ where a bounded link gives a risk above 1.

    `counts` holds y and n - y by pattern, and `tables` holds log p and log(1 - p) as functions of η.
    """
    total = np.zeros(theta.shape[1])
    for start in range(0, len(total), _DRAWS):
        block, sums = theta[:, start : start + _DRAWS].copy(), total[start : start + _DRAWS]
        eta = np.empty(len(sums))
        for row in range(len(design)):
            combine(design, row, block, eta)
            for outcome in range(2):
                count, table = counts[outcome, row], tables[outcome]
                if count > 0:
                    for n in range(len(eta)):
                        sums[n] += count * at_eta(table, eta[n])
            if bounded:
                for n in range(len(eta)):
                    sums[n] = sums[n] if eta[n] < 0 else -np.inf
    return total


@compiled
def _log_odds(tables: Floats, log_j: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """Convert η, which is rows × draws, to log odds.

    Also returns each draw's log Jacobian, Σ log d(logit p)/dη.
    """
    odds, log_slopes, p, q = np.empty_like(eta), np.zeros(eta.shape[1]), tables[0], tables[1]
    for i in range(len(eta)):
        for n in range(len(log_slopes)):
            log_p, log_q = at_eta(p, eta[i, n]), at_eta(q, eta[i, n])
            odds[i, n] = min(max(log_p - log_q, -1e3), 1e3)
            log_slopes[n] += at_eta(log_j, eta[i, n]) + _LOG_PI - (log_p + log_q) / 2  # the slope is πj/√(pq)
    return odds, log_slopes


@compiled
def log_jeffreys(model: PackedModel, rows: Ints, theta: Floats) -> Floats:
    """log j(η) on these rows for each column of θ, as rows × draws. The model's table is quicker than the
    link's formula.
    """
    found = np.empty((len(rows), theta.shape[1]))
    log_j = model.log_j
    for at in range(len(rows)):
        eta = found[at]
        combine(model.design, rows[at], theta, eta)
        for n in range(len(eta)):
            eta[n] = at_eta(log_j, eta[n])
    return found
