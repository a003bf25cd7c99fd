"""The log link: the posterior of a training sample z, truncated to the region where every risk is below 1.

On the rows of the basis, the η_i = log p_i are independent logs of Beta(a_i, b_i) draws. The truncation keeps
those with constraints · η < 0, which happens with chance c(z). Rejection is tried first, because it is exact.
Slice sampling (Neal, 2003) stands behind it, so that the cost has a bound however small c(z) is.
"""

import math
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import at_eta
from ipcore.chain.packed import PackedModel, combine
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled

_TRIES_TO_DRAW = 30  # beyond these, the sweeps cost less than waiting
_SWEEPS_TO_DRAW = 8  # after which the start is forgotten
_TRIES_TO_MEASURE = 2000  # which cost about as much as the nested sampling
_NESTED_RUNS = 8
_SWEEPS_A_LEVEL = 4
_MOST_LEVELS = 400


class Region(NamedTuple):
    """The valid region, in the coordinates η of the rows of one basis."""

    directions: Floats  # lines to move along: the axes of η, then those of θ, which suit a thin region
    slopes: Floats  # directions × constraints: the change in each constraint's η along each line
    shapes: Floats  # a and b for each row
    log_q: Floats  # the link's table of log(1 - p)
    work: Floats  # a running count, in nanoseconds of a typical core


@compiled
def region_of(model: PackedModel, rows: Ints, inverse: Floats) -> Region:
    """The valid region for the basis with these rows, whose X_S has this inverse."""
    k, constraints = len(rows), model.constraints
    lines = 2 * k + len(model.bulk_gram)
    directions, slopes = np.zeros((lines, k)), np.zeros((lines, len(constraints)))
    for i in range(k):
        directions[i, i] = 1
        for j in range(k):
            directions[k + j, i] = model.design[rows[i], j]
        for at in range(len(constraints)):
            slopes[k + i, at] = constraints[at, i]
    for i in range(k):
        combine(inverse.T, i, slopes[k : 2 * k], slopes[i])
    if len(model.bulk_gram):
        _add_bulk_lines(model, rows, directions, slopes)
    work = np.full(1, k * (1 + k / 8) * len(constraints))
    return Region(directions, slopes, np.empty((2, k)), model.log_q, work)


@compiled
def _add_bulk_lines(model: PackedModel, rows: Ints, directions: Floats, slopes: Floats) -> None:
    """Fill in k more lines, which are orthonormal over the bulk of the rows and this basis.

    A far row sets the scale of its column's axis. Along that axis, a step would hardly move the other rows.
    """
    k, design, gram = len(rows), model.design, model.bulk_gram.copy()
    lines = directions[2 * k :]
    for i in range(k):
        for j in range(k):
            lines[j, i] = directions[k + j, i]
    for row in rows:
        for i in range(k):
            for j in range(k):
                gram[i, j] += design[row, i] * design[row, j] / k
    for j in range(k):  # Gram-Schmidt, as a Cholesky factorisation that is applied to the lines as it goes
        root = np.sqrt(max(gram[j, j], 1e-300))
        for i in range(k):
            lines[j, i] /= root
        for later in range(j + 1, k):
            along = gram[j, later] / root
            for i in range(k):
                lines[later, i] -= along * lines[j, i]
                gram[later, i] -= along * gram[j, i] / root
        combine(lines, j, slopes[:k], slopes[2 * k + j])


@compiled
def is_valid(slopes: Floats, eta: Floats) -> bool:
    """Whether every pattern's risk is below 1 when the basis has these η."""
    for at in range(slopes.shape[1]):
        log_risk = 0.0
        for i in range(len(eta)):
            log_risk += slopes[i, at] * eta[i]
        if log_risk >= 0:
            return False
    return True


@compiled
def recall_training_sample(
    region: Region, i: int, size: int, u: float, v: float, rng: np.random.Generator
) -> None:
    """Draw the training sample that took row i from angle u to angle v, and store its beta shapes in the
    region.
    """
    region.shapes[0, i], region.shapes[1, i] = beta_shapes(size, u, v, rng)
    region.work[0] += 300


