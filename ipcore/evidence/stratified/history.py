"""Histories that could have led to the data, by sequential Monte Carlo run backward in time.

A particle holds each stratum's masses on the grid. Each step draws the pivot and β of one more transition,
in proportion to the mass that they leave.
"""

from typing import NamedTuple

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled
from ipcore.evidence.stratified.grid import AngleGrid, Shifts, Strata, shifted, source_at
from ipcore.evidence.stratified.last_step import TINY, choose, rejections
from ipcore.evidence.weights import effective_size, log_sum, normalised, systematic

_RESAMPLE_BELOW = 0.6  # of the particles, in effective size
_SOURCES = 16  # candidates for the pivot's angle, where a step is pinned


class PastStep(NamedTuple):
    """One transition of each particle's history."""

    parent: Ints  # its place among the particles of the step before, which is later in time
    time: Ints
    pivot: Ints
    beta: Ints
    pinned: Ints  # particles × strata: the intervals that the step was pinned to, or -1


def draw_histories(
    strata: Strata, grid: AngleGrid, mass: Floats, horizon: int, rng: np.random.Generator
) -> tuple[list[PastStep], Floats]:
    """Draw histories of `horizon` transitions, backward from `mass`, which is strata × particles × intervals.

    Returns the steps, the latest first, and the particles' log weights.
    """
    count = mass.shape[1]
    n, log_weight, steps = np.arange(count), np.zeros(count), []
    outcomes = grid.outcomes.reshape(len(strata), grid.size, -1)
    for _ in range(horizon):
        mass = (mass / (mass.sum(axis=2, keepdims=True) + TINY)).astype(np.float32) @ grid.null_noise
        time = rng.integers(0, len(strata.pivot_chance), n.shape)
        chance = strata.arm_chance[time].astype(np.float32)
        gains = _gains(mass @ outcomes, chance, len(strata.pivot_chance) * strata.pivot_chance[time])
        log_weight += np.log(gains.sum(axis=1))
        parent: Ints = n
        if effective_size(log_weight) < _RESAMPLE_BELOW * count:
            parent = systematic(normalised(log_weight), count, rng)
            mass, time, chance, gains = mass.take(parent, axis=1), time[parent], chance[parent], gains[parent]
            log_weight[:] = log_sum(log_weight) - np.log(count)
        beta, pivot = np.divmod(choose(gains, rng), len(strata))
        step = PastStep(parent, time, pivot, beta, np.full((count, len(strata)), -1))
        earlier = _shift_back(grid.shifts, mass, beta, chance) @ grid.arm_noise
        earlier[pivot, n] = (mass[pivot, n, None] @ grid.pivot[pivot, beta])[:, 0]
        if strata.link.bounded:
            log_weight += _pin(strata, grid, step, mass, earlier, rng)
        mass = earlier
        steps.append(step)
    return steps, log_weight


def priors_given(strata: Strata, grid: AngleGrid, steps: list[PastStep], particles: Ints) -> Floats:
    """Particles × strata × intervals: π1 given each history, which starts from the Jeffreys prior."""
    prior: Floats = np.ones((len(strata), len(particles), grid.size), np.float32)
    n = np.arange(len(particles))
    for step in reversed(steps):
        parent, time, pivot, beta, pinned = (part[particles] for part in step)
        chance = strata.arm_chance[time].astype(np.float32)
        later = _shift_forward(grid.shifts, prior @ grid.arm_noise.swapaxes(1, 2), beta, chance)
        later[pivot, n] = (grid.pivot[pivot, beta] @ prior[pivot, n, :, None])[..., 0]
        which = pinned[:, 0] >= 0
        later[:, which] = pinned[which].T[..., None] == np.arange(grid.size)
        prior = later @ grid.null_noise.swapaxes(1, 2)
        prior /= prior.max(axis=2, keepdims=True) + TINY
        particles = parent
    return prior.swapaxes(0, 1).astype(float)


def _pin(
    strata: Strata, grid: AngleGrid, step: PastStep, mass: Floats, earlier: Floats, rng: np.random.Generator
) -> Floats:
    """Under the log link, divide a step by c(z), which ties the strata together. Returns the log weights.

    1/c is 1 + (1/c - 1). The first term leaves the particle as it is. The second is estimated at one draw of
    all the angles, and fixes the particle at that draw. One of the two is kept, in proportion to its size.
    """
    count, size, pivot = len(step.pivot), grid.size, step.pivot
    n, s = np.arange(count), np.arange(len(strata))
    source, target = _draw_shifts(grid.shifts, mass, step.beta, strata.arm_chance[step.time], rng)
    pivots = mass[pivot, n, None] * grid.outcomes[pivot, :, 2:, step.beta].swapaxes(1, 2)
    target[n, pivot] = choose(pivots.reshape(count, -1), rng)
    arm, interval = np.divmod(target, size)
    source[n, pivot] = interval[n, pivot]
    angle = grid.edges[s, interval] + np.diff(grid.edges)[s, interval] * rng.random(arm.shape)
    after = np.repeat(angle[..., None], 2, axis=2)
    offsets = strata.offsets(grid.beta)[pivot, step.beta, arm[n, pivot]]
    after[n, pivot, 1 - arm[n, pivot]] = shifted(strata, angle[n, pivot], offsets)
    before = _draw_sources(strata.noise, strata.kappa, after, arm, pivot, rng)
    failed = rejections(strata.sizes, strata.contrast, before, after, arm, pivot, rng)
    which = rng.random(count) * (1 + failed) > 1
    step.pinned[which] = source[which]
    inside = before[which].T[..., None] < grid.edges[:, None]
    earlier[:, which] = np.diff(inside)
    return np.log1p(failed)


