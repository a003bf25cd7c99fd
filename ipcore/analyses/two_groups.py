"""The Bayes factors of all the 2×2 tables that two groups of given sizes can yield, without simulation.

On the scale v = arcsin √p, the integral prior under H1 has the density E_u[H(u, v₁) H(u, v₂)] relative to the
uniform. Here u, the common risk under H0, is uniform, and H is the density of a group's v after one training
sample simulated at u (see `evidence/quadrature.py`). The likelihood is a product over the groups. So with the
prior on a grid, and each group's likelihoods as the columns of a matrix, one matrix product integrates every
table at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ipcore.chain.arcsine import RIGHT_ANGLE, kappa
from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.evidence.likelihood import product
from ipcore.glm.intervals import Z
from ipcore.glm.links import Link

# The grid's margin and steps, in units of 1/√n. In these units a likelihood is about normal with SD 0.5.
_MARGIN = 3.5
_STEP = 0.4  # enough for a smooth integrand, on which the midpoint rule converges fast
FINE_STEP = 0.08  # for the integral over a region, whose edge is not smooth
_SUBDIVISIONS = 8  # of a cell that the region's edge may cross
_NEGLIGIBLE = 1e-10  # outcomes that are less probable are left out


@dataclass(frozen=True, eq=False)
class _Group:
    """One group's likelihood on a grid of v = arcsin √p, for each number of events that it may have."""

    size: int
    events: Ints  # the numbers of events to consider
    v: Floats  # an even grid of midpoints
    weights: Floats  # v × outcomes: the likelihoods, each scaled to a sum of 1

    @classmethod
    def of(cls, size: int, events: Ints, step: float) -> "_Group":
        """Lay a grid over all the likelihoods, with a spacing of about `step` / √size."""
        peaks, unit = np.arcsin(np.sqrt(events / size)), 1 / np.sqrt(size)
        low, high = max(peaks.min() - _MARGIN * unit, 0), min(peaks.max() + _MARGIN * unit, RIGHT_ANGLE)
        count = int((high - low) / (step * unit)) + 2
        v = low + (high - low) * (np.arange(count) + 0.5) / count
        logs = 2 * (np.outer(np.log(np.sin(v)), events) + np.outer(np.log(np.cos(v)), size - events))
        return cls(size, events, v, special.softmax(logs, axis=0))

    @property
    def step(self) -> float:
        return float(self.v[1] - self.v[0])


@dataclass(frozen=True, eq=False)
class TwoGroups:
    """All the 2×2 tables formed from given numbers of events in each of two groups.

    Unless stated otherwise, a method returns a matrix with a row for each number of events in the first group
    and a column for each in the second.
    """

    first: _Group
    second: _Group
    prior: Floats  # the density under H1 relative to the uniform: first group's grid × second group's

    @classmethod
    def of(
        cls, sizes: Sequence[int], events: Sequence[Ints], training: str, step: float = _STEP
    ) -> "TwoGroups":
        """Set up the grids and the prior.

        `events` holds, for each group, the numbers of events to consider.
        """
        first, second = (_Group.of(size, wanted, step) for size, wanted in zip(sizes, events, strict=True))
        u, weights = _nodes(first, second)
        left, right = (
            _transition_density(1 if training == "minimal" else g.size, u, g.v) for g in (first, second)
        )
        return cls(first, second, product(left.T * weights, right))

    def log_bayes_factors(self) -> Floats:
        """Return the log Bayes factor of H1 over H0 for every table.

            B = E[π(v₁, v₂)] m(y₁, n₁) m(y₂, n₂) / m(y₁ + y₂, n₁ + n₂)

        Here π is `prior`, m(y, n) is the marginal likelihood of y events in n under Beta(½, ½), and the
        expectation is over the groups' independent posteriors under that beta prior.
        """
        first, second = self.first, self.second
        pooled = first.events[:, None] + second.events
        sums = np.arange(pooled.min(), pooled.max() + 1)
        null = _log_marginal(sums, first.size + second.size)[pooled - sums[0]]
        apart = _log_marginal(first.events, first.size)[:, None] + _log_marginal(second.events, second.size)
        return np.log(self._integrated(self.prior)) + apart - null

    def paired_log_bayes_factors(self) -> Floats:
        """Return only the diagonal of `log_bayes_factors`. Both groups must have equally many outcomes."""
        first, second = self.first, self.second
        integrals = np.einsum("vn,vn->n", first.weights, product(self.prior, second.weights))
        apart = _log_marginal(first.events, first.size) + _log_marginal(second.events, second.size)
        return (
            np.log(integrals) + apart - _log_marginal(first.events + second.events, first.size + second.size)
        )

    def beyond(self, link: Link, threshold: float) -> Floats:
        """Return P(the link's ratio is above `threshold` or below its inverse | H1, data) for each table."""
        if self.first.size >= self.second.size:
            within = _share_within(self.first, self.second, link, threshold)
        else:
            within = _share_within(self.second, self.first, link, threshold).T
        return self._integrated(self.prior * (1 - within)) / self._integrated(self.prior)

    def _integrated(self, density: Floats) -> Floats:
        """Return, for every table, the mean of a function on the two grids, weighted by the likelihood."""
        return product(product(self.first.weights.T, density), self.second.weights)


