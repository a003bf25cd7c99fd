"""Under the log link, the density of a step is divided by c(z), the chance that its draw had every risk below
1.

1 / c(z) is the expected number of tries until a valid draw, and is estimated by counting them. Where c(z) is
too small for that, it is found by importance sampling from an `Envelope`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.chain.log_link import beta_shapes, inverse_validity, region_of, reject
from ipcore.chain.packed import PackedModel, combine, highest_eta
from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.compiled import compiled
from ipcore.evidence import tuning
from ipcore.evidence.importance import StudentT

_FREEDOM = 5  # tails heavier than any training sample's posterior has
_FITTED_TO = 512  # draws
_DRAWS_EACH = 20  # times the square of the coefficients; 1% to 15% of them carry a training sample's sum
_RESERVE = 10  # times as many draws
_FIRST_TRIES = 20
_HOPELESS_TRIES = 200  # expected ones, from which the first few would tell nothing
_FEWEST_EFFECTIVE = 3  # draws, below which the reciprocal of their mean is too biased to use
_ROUGH_DRAWS = 96  # which give c(z) to a factor of 2, and err towards too large a weight
_ALWAYS_KEPT = 0.97  # the quantile of the rough weights from which a training sample is sure to be measured
_LEAST_CHANCE = 0.015
# Nested sampling that mixes badly can be thousands of times too high; importance sampling is seldom so far
# too low.
_MOST_OVER_SAMPLED = 5


class RegionSample(NamedTuple):
    """Draws of θ inside the valid region, with their log density. They serve for any training sample."""

    theta: Floats  # coefficients × draws
    log_density: Floats

    def first(self, count: int) -> "RegionSample":
        return RegionSample(self.theta[:, :count].copy(), self.log_density[:count])


@dataclass(frozen=True, eq=False)
class Envelope:
    """A density on the valid region that covers the posteriors of training samples like the data.

    Any slopes are valid if the intercept is low enough. So θ is written as its slopes and the log of the gap
    by which its highest log risk falls short of 0. Those coordinates have no bounds, and a Student t fits
    them.
    """

    constraints: Floats  # the first column, of the intercept, holds ones
    density: StudentT
    reserve: RegionSample  # for the one training sample in fifty that a fresh sample cannot measure

    @classmethod
    def of(cls, chain: Chain, which: int, posterior: Floats, rng: np.random.Generator) -> "Envelope":
        """Fit the envelope of model `which` to where one step of the chain takes its posterior draws."""
        model = chain.models[which]
        alone = replace(chain, models=(model, model))
        drawn = (
            next(alone.run(alone.start_at(posterior, _FITTED_TO, 1, rng), 1, rng))
            .traces[1]
            .theta[..., 0]
            .T.copy()
        )
        drawn[0] = np.log(np.maximum(-highest_eta(model.constraints, drawn), 1e-12))
        rough = StudentT(np.median(drawn, axis=1), np.diag(drawn.std(axis=1)), _FREEDOM)
        even = np.full(_FITTED_TO, 1 / _FITTED_TO)
        density = rough.fitted(drawn, even).fitted(drawn, even)
        return cls(model.constraints, density, _sample(model.constraints, density, _RESERVE, rng))

    @property
    def cost(self) -> float:
        return _DRAWS_EACH * self.constraints.size * self.constraints.shape[1] ** 2 / 5

    def samples(self, rng: np.random.Generator) -> tuple[RegionSample, RegionSample]:
        """A fresh sample, and the larger reserve for the training samples that it cannot measure."""
        return _sample(self.constraints, self.density, 1, rng), self.reserve


def _sample(constraints: Floats, density: StudentT, times: int, rng: np.random.Generator) -> RegionSample:
    """Draw values of θ that keep every risk below 1, with the log density of each.

    `density` gives the slopes, and the log of the intercept's distance below the highest that is allowed.
    """
    theta = density.draw(times * _DRAWS_EACH * constraints.shape[1] ** 2, rng)
    log_density = density.log_density(theta) - theta[0]
    log_gap, theta[0] = theta[0].copy(), 0
    theta[0] = -np.exp(np.minimum(log_gap, 30)) - highest_eta(constraints, theta)
    return RegionSample(theta, log_density)


def divided_by_validity(
    model: PackedModel,
    rows: Ints,
    angles: tuple[Floats, Floats],
    log_weight: Floats,
    rng: np.random.Generator,
    samples: Sequence[RegionSample] = (),
) -> tuple[Floats, float]:
    """Divide the weights of steps by estimates of their c(z). Returns the new log weights and the work.

    `rows` and both `angles`, before and after the step, are steps × rows of the basis. Each of the `samples`
    is larger than the one before, and serves where that one fails.
    """
    steps = np.flatnonzero(np.isfinite(log_weight))
    if not (len(model.constraints) and len(steps)):
        return log_weight, 0.0
    copies = tuning.VALIDITY_COPIES if samples else 1
    steps = steps.repeat(copies)
    weights = log_weight[steps] - np.log(copies)
    shapes = _training_samples(model.repeats[rows[steps]], angles[0][steps], angles[1][steps], rng)
    log_det = np.linalg.slogdet(model.design[rows[steps[::copies]]])[1].repeat(copies)
    work = 300.0 * shapes[:, 0].size
    if samples:  # those that a rough c(z) shows to be light are thinned
        log_rough, _, spent = _log_validity(
            model, rows[steps], log_det, shapes, samples[0].first(_ROUGH_DRAWS)
        )
        rough = weights - np.minimum(log_rough, 0)
        log_chance = np.clip(rough - np.quantile(rough, _ALWAYS_KEPT), np.log(_LEAST_CHANCE), 0)
        kept = rng.random(len(steps)) < np.exp(log_chance)
        steps, shapes, log_det = steps[kept], shapes[kept], log_det[kept]
        weights, work = (weights - log_chance)[kept], work + spent
    rows = rows[steps]
    sampled, trusted, spent = _sampled_inverses(model, rows, log_det, shapes, samples)
    tries, doubtful = sampled.copy(), ~trusted | (sampled < _HOPELESS_TRIES)
    inverses = np.linalg.inv(model.design[rows[doubtful]])
    tries[doubtful], more = _tries(
        model, rows[doubtful], inverses, shapes[doubtful], sampled[doubtful], trusted[doubtful], rng
    )
    divided = np.full(len(log_weight), -np.inf)
    np.logaddexp.at(divided, steps, weights + np.log(tries))
    return divided, work + spent + more


def _sampled_inverses(
    model: PackedModel, rows: Ints, log_det: Floats, shapes: Floats, samples: Sequence[RegionSample]
) -> tuple[Floats, Mask, float]:
    """For each training sample, 1 / c(z) by importance sampling and whether enough draws carry it; and the
    work.
    """
    inverses, trusted, work = np.full(len(rows), np.inf), np.zeros(len(rows), bool), 0.0
    for sample in samples:
        left = np.flatnonzero(~trusted)
        log_c, effective, spent = _log_validity(model, rows[left], log_det[left], shapes[left], sample)
        bias = 1 + 1 / effective - 1 / len(sample.log_density)  # of a reciprocal, to its leading term
        inverses[left], trusted[left] = np.exp(np.minimum(-log_c, 600)) / bias, effective >= _FEWEST_EFFECTIVE
        work += spent
    return inverses, trusted, work


@compiled
def _training_samples(sizes: Ints, before: Floats, after: Floats, rng: np.random.Generator) -> Floats:
    """Draw each step's training sample given both its ends. Returns the beta shapes, as steps × 2 × rows."""
    shapes = np.empty((len(sizes), 2, sizes.shape[1]))
    for n in range(len(sizes)):
        for i in range(sizes.shape[1]):
            shapes[n, 0, i], shapes[n, 1, i] = beta_shapes(sizes[n, i], before[n, i], after[n, i], rng)
    return shapes


