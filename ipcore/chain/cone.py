"""A bounded link: the posterior of a training sample z, cut to the cone where every risk is below 1.

On the rows of the basis, the η_i = log p_i are independent logs of Beta(a_i, b_i) draws. The cut keeps
those with constraints · η < 0, which happens with chance c(z). Rejection is tried first, because it is exact.
Slice sampling stands behind it, so that the cost has a bound however small c(z) is.
"""

import math
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.packed import PackedModel
from ipcore.compiled import compiled

_TRIES_TO_DRAW = 100
_SWEEPS_TO_DRAW = 12
_TRIES_TO_MEASURE = 2000
_DESCENTS = 8
_SWEEPS_A_LEVEL = 4
_MOST_LEVELS = 400


class Cone(NamedTuple):
    """The cut in the coordinates η of one basis."""

    directions: Floats  # lines to move along: the axes of η, then those of θ, which suit a thin cone
    slopes: Floats  # directions × constraints: the change in each wall's η along each line
    shapes: Floats  # a and b for each row
    work: Floats  # a running count, in nanoseconds of a typical core


@compiled
def cone_of(model: PackedModel, rows: Ints, inverse: Floats) -> Cone:
    k, constraints = len(rows), model.constraints
    directions, slopes = np.zeros((2 * k, k)), np.zeros((2 * k, len(constraints)))
    for i in range(k):
        directions[i, i] = 1
        for j in range(k):
            directions[k + j, i] = model.design[rows[i], j]
        for wall in range(len(constraints)):
            slopes[k + i, wall] = constraints[wall, i]
            for j in range(k):
                slopes[i, wall] += constraints[wall, j] * inverse[j, i]
    return Cone(directions, slopes, np.empty((2, k)), np.full(1, float(k * k * len(constraints))))


@compiled
def is_valid(slopes: Floats, eta: Floats) -> bool:
    for wall in range(slopes.shape[1]):
        height = 0.0
        for i in range(len(eta)):
            height += slopes[i, wall] * eta[i]
        if height >= 0:
            return False
    return True


@compiled
def recall_training_sample(
    cone: Cone, i: int, size: int, u: float, v: float, rng: np.random.Generator
) -> None:
    """Draw row i's q and s, given that they took the angle from u to v, and set its beta shapes.

    Their law is proportional to c_q cos^2q(u - v) Binomial(2s | 2q, sin u sin v / cos(u - v)).
    """
    decay = max(-2 * np.log(max(np.cos(u - v), 1e-150)), 1e-12)
    share = min(max(np.sin(u) * np.sin(v) / np.cos(u - v), 0.0), 1.0)
    # c_q grows like √q. Its tangent bound, with half the decay, leaves a geometric proposal.
    touch = min(float(size), max(1 / decay, 1.0))
    rate = decay - 0.5 / touch + 1e-14
    while True:
        q = min(size, 1 + int(-np.log1p(rng.random() * np.expm1(-rate * size)) / rate))
        log_c = math.lgamma(q + 1) - math.lgamma(q + 0.5) if q < 10_000 else np.log(q) / 2
        if np.log(rng.random()) < log_c - 0.121 - np.log(touch) / 2 - (q / touch - 1) / 2:
            twice = rng.binomial(2 * q, share)
            if twice % 2 == 0:
                break
    cone.shapes[0, i], cone.shapes[1, i] = twice / 2 + 0.5, q - twice / 2 + 0.5
    cone.work[0] += 300


@compiled
def draw_inside(cone: Cone, eta: Floats, rng: np.random.Generator) -> None:
    """Set η to a draw from the cut posterior."""
    if _reject(cone, eta, _TRIES_TO_DRAW, rng) <= _TRIES_TO_DRAW:
        return
    # Equal risks are always valid, so start on the way from them to the last draw.
    flat = eta.mean()
    heights = _heights(cone.slopes, eta)
    share = 0.9 * flat / (flat - heights.max())
    for i in range(len(eta)):
        eta[i] = flat + share * (eta[i] - flat)
    _sweep(cone, eta, _heights(cone.slopes, eta), 0.0, _SWEEPS_TO_DRAW, rng)


