"""Both marginal likelihoods and both posteriors, by quadrature, when π1 is a product over the strata.

Such a prior is an array of strata × intervals: each stratum's density, relative to the Jeffreys prior.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import RIGHT_ANGLE
from ipcore.chain.log_link import beta_shapes, log_beta
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled
from ipcore.evidence.stratified.grid import SMALLEST_ANGLE, AngleGrid, Strata, common_source, shifted
from ipcore.evidence.weights import log_sum
from ipcore.glm.likelihood import Likelihood, penalised_peak

_NODES = 40
_DEPTH = 14  # nodes span the angles whose log-likelihood is within this of its top
_MOST_ZOOMS = 24
BETA_STEP = 0.15  # in arcsinh of half the distance from the fit, in standard errors
_BETA_REACH = (16, 32, 64, 128, 256)  # steps to either side; only separation needs more than the first
_MOST_TRIES = 20_000
_SOURCES = 32  # quadrature nodes for the pivot's angle under the null model
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Nodes:
    """Likelihoods at the midpoints of equal steps of the angle, which is along the last axis."""

    low: Floats
    step: Floats
    mass: Floats  # adding up to 1
    log_total: Floats  # of the likelihood, integrated over the Jeffreys prior

    @classmethod
    def of(cls, log_likelihood: Callable[[Floats], Floats], high: Floats) -> "Nodes":
        """Nodes that fit the likelihood, found by narrowing the range of angles (0, high) until it fills
        them.
        """
        low = np.zeros_like(high)
        for zoom in range(_MOST_ZOOMS):
            step = (high - low) / _NODES
            values = log_likelihood(low + step * (np.arange(_NODES) + 0.5))
            top = values.max(axis=-1, keepdims=True)
            near = values > top - _DEPTH
            first, last = (np.maximum(m.argmax(axis=-1)[..., None] - 1, 0) for m in (near, near[..., ::-1]))
            if (first + last).max() < _NODES / 4 or zoom == _MOST_ZOOMS - 1:
                break
            low, high = low + step * first, high - step * last
        mass = np.exp(values - top)
        total = mass.sum(axis=-1, keepdims=True)
        return cls(low, step, mass / total, (top + np.log(total * step / RIGHT_ANGLE + 1e-300))[..., 0])

    @property
    def angles(self) -> Floats:
        return self.low + self.step * (np.arange(_NODES) + 0.5)

    def on_grid(self, edges: Floats) -> Floats:
        """The mass between the edges, which are along the last axis."""
        place = ((edges - self.low) / np.maximum(self.step, 1e-300)).clip(0, _NODES - 1e-9)
        node = place.astype(np.int64)
        through, within = (np.take_along_axis(m, node, axis=-1) for m in (self.mass.cumsum(-1), self.mass))
        return np.maximum(np.diff(through - within * (node + 1 - place)), 0)

    def intervals(self, edges: Floats) -> Ints:
        """The interval of its stratum's grid in which each node lies."""
        return np.array([np.searchsorted(e[1:-1], u) for e, u in zip(edges, self.angles, strict=True)])


def null_nodes(strata: Strata) -> Nodes:
    """Each stratum's likelihood under the null model, on nodes of its angle."""
    events, totals = (counts.sum(axis=1, keepdims=True) for counts in (strata.events, strata.totals))
    return Nodes.of(lambda u: _log_binomial(events, totals, u), np.full(events.shape, RIGHT_ANGLE))


