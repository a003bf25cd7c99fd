"""Both marginal likelihoods and both posteriors, by quadrature, when π1 is a product over the strata.

Such a prior is an array of strata × intervals: each stratum's density, relative to the Jeffreys prior.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.evidence.stratified.grid import SMALLEST_ANGLE, Grid, common_source
from ipcore.evidence.stratified.likelihoods import BETA_STEP, Nodes, alternative_nodes, null_nodes
from ipcore.evidence.stratified.strata import Strata
from ipcore.evidence.stratified.validity import rejections
from ipcore.evidence.weights import log_sum

_SOURCES = 32  # quadrature nodes for the pivot's angle under the null model
TINY = 1e-30


class Terms(NamedTuple):
    """Of the alternative's marginal likelihood."""

    shares: Floats  # times × pivots × values of β
    log_total: float


def choose(weights: Floats, rng: np.random.Generator) -> Ints:
    """One position along the last axis, in proportion to the weights."""
    running = np.cumsum(weights, axis=-1)
    return (running[..., :-1] < rng.random((*running.shape[:-1], 1)) * running[..., -1:]).sum(axis=-1)


def choose_many(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, ...]:
    """Positions along every axis."""
    running = np.cumsum(weights)
    return np.unravel_index(np.searchsorted(running, (1 - rng.random(count)) * running[-1]), weights.shape)


@dataclass(frozen=True, eq=False)
class LastStep:
    strata: Strata
    grid: Grid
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
        null, (points, arms) = null_nodes(strata), alternative_nodes(strata)
        beta, link = points[1::2], strata.link
        top = arms.log_total.max(axis=2, keepdims=True)
        means = [(nodes.mass * nodes.angles).sum(axis=-1) for nodes in (null, arms)]
        grid = Grid.of(strata, np.column_stack([means[0], means[1][:, top.sum(axis=0).argmax()]]))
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
        return float((self.null.log_total + np.log((self.null_mass * prior).sum(axis=1) + TINY)).sum())

    def alternative(self, prior: Floats) -> Terms:
        """Under a bounded link, this leaves out the division by the chance of a valid draw."""
        arms = np.einsum("sjei,si->sej", self.arm_mass, prior)
        single = np.einsum("tse,sej->tsj", self.strata.arm_chance, arms) + TINY
        log_all = np.log(single).sum(axis=1, keepdims=True) + self.log_scale
        pivot = self.strata.pivot_chance[..., None] * np.einsum("sji,si->sj", self.pivot_mass, prior)
        terms = np.exp(log_all - log_all.max()) * pivot / single
        return Terms(terms / terms.sum(), log_sum(np.log([terms.sum()]) + log_all.max()))

    def alternative_masses(self, terms: Terms, count: int, rng: np.random.Generator) -> Floats:
        """Strata × draws × intervals: the masses of some of the terms, each a product over the strata."""
        time, pivot, j = choose_many(terms.shares, count, rng)
        mass = np.einsum("nse,snei->sni", self.strata.arm_chance[time], self.arm_mass[:, j])
        mass[pivot, np.arange(count)] = self.pivot_mass[pivot, j]
        return mass

    def draw_null(self, prior: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draws × strata of η."""
        weights = self.null.mass * np.take_along_axis(prior, self.null.intervals(self.grid.edges), axis=1)
        nodes = choose(np.broadcast_to(weights + TINY, (count, *weights.shape)), rng)
        return self.strata.link.from_angle(
            self.null.low.T + self.null.step.T * (nodes + rng.random(nodes.shape))
        )

    def draw_alternative(
        self, prior: Floats, terms: Terms, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draws × strata × arms of η, and their weights."""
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
