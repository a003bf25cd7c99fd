"""A bounded link divides the density of a step by c(z), the chance that its draw was valid.

1 / c(z) is the expected number of tries until a valid draw. Where the first tries run out, 1 / c(z) more are
to be expected, and that is found by importance sampling if it can be.
"""

import math
from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats, Ints, Mask
from ipcore.chain.arcsine import at_eta
from ipcore.chain.log_link import beta_shapes, inverse_validity, region_of, reject
from ipcore.chain.packed import PackedModel, combine
from ipcore.compiled import compiled
from ipcore.evidence.envelope import RegionSample

_FIRST_TRIES = 20
_FEWEST_EFFECTIVE = 3  # draws, below which the reciprocal of their mean is too biased to use
_COPIES = 6  # training samples for each step; they differ in weight more than the steps do, and cost less
_ROUGH_DRAWS = 96  # which give c(z) to a factor of 2, and err towards too large a weight
_ALWAYS_KEPT = 0.97  # the quantile of the rough weights from which a training sample is sure to be measured
_LEAST_CHANCE = 0.015
# A descent that mixes badly can be thousands of times too high; importance sampling is seldom so far too low.
_MOST_OVER_SAMPLED = 5


def cut_weights(
    model: PackedModel,
    rows: Ints,
    angles: tuple[Floats, Floats],
    log_weight: Floats,
    rng: np.random.Generator,
    samples: Sequence[RegionSample] = (),
) -> tuple[Floats, float]:
    """The log weights of steps between these angles, divided by c(z); and the work.

    Each of the samples is larger than the one before, and serves where that one fails.
    """
    steps = np.flatnonzero(np.isfinite(log_weight))
    if not (len(model.constraints) and len(steps)):
        return log_weight, 0.0
    copies = _COPIES if samples else 1
    steps = steps.repeat(copies)
    weights = log_weight[steps] - np.log(copies)
    shapes = _training_samples(model.repeats[rows[steps]], angles[0][steps], angles[1][steps], rng)
    work = 300.0 * shapes[:, 0].size
    if samples:  # those that a rough c(z) shows to be light are thinned
        log_rough, _, spent = _log_validity(model, rows[steps], shapes, samples[0].first(_ROUGH_DRAWS))
        rough = weights - np.minimum(log_rough, 0)
        log_chance = np.clip(rough - np.quantile(rough, _ALWAYS_KEPT), np.log(_LEAST_CHANCE), 0)
        kept = rng.random(len(steps)) < np.exp(log_chance)
        steps, shapes, weights, work = steps[kept], shapes[kept], (weights - log_chance)[kept], work + spent
    rows = rows[steps]
    sampled, trusted, spent = _sampled_inverses(model, rows, shapes, samples)
    tries, more = _tries(model, rows, np.linalg.inv(model.design[rows]), shapes, sampled, trusted, rng)
    divided = np.full(len(log_weight), -np.inf)
    np.logaddexp.at(divided, steps, weights + np.log(tries))
    return divided, work + spent + more


def _sampled_inverses(
    model: PackedModel, rows: Ints, shapes: Floats, samples: Sequence[RegionSample]
) -> tuple[Floats, Mask, float]:
    """1 / c(z) by importance sampling, whether enough draws carry it, and the work."""
    inverses, trusted, work = np.full(len(rows), np.inf), np.zeros(len(rows), bool), 0.0
    for sample in samples:
        left = np.flatnonzero(~trusted)
        log_c, effective, spent = _log_validity(model, rows[left], shapes[left], sample)
        bias = 1 + 1 / effective - 1 / len(sample.log_density)  # of a reciprocal, to its leading term
        inverses[left], trusted[left] = np.exp(np.minimum(-log_c, 600)) / bias, effective >= _FEWEST_EFFECTIVE
        work += spent
    return inverses, trusted, work


@compiled
def _training_samples(sizes: Ints, before: Floats, after: Floats, rng: np.random.Generator) -> Floats:
    """For each step, the beta shapes a and b on each row."""
    shapes = np.empty((len(sizes), 2, sizes.shape[1]))
    for n in range(len(sizes)):
        for i in range(sizes.shape[1]):
            shapes[n, 0, i], shapes[n, 1, i] = beta_shapes(sizes[n, i], before[n, i], after[n, i], rng)
    return shapes


def _log_validity(
    model: PackedModel, rows: Ints, shapes: Floats, sample: RegionSample
) -> tuple[Floats, Floats, float]:
    """log c(z) by importance sampling, the effective number of draws behind it, and the work."""
    log_means, effective = _mean_densities(model, rows, shapes, sample)
    k = rows.shape[1]
    work = len(rows) * (100 * k + len(sample.log_density) * (8 + k * (2.5 + k / 8)))
    return log_means + np.linalg.slogdet(model.design[rows])[1], effective, work


@compiled
def _mean_densities(
    model: PackedModel, rows: Ints, shapes: Floats, sample: RegionSample
) -> tuple[Floats, Floats]:
    count, design, log_q = len(sample.log_density), model.design, model.log_q
    log_means, effective = np.empty(len(rows)), np.empty(len(rows))
    eta, log_weights = np.empty(count), np.empty(count)
    for n in range(len(rows)):
        for m in range(count):
            log_weights[m] = -sample.log_density[m]
        log_constant = 0.0
        for i in range(rows.shape[1]):
            a, b = shapes[n, 0, i], shapes[n, 1, i]
            log_constant += math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
            combine(design, rows[n, i], sample.theta, eta)
            for m in range(count):
                log_weights[m] += a * eta[m] + (b - 1) * at_eta(log_q, eta[m])
        top, total, squares = log_weights.max(), 0.0, 0.0
        for m in range(count):
            weight = np.exp(log_weights[m] - top)
            total, squares = total + weight, squares + weight * weight
        log_means[n], effective[n] = log_constant + top + np.log(total / count), total**2 / squares
    return log_means, effective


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