@compiled
def validity_factor(
    model: PackedModel, rows: Ints, inverse: Floats, before: Floats, after: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """What the cut multiplies the density of a step between these angles by, without bias; and the work."""
    cone = cone_of(model, rows, inverse)
    for i in range(len(rows)):
        recall_training_sample(cone, i, model.repeats[rows[i]], before[i], after[i], rng)
    factor = inverse_validity(cone, rng)
    return factor, cone.work[0]


@compiled
def inverse_validity(cone: Cone, rng: np.random.Generator) -> float:
    """An unbiased estimate of 1 / c(z): the tries until a valid draw.

    Where the tries run out, the expected number still to come is 1 / c(z) again, found by descent: draw
    again and again below the height of the last draw's highest wall. The levels that n descents pass on
    the way to 0 are Poisson with mean -n log c, so (1 + 1/n) to their number has mean 1 / c.
    """
    eta = np.empty(cone.shapes.shape[1])
    tries = _reject(cone, eta, _TRIES_TO_MEASURE, rng)
    if tries <= _TRIES_TO_MEASURE:
        return float(tries)
    levels = 0
    for _ in range(_DESCENTS):
        _reject(cone, eta, 1, rng)
        heights = _heights(cone.slopes, eta)
        while heights.max() >= 0 and levels < _DESCENTS * _MOST_LEVELS:
            _sweep(cone, eta, heights, heights.max(), _SWEEPS_A_LEVEL, rng)
            levels += 1
    return _TRIES_TO_MEASURE + (1 + 1 / _DESCENTS) ** levels


@compiled
def _reject(cone: Cone, eta: Floats, limit: int, rng: np.random.Generator) -> int:
    """The number of the first valid draw, which is left in η; or limit + 1."""
    shapes, slopes = cone.shapes, cone.slopes
    tries = 1
    while tries <= limit:
        for i in range(len(eta)):
            eta[i] = -np.log1p(_gamma(shapes[1, i], rng) / _gamma(shapes[0, i], rng))
        if is_valid(slopes, eta):
            break
        tries += 1
    cone.work[0] += tries * len(eta) * 50
    return tries


@compiled
def _gamma(shape: float, rng: np.random.Generator) -> float:
    return rng.standard_normal() ** 2 / 2 if shape == 0.5 else rng.standard_gamma(shape)


@compiled
def _heights(slopes: Floats, eta: Floats) -> Floats:
    heights = np.zeros(slopes.shape[1])
    for i in range(len(eta)):
        for wall in range(len(heights)):
            heights[wall] += slopes[i, wall] * eta[i]
    return heights


@compiled
def _sweep(
    cone: Cone, eta: Floats, heights: Floats, level: float, sweeps: int, rng: np.random.Generator
) -> None:
    """Slice sampling along each direction in turn, with every wall held below `level`."""
    directions, slopes, shapes = cone.directions, cone.slopes, cone.shapes
    k = len(eta)
    for move in range(sweeps * 2 * k):
        line = move % (2 * k)
        low = -20 * rng.random()
        high = low + 20
        for wall in range(len(heights)):
            room, slope = max(level - heights[wall], 0.0), slopes[line, wall]
            if slope * high > room:
                high = room / slope
            if slope * low > room:
                low = room / slope
        floor = _log_density(shapes, eta, directions, line, 0.0) - rng.standard_exponential()
        step = 0.0
        for _ in range(60):
            trial = low + (high - low) * rng.random()
            if _log_density(shapes, eta, directions, line, trial) > floor:
                step = trial
                break
            low, high = (trial, high) if trial < 0 else (low, trial)
        for i in range(k):
            eta[i] += step * directions[line, i]
        for wall in range(len(heights)):
            heights[wall] += step * slopes[line, wall]
    cone.work[0] += sweeps * 2 * k * (60 + 25 * k + len(heights))


@compiled
def _log_density(shapes: Floats, eta: Floats, directions: Floats, line: int, step: float) -> float:
    """Of the rows that move along this line."""
    total = 0.0
    for i in range(len(eta)):
        if directions[line, i] != 0:
            moved = eta[i] + step * directions[line, i]
            if moved >= 0:
                return -np.inf
            total += shapes[0, i] * moved + (shapes[1, i] - 1) * np.log(-np.expm1(moved))
    return total