def _log_validity(
    model: PackedModel, rows: Ints, log_det: Floats, shapes: Floats, sample: RegionSample
) -> tuple[Floats, Floats, float]:
    """log c(z) by importance sampling, the effective number of draws behind it, and the work."""
    log_means, effective = _mean_densities(model, rows, shapes, sample)
    k = rows.shape[1]
    work = len(rows) * (100 * k + len(sample.log_density) * (2 + k * (0.7 + k / 40)))
    return log_means + log_det, effective, work


@compiled
def _mean_densities(
    model: PackedModel, rows: Ints, shapes: Floats, sample: RegionSample
) -> tuple[Floats, Floats]:
    """For each training sample, the log mean of its posterior density over the sample's, without |det X_S|.

    Also returns the effective number of draws behind each mean. Single precision lets eight draws go at once.
    """
    count, theta = len(sample.log_density), sample.theta.astype(np.float32)
    log_means, effective = np.empty(len(rows)), np.empty(len(rows))
    row, eta = np.empty((1, len(theta)), np.float32), np.empty(count, np.float32)
    log_weights, start = np.empty(count, np.float32), (-sample.log_density).astype(np.float32)
    for n in range(len(rows)):
        for m in range(count):
            log_weights[m] = start[m]
        log_constant = 0.0
        for i in range(rows.shape[1]):
            a, b = shapes[n, 0, i], shapes[n, 1, i]
            log_constant += math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
            for j in range(len(theta)):
                row[0, j] = model.design[rows[n, i], j]
            combine(row, 0, theta, eta)
            events, others = np.float32(a), np.float32(b - 1)
            for m in range(count):
                log_weights[m] += events * eta[m] + others * log_one_less_exp(eta[m])
        top, total, squares = log_weights.max(), 0.0, 0.0
        for m in range(count):
            if log_weights[m] > top - 14:  # most draws add nothing, and their exponentials take time
                weight = np.exp(log_weights[m] - top)
                total, squares = total + weight, squares + weight * weight
        log_means[n], effective[n] = log_constant + top + np.log(total / count), total**2 / squares
    return log_means, effective