def alternative_nodes(strata: Strata) -> tuple[Floats, Nodes]:
    """Values of β with their bounds; and the likelihood's nodes, as strata × values of β × arms."""
    stratum, arm = strata.cell
    design = np.column_stack([np.eye(len(strata))[stratum], arm * strata.contrast[stratum]])
    events, totals = strata.events[strata.cell], strata.totals[strata.cell]
    peak = penalised_peak(Likelihood(design, strata.link, events, totals - events))

    def at(steps: Floats) -> Floats:
        return peak.theta[-1] + 2 * np.sqrt(peak.covariance[-1, -1]) * np.sinh(BETA_STEP * steps)

    reach = []
    for sign in (-1, 1):
        beta = at(sign * np.array([0, *_BETA_REACH]))
        # An effect that large needs an angle near its end, which the Jeffreys prior makes unlikely.
        nodes = _arm_nodes(strata, beta)
        log_mass = nodes.log_total.max(axis=2).sum(axis=0) + np.minimum(
            strata.link.log_jeffreys(-np.abs(beta) - 1) + np.log(np.abs(beta) + 1), 0
        )
        reach.append(_BETA_REACH[min(np.sum(log_mass[1:] > log_mass.max() - _DEPTH), len(_BETA_REACH) - 1)])
    points = at(np.arange(-reach[0] - 0.5, reach[1] + 1, 0.5))
    return points, _arm_nodes(strata, points[1::2])


def _arm_nodes(strata: Strata, beta: Floats) -> Nodes:
    """Quadrature nodes for each stratum's likelihood under H1, as strata × values of β × arms.

    The likelihood is that of both arms, as a function of one arm's angle, since β then fixes the other's
    risk.
    """
    link, offsets = strata.link, strata.offsets(beta)[..., None]
    events, totals = (counts[:, None, :, None] for counts in (strata.events, strata.totals))

    def log_likelihood(u: Floats) -> Floats:
        eta = link.from_angle(np.maximum(u, 1e-150)) + offsets
        other = events[:, :, ::-1] * link.log_p(eta) + (totals - events)[:, :, ::-1] * link.log_q(eta)
        return _log_binomial(events, totals, u) + other

    return Nodes.of(log_likelihood, shifted(strata, np.array(RIGHT_ANGLE), -offsets))


def _log_binomial(events: Floats, totals: Floats, u: Floats) -> Floats:
    return 2 * events * np.log(np.sin(u) + 1e-300) + 2 * (totals - events) * np.log(np.abs(np.cos(u)))


@compiled
def rejections(
    sizes: Ints,
    contrast: Floats,
    before: Floats,
    after: Floats,
    arms: Ints,
    pivots: Ints,
    rng: np.random.Generator,
) -> Floats:
    """For each half step, the invalid draws before a valid one: an unbiased estimate of 1 / c(z) - 1.

    The steps took angles `before` (steps × strata) to angles `after` (steps × strata × arms).
    """
    failed, shapes = np.zeros(len(pivots)), np.empty((len(sizes), 2, 2))
    for n, pivot in enumerate(pivots):
        for s in range(len(sizes)):
            for arm in range(2):
                if s == pivot or arm == arms[n, s]:
                    a, b = beta_shapes(sizes[s, arm], before[n, s], after[n, s, arm], rng)
                    shapes[s, arm, 0], shapes[s, arm, 1] = a, b
        while failed[n] < _MOST_TRIES and not _is_valid(shapes, contrast, arms[n], pivot, rng):
            failed[n] += 1
    return failed


@compiled
def _is_valid(shapes: Floats, contrast: Floats, arms: Ints, pivot: int, rng: np.random.Generator) -> bool:
    """Draw a basis's risks from Beta `shapes`, and say whether the log link then keeps all risks below 1.

    The `pivot` stratum has both arms in the basis, and so fixes β. Each other stratum has the one named in
    `arms`.
    """
    first = log_beta(shapes[pivot, 0, 0], shapes[pivot, 0, 1], rng)
    beta = (log_beta(shapes[pivot, 1, 0], shapes[pivot, 1, 1], rng) - first) / contrast[pivot]
    for s, arm in enumerate(arms):
        rise = beta * contrast[s] * (1 - 2 * arm)
        if s != pivot and rise > 0 and log_beta(shapes[s, arm, 0], shapes[s, arm, 1], rng) + rise >= 0:
            return False
    return True