@compiled
def _gains(outcomes: Floats, arm_chance: Floats, pivot_chance: Floats) -> Floats:
    """Each particle's weight for each choice of β and of the pivot, the stratum with both arms in the basis.

    It is the probability of the choice, times the product over the strata of the mass that would remain.
    `outcomes` is strata × particles × (4 × values of β): each arm's mass if it is alone in the basis, then
    the two parts of the mass as the pivot. Returns particles × (values of β × strata).
    """
    count, particles, values = len(outcomes), len(arm_chance), outcomes.shape[2] // 4
    gains = np.empty((particles, values * count))
    for n in range(particles):
        for b in range(values):
            product = 1.0
            for s in range(count):
                single = arm_chance[n, s, 0] * outcomes[s, n, b] + TINY
                single += arm_chance[n, s, 1] * outcomes[s, n, values + b]
                both = outcomes[s, n, 2 * values + b] + outcomes[s, n, 3 * values + b]
                gains[n, b * count + s] = pivot_chance[n, s] * both / single
                product *= single
            for s in range(count):
                gains[n, b * count + s] *= product
    return gains


@compiled
def _shift_back(shifts: Shifts, mass: Floats, beta: Ints, chance: Floats) -> Floats:
    """Map each particle's masses backward through the change of angle that its β causes between the arms.

    `mass` is strata × particles × intervals, and `beta` holds positions on the grid of β. `chance` is each
    arm's probability of being in the basis, as particles × strata × arms. Returns strata × particles × (arms
    × intervals).
    """
    count, particles, size = mass.shape
    moved = np.zeros((count, particles, 2 * size), np.float32)
    for s in range(count):
        for n in range(particles):
            source, target, weight = (
                shifts.source[s, beta[n]],
                shifts.target[s, beta[n]],
                shifts.weight[s, beta[n]],
            )
            start, end, half = mass[s, n], moved[s, n], len(weight) // 2
            for arm in range(2):
                share = chance[n, s, arm]
                for i in range(np.uint64(arm * half), np.uint64((arm + 1) * half)):
                    end[target[i]] += share * weight[i] * start[source[i]]
    return moved


@compiled
def _shift_forward(shifts: Shifts, density: Floats, beta: Ints, chance: Floats) -> Floats:
    """The transpose of `_shift_back`: map densities by arm and interval to strata × particles × intervals."""
    count, particles, size = len(density), len(beta), density.shape[2] // 2
    moved = np.zeros((count, particles, size), np.float32)
    for s in range(count):
        for n in range(particles):
            source, target, weight = (
                shifts.source[s, beta[n]],
                shifts.target[s, beta[n]],
                shifts.weight[s, beta[n]],
            )
            for i in range(len(weight)):
                share = chance[n, s, int(target[i] >= size)]
                moved[s, n, source[i]] += share * weight[i] * density[s, n, target[i]]
    return moved


@compiled
def _draw_shifts(
    shifts: Shifts, mass: Floats, beta: Ints, chance: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Particles × strata: the source and the target of one entry, in proportion to the mass that it moves."""
    count, particles, size = mass.shape
    sources, targets = np.empty((particles, count), np.int64), np.empty((particles, count), np.int64)
    running = np.empty(shifts.weight.shape[2])
    for s in range(count):
        for n in range(particles):
            source, target, weight = (
                shifts.source[s, beta[n]],
                shifts.target[s, beta[n]],
                shifts.weight[s, beta[n]],
            )
            total = 0.0
            for i in range(len(weight)):
                total += chance[n, s, int(target[i] >= size)] * weight[i] * mass[s, n, source[i]]
                running[i] = total
            i, wanted = 0, (1 - rng.random()) * total
            while running[i] < wanted:
                i += 1
            sources[n, s], targets[n, s] = source[i], target[i]
    return sources, targets


@compiled
def _draw_sources(
    noise: Floats, kappa: Floats, after: Floats, arms: Ints, pivots: Ints, rng: np.random.Generator
) -> Floats:
    """Draw the angles under the null model from which the arms' angles `after` came: particles × strata."""
    before = np.empty(arms.shape)
    for n, pivot in enumerate(pivots):
        for s in range(arms.shape[1]):
            total = 0.0
            for node in range(_SOURCES if s == pivot else 1):
                arm = node % 2 if s == pivot else arms[n, s]
                u, weight = source_at(noise, kappa, s, after[n, s, 0], after[n, s, 1], arm, rng.random())
                total += weight
                if rng.random() * total <= weight:
                    before[n, s] = u
    return before