@compiled
def log_one_less_exp(eta: np.float32) -> np.float32:
    """log(1 - e^η) for η < 0, to six digits, by arithmetic alone so that the compiler can vectorise it."""
    one, two = np.float32(1), np.float32(2)
    y = eta if eta > np.float32(-16) else np.float32(-16)
    y = (y if y < np.float32(-1e-12) else np.float32(-1e-12)) * np.float32(1 / 128)
    less_one = y * (one + y * (np.float32(1 / 2) + y * (np.float32(1 / 6) + y * np.float32(1 / 24))))
    for _ in range(7):  # e^2y - 1 = (e^y - 1)(e^y + 1)
        less_one *= two + less_one
    # Split 1 - e^η into 2^exponent × a mantissa near 1, whose log is 2 artanh((mantissa - 1) / (mantissa +
    # 1)).
    bits = np.int32(np.float32(-less_one).view(np.int32) - np.int32(0x3F3504F3))
    mantissa = np.int32((bits & np.int32(0x007FFFFF)) + np.int32(0x3F3504F3)).view(np.float32)
    t = (mantissa - one) / (mantissa + one)
    series = two + t * t * (np.float32(2 / 3) + t * t * (np.float32(2 / 5) + t * t * np.float32(2 / 7)))
    return np.float32(np.int32(bits >> np.int32(23))) * np.float32(0.6931472) + t * series


@compiled
def _tries(
    model: PackedModel,
    rows: Ints,
    inverses: Floats,
    shapes: Floats,
    sampled: Floats,
    trusted: Mask,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """Estimate 1 / c(z) by counting tries.

    Where those run out, use the `sampled` value if it is `trusted`.
    """
    tries, eta, work = np.empty(len(rows)), np.empty(rows.shape[1]), 0.0
    for n in range(len(rows)):
        region = region_of(model, rows[n], inverses[n])
        for i in range(len(eta)):
            region.shapes[0, i], region.shapes[1, i] = shapes[n, 0, i], shapes[n, 1, i]
        tries[n] = reject(region, eta, _FIRST_TRIES, rng)
        if tries[n] > _FIRST_TRIES:
            more = sampled[n] if trusted[n] else inverse_validity(region, rng)
            tries[n] = _FIRST_TRIES + min(more, _MOST_OVER_SAMPLED * sampled[n])
        work += region.work[0] + 1000
    return tries, work