def likely_outcomes(
    sizes: Sequence[int], risks: Sequence[float], max_tables: int
) -> tuple[list[Ints], list[Floats]]:
    """Return, for each group, the numbers of events that it may have and their binomial probabilities.

    If that makes more than `max_tables` tables, the group with fewer outcomes keeps only every k-th one. The
    sum over the other group stays complete and varies smoothly, so a chance moves by only about 0.0001.
    """
    pairs = [_binomial(size, risk) for size, risk in zip(sizes, risks, strict=True)]
    events, weights = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    fewer = int(len(events[1]) < len(events[0]))
    stride = min(math.ceil(len(events[0]) * len(events[1]) / max_tables), max(len(events[fewer]) // 100, 1))
    events[fewer], weights[fewer] = events[fewer][::stride], weights[fewer][::stride]
    return events, [part / part.sum() for part in weights]


def _binomial(size: int, risk: float) -> tuple[Ints, Floats]:
    """Return the numbers of events whose binomial probability is not negligible, and those probabilities."""
    reach = 7 * math.sqrt(size * risk * (1 - risk)) + 20
    events = np.arange(max(int(size * risk - reach), 0), min(int(size * risk + reach), size) + 1)
    ways = -np.log(size + 1) - special.betaln(events + 1, size - events + 1)
    chances = np.exp(ways + special.xlogy(events, risk) + special.xlog1py(size - events, -risk))
    return events[chances > _NEGLIGIBLE], chances[chances > _NEGLIGIBLE]


def pearson_significant(sizes: Sequence[int], first: Ints, second: Ints, level: float = 0.05) -> Mask:
    """Return whether Pearson's chi-squared test, without continuity correction, rejects each table.

    `first` and `second` are the numbers of events in the two groups, and are broadcast against each other.
    """
    pooled = (first + second) / sum(sizes)
    variance = pooled * (1 - pooled) * (1 / sizes[0] + 1 / sizes[1])
    return np.square(first / sizes[0] - second / sizes[1]) > special.chdtri(1, level) * variance


def interval_within(sizes: Sequence[int], events: Sequence[Ints], link: Link, threshold: float) -> Mask:
    """Return whether each table's 95% Wald interval for the ratio lies within the threshold, both ways.

    The result is the first group's outcomes × the second group's. A table with a zero cell has no such
    interval, and so excludes nothing.
    """
    etas, variances = [], []
    for size, counts in zip(sizes, events, strict=True):
        inside = (counts > 0) & (counts < size)
        risk = np.where(inside, counts / size, 0.5)
        etas.append(eta := link.eta(risk, 1 - risk))
        variances.append(np.where(inside, risk * (1 - risk) / size / np.exp(2 * link.log_slope(eta)), np.inf))
    farthest = np.abs(etas[0][:, None] - etas[1]) + Z * np.sqrt(variances[0][:, None] + variances[1])
    return farthest < np.log(threshold)


def _log_marginal(events: Ints, size: int) -> Floats:
    """Return the log marginal likelihood of y events in n under Beta(½, ½): log[B(y + ½, n − y + ½) / π]."""
    return special.betaln(events + 0.5, size - events + 0.5) - np.log(np.pi)


def _nodes(*groups: _Group) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights for a mean over u, which is uniform on (0, π/2).

    The panels widen with their distance from the groups' grids.
    """
    edges = [0.0]
    while (at := edges[-1]) < RIGHT_ANGLE:
        widths = (max(g.size**-0.5, (g.v[0] - at) / 3, (at - g.v[-1]) / 3) for g in groups)
        edges.append(min(at + min(*widths, 0.2), RIGHT_ANGLE))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    halves = np.diff(edges)[:, None] / 2
    return (np.array(edges[:-1])[:, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel() / at


def _transition_density(size: int, u: Floats, v: Floats) -> Floats:
    """Return H(u, v) = [κ(u − v) + κ(u + v)] / 2 as a u × v matrix, for training samples of up to `size`.

    κ is `chain.arcsine.kappa`. Its log is interpolated against log tan, in which it is smooth.
    """
    knots = np.arange(-7 - np.log(size) / 2, 12, 0.08)
    spline = CubicSpline(knots, np.log(kappa(size, np.arctan(np.exp(knots)))))
    tangents = np.abs(np.tan([u[:, None] - v, u[:, None] + v]))
    return np.exp(spline(np.log(np.clip(tangents, *np.exp(knots[[0, -1]]))))).mean(axis=0)


def _share_within(larger: _Group, smaller: _Group, link: Link, threshold: float) -> Floats:
    """Return the share of each grid cell in which the ratio lies between 1 / `threshold` and `threshold`.

    The result is the larger group's grid × the smaller group's.
    """
    v = larger.v[:, None] + larger.step * ((np.arange(_SUBDIVISIONS) + 0.5) / _SUBDIVISIONS - 0.5)
    low, high = (link.angle(link.from_angle(v) + side * np.log(threshold))[..., None] for side in (-1, 1))
    overlap = np.minimum(high, smaller.v + smaller.step / 2) - np.maximum(low, smaller.v - smaller.step / 2)
    return np.maximum(overlap, 0).mean(axis=1) / smaller.step