@compiled
def beta_shapes(size: int, u: float, v: float, rng: np.random.Generator) -> tuple[float, float]:
    """Draw a training sample (q, s) given that it took an angle from u to v. Returns s + ½ and q - s + ½.

    The law of (q, s) is proportional to c_q cos^2q(u - v) Binomial(2s | 2q, sin u sin v / cos(u - v)), for q
    up to `size`.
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
                return twice / 2 + 0.5, q - twice / 2 + 0.5


@compiled
def draw_inside(region: Region, eta: Floats, rng: np.random.Generator) -> None:
    """Overwrite η with a draw from the truncated posterior."""
    if reject(region, eta, _TRIES_TO_DRAW, rng) <= _TRIES_TO_DRAW:
        return
    # Equal risks are always valid, so start on the way from them to the last draw.
    flat = eta.mean()
    log_risks = _log_risks(region.slopes, eta)
    share = 0.9 * flat / (flat - log_risks.max())
    for i in range(len(eta)):
        eta[i] = flat + share * (eta[i] - flat)
    _sweep(region, eta, _log_risks(region.slopes, eta), 0.0, _SWEEPS_TO_DRAW, rng)


@compiled
def inverse_validity(region: Region, rng: np.random.Generator) -> float:
    """An estimate of 1 / c(z), which is the expected number of tries until a valid draw.

    Where the tries run out, the expected number still to come is 1 / c(z) again. That is found by nested
    sampling: each draw must have a lower highest log risk than the last. The number of draws that n such runs
    make before they reach 0 is Poisson with mean -n log c, so (1 + 1/n) to that number has mean 1 / c.
    """
    eta = np.empty(region.shapes.shape[1])
    tries = reject(region, eta, _TRIES_TO_MEASURE, rng)
    if tries <= _TRIES_TO_MEASURE:
        return float(tries)
    levels = 0
    for _ in range(_NESTED_RUNS):
        reject(region, eta, 1, rng)
        log_risks = _log_risks(region.slopes, eta)
        while log_risks.max() >= 0 and levels < _NESTED_RUNS * _MOST_LEVELS:
            _sweep(region, eta, log_risks, log_risks.max(), _SWEEPS_A_LEVEL, rng)
            levels += 1
    return _TRIES_TO_MEASURE + (1 + 1 / _NESTED_RUNS) ** levels


@compiled
def reject(region: Region, eta: Floats, limit: int, rng: np.random.Generator) -> int:
    """Draw η from the untruncated posterior until it is valid. Returns the number of tries, or limit + 1 if
    none was valid.
    """
    shapes, slopes = region.shapes, region.slopes
    tries = 1
    while tries <= limit:
        for i in range(len(eta)):
            eta[i] = log_beta(shapes[0, i], shapes[1, i], rng)
        if is_valid(slopes, eta):
            break
        tries += 1
    region.work[0] += tries * len(eta) * 50
    return tries


@compiled
def log_beta(a: float, b: float, rng: np.random.Generator) -> float:
    """The log of a Beta(a, b) draw, which keeps its digits near 0 and near 1."""
    return -np.log1p(_gamma(b, rng) / _gamma(a, rng))


@compiled
def _gamma(shape: float, rng: np.random.Generator) -> float:
    return rng.standard_normal() ** 2 / 2 if shape == 0.5 else rng.standard_gamma(shape)


@compiled
def _log_risks(slopes: Floats, eta: Floats) -> Floats:
    """The log risk of each constraining pattern when the basis has these η."""
    log_risks = np.zeros(slopes.shape[1])
    for i in range(len(eta)):
        for at in range(len(log_risks)):
            log_risks[at] += slopes[i, at] * eta[i]
    return log_risks


@compiled
def _sweep(
    region: Region, eta: Floats, log_risks: Floats, level: float, sweeps: int, rng: np.random.Generator
) -> None:
    """Slice sampling along each direction in turn, with every log risk held below `level`."""
    directions, slopes, shapes, log_q = region.directions, region.slopes, region.shapes, region.log_q
    k = len(eta)
    for move in range(sweeps * len(directions)):
        line = move % len(directions)
        low = -20 * rng.random()
        low, high = _room(slopes, line, log_risks, level, low, low + 20)
        first, last = (line, line + 1) if line < k else (0, k)  # the rows that move
        floor, step, trial = 0.0, 0.0, 0.0
        for attempt in range(60):
            log_density = 0.0
            for i in range(first, last):
                moved = eta[i] + trial * directions[line, i]
                inside = shapes[0, i] * moved + (shapes[1, i] - 1) * at_eta(log_q, moved)
                log_density += inside if moved < 0 else -np.inf
            if attempt == 0:
                floor = log_density - rng.standard_exponential()
            elif log_density > floor:
                step = trial
                break
            else:
                low, high = (trial, high) if trial < 0 else (low, trial)
            trial = low + (high - low) * rng.random()
        for i in range(first, last):
            eta[i] += step * directions[line, i]
        for at in range(len(log_risks)):
            log_risks[at] += step * slopes[line, at]
    region.work[0] += sweeps * len(directions) * (60 + 10 * k + len(log_risks) / 4)


@compiled
def _room(
    slopes: Floats, line: int, log_risks: Floats, level: float, low: float, high: float
) -> tuple[float, float]:
    """The steps along a line, within `low` to `high`, that keep every log risk below `level`."""
    # Positive floats are in the same order as their bits, and the compiler vectorises only a maximum of
    # integers.
    down, up = np.float64(-1 / low).view(np.int64), np.float64(1 / high).view(np.int64)
    for at in range(len(log_risks)):
        # This is 1 / the step at which the constraint is met.
        rate = slopes[line, at] / max(level - log_risks[at], 1e-300)
        down, up = max(down, np.float64(-rate).view(np.int64)), max(up, np.float64(rate).view(np.int64))
    return -1 / np.int64(down).view(np.float64), 1 / np.int64(up).view(np.float64)