class Terms(NamedTuple):
    """The terms of the alternative's marginal likelihood, as shares of their total."""

    shares: Floats  # times × pivots × values of β
    log_total: float


def choose(weights: Floats, rng: np.random.Generator) -> Ints:
    """Draw one position along the last axis, in proportion to the weights."""
    running = np.cumsum(weights, axis=-1)
    return (running[..., :-1] < rng.random((*running.shape[:-1], 1)) * running[..., -1:]).sum(axis=-1)


def choose_many(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, ...]:
    """Draw `count` entries of an array in proportion to their weights. Returns their positions along each
    axis.
    """
    running = np.cumsum(weights)
    return np.unravel_index(np.searchsorted(running, (1 - rng.random(count)) * running[-1]), weights.shape)


@dataclass(frozen=True, eq=False)
class LastStep:
    """The likelihoods of both models, carried back to the grid of angles on which π1 is known."""

    strata: Strata
    grid: AngleGrid
    null: Nodes
    arms: Nodes  # strata × values of β × arms
    points: Floats  # the values of β at odd places, and their bounds at even ones
    null_mass: Floats  # strata × intervals
    arm_mass: Floats  # strata × values of β × arms × intervals: under the null model, half a step back
    pivot_mass: Floats  # strata × values of β × intervals: the same for a pivot
    pivot_by_node: Floats  # that, before the sum over the nodes of the arm with the higher risk
    log_scale: Floats  # for each β, what those masses leave out

    @classmethod
    def of(cls, strata: Strata) -> "LastStep":
        """Integrate both models' likelihoods over the last transition, on grids of the angles and of β."""
        null, (points, arms) = null_nodes(strata), alternative_nodes(strata)
        beta, link = points[1::2], strata.link
        top = arms.log_total.max(axis=2, keepdims=True)
        means = [(nodes.mass * nodes.angles).sum(axis=-1) for nodes in (null, arms)]
        grid = AngleGrid.of(strata, np.column_stack([means[0], means[1][:, top.sum(axis=0).argmax()]]))
        scale = np.exp(arms.log_total - top)[..., None]
        noise = grid.arm_noise.reshape(len(strata), 2, grid.size, -1)
        arm_mass = np.einsum("sjec,seci->sjei", scale * arms.on_grid(grid.edges[:, None, None]), noise)

        offsets = strata.offsets(beta)
        higher = (offsets[..., :1] > 0)[..., None]
        high, mass = (np.take_along_axis(a, higher * 1, 2)[:, :, 0] for a in (arms.angles, scale * arms.mass))
        eta = link.from_angle(np.maximum(high, SMALLEST_ANGLE)) - np.abs(offsets[..., :1])
        mass *= np.exp(link.log_jeffreys(eta)) * np.abs(strata.contrast)[:, None, None]
        angles = np.stack([high, link.angle(eta)], axis=3)
        angles = np.where(higher, angles[..., ::-1], angles).reshape(len(strata), -1, 2)
        pivot = common_source(strata.noise, strata.kappa, grid.edges, angles, _SOURCES)
        pivot = pivot.reshape(*mass.shape, -1) * mass[..., None].astype(np.float32)
        widths = np.diff(points[::2])
        log_scale = top.sum(axis=(0, 2)) + np.log(widths) - np.log(np.sinh(BETA_STEP / 2) / (BETA_STEP / 2))
        masses = null.on_grid(grid.edges), arm_mass, pivot.sum(axis=2, dtype=float)
        return cls(strata, grid, null, arms, points, *masses, pivot, log_scale)

    def log_null(self, prior: Floats) -> float:
        """log m1, the sum over the strata of log ∫ f(y | u) π1(u) du."""
        return float((self.null.log_total + np.log((self.null_mass * prior).sum(axis=1) + TINY)).sum())

    def alternative(self, prior: Floats) -> Terms:
        """m2 under this π1, as a sum over the pivot and β of products over the strata.

        Under the log link, this leaves out the division by the chance of a valid draw.
        """
        arms = np.einsum("sjei,si->sej", self.arm_mass, prior)
        single = np.einsum("tse,sej->tsj", self.strata.arm_chance, arms) + TINY
        log_all = np.log(single).sum(axis=1, keepdims=True) + self.log_scale
        pivot = self.strata.pivot_chance[..., None] * np.einsum("sji,si->sj", self.pivot_mass, prior)
        terms = np.exp(log_all - log_all.max()) * pivot / single
        return Terms(terms / terms.sum(), log_sum(np.log([terms.sum()]) + log_all.max()))

    def alternative_masses(self, terms: Terms, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` of the terms of m2. Returns each one's factors, as strata × draws × intervals."""
        time, pivot, j = choose_many(terms.shares, count, rng)
        mass = np.einsum("nse,snei->sni", self.strata.arm_chance[time], self.arm_mass[:, j])
        mass[pivot, np.arange(count)] = self.pivot_mass[pivot, j]
        return mass

    def draw_null(self, prior: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Posterior draws of η under the null model, as draws × strata."""
        weights = self.null.mass * np.take_along_axis(prior, self.null.intervals(self.grid.edges), axis=1)
        nodes = choose(np.broadcast_to(weights + TINY, (count, *weights.shape)), rng)
        return self.strata.link.from_angle(
            self.null.low.T + self.null.step.T * (nodes + rng.random(nodes.shape))
        )

    def draw_alternative(
        self, prior: Floats, terms: Terms, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Posterior draws of η under the alternative, as draws × strata × arms; and their weights, which are
        1 / c(z).
        """
        strata, grid, arms = self.strata, self.grid, self.arms
        time, pivot, j = choose_many(terms.shares, count, rng)
        n, s = np.arange(count), np.arange(len(strata))
        noise = grid.arm_noise.reshape(len(strata), 2, grid.size, -1)
        arm_prior = np.einsum("seci,si->sec", noise, prior)
        arm = choose(strata.arm_chance[time] * np.einsum("sjei,si->jse", self.arm_mass, prior)[j], rng)
        arm[n, pivot] = strata.contrast[pivot] * self.points[1::2][j] > 0
        at = s, j[:, None], arm
        intervals = self.intervals[at]
        weights = arms.mass[at] * np.take_along_axis(arm_prior[s, arm], intervals, axis=2)
        weights[n, pivot] = np.einsum("nfi,ni->nf", self.pivot_by_node[pivot, j], prior[pivot])
        node = choose(weights, rng)
        angle = arms.low[at][..., 0] + arms.step[at][..., 0] * (node + 1 - rng.random(node.shape))
        beta = self.points[2 * j] + (self.points[2 * j + 2] - self.points[2 * j]) * rng.random(count)
        eta = strata.link.from_angle(angle)[..., None] + (
            beta[:, None, None] * strata.contrast[:, None] * (np.arange(2) - arm[..., None])
        )
        if not strata.link.bounded:
            return eta, np.ones(count)
        eta -= 2 * np.maximum(eta.max(axis=2, keepdims=True), 0)  # where β was moved too far from its node
        weights = noise[s, arm, np.take_along_axis(intervals, node[..., None], axis=2)[..., 0]] * prior
        weights[n, pivot] = self.pivot_by_node[pivot, j, node[n, pivot]] * prior[pivot]
        source = choose(weights, rng)
        before = grid.edges[s, source] + np.diff(grid.edges)[s, source] * rng.random(source.shape)
        failed = rejections(strata.sizes, strata.contrast, before, strata.link.angle(eta), arm, pivot, rng)
        return eta, 1 + failed

    @cached_property
    def intervals(self) -> Ints:
        return self.arms.intervals(self.grid.edges)
