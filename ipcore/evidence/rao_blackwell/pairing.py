"""The Rao-Blackwell sum: the prior density that training samples give to draws of θ near the data.

With its sizes and successes summed out, a training sample on rows S, drawn at angles u, gives θ the density

    K = |det X_S| Π j(η_i) H_Ni(u_i, u'_i)

Most samples give the data almost none, so they are screened first.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import add_noise, at_eta, transfer
from ipcore.chain.packed import PackedModel, combine, highest_eta
from ipcore.chain.transition import Trace
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled
from ipcore.evidence.importance import Anchor
from ipcore.evidence.rao_blackwell.validity import RegionSample, divided_by_validity
from ipcore.evidence.weights import systematic

BLOCK = 16  # draws of θ that a screened sample meets at a time


@compiled
def perturbed(model: PackedModel, rows: Ints, angles: Floats, rng: np.random.Generator) -> Floats:
    """Add a training sample's noise to angles, which are points × rows. H is symmetric, so this also steps
    backward.
    """
    after = np.empty_like(angles)
    for n in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            after[n, i] = add_noise(model.noise, model.size_index[rows[n, i]], angles[n, i], rng.random())
    return after


@compiled
def log_transfer(model: PackedModel, rows: Ints, before: Floats, after: Floats) -> Floats:
    """log H_N(before, after) for arrays of points × rows."""
    logs = np.empty_like(before)
    for n in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            logs[n, i] = np.log(
                transfer(model.kappa, model.size_index[rows[n, i]], before[n, i], after[n, i])
            )
    return logs


def inside(model: PackedModel, theta: Floats) -> np.ndarray:
    """Which columns of θ the model's link allows."""
    return np.isfinite(theta).all(axis=0) & (highest_eta(model.constraints, np.ascontiguousarray(theta)) < 0)


class Pool(NamedTuple):
    """Weighted draws of θ, in blocks. The mean of weight × prior(θ) is the marginal likelihood."""

    theta: Floats  # blocks × coefficients × BLOCK
    log_weight: Floats  # blocks × BLOCK, less `log_scale`
    log_scale: float
    alive: Ints  # which of the draws that were given are here


class Paired(NamedTuple):
    """The terms of one Rao-Blackwell sum, as logs, grouped in three ways for their effective sizes."""

    by_sample: Floats  # the log contribution of each training sample that was kept
    by_basis: Floats  # the same total, split by the bases that samples share
    by_draw: Floats  # and by the draws that are alive
    work: float


def pool_of(theta: Floats, log_weight: Floats) -> Pool:
    """Arrange weighted columns of θ in blocks.

    Draws of no weight are left out, and the last block is padded.
    """
    alive = np.flatnonzero(np.isfinite(log_weight))
    blocks = max(1, -(-len(alive) // BLOCK))
    top = float(log_weight[alive].max(initial=-1e300))
    padded_theta, padded_weight = np.zeros((len(theta), blocks * BLOCK)), np.full(blocks * BLOCK, -np.inf)
    padded_theta[:, : len(alive)], padded_weight[: len(alive)] = theta[:, alive], log_weight[alive] - top
    return Pool(
        np.ascontiguousarray(padded_theta.reshape(-1, blocks, BLOCK).transpose(1, 0, 2)),
        padded_weight.reshape(blocks, BLOCK),
        top + np.log(blocks * BLOCK / len(log_weight)),
        alive,
    )


def screened(log_score: Floats, keep: float, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Pick about the share `keep` of the positions, in proportion to their scores.

    Returns the picks, and the log of the number of times that each was expected, by which its term must be
    divided. That number is capped at about `most`.
    """
    chance = np.exp(log_score - log_score.max())
    chance = np.minimum(chance * (keep * len(chance) / chance.sum()), most)
    count = max(1, round(chance.sum()))
    chance *= count / chance.sum()
    picks = systematic(chance, count, rng)
    return picks, np.log(chance[picks])


def pair_up(
    model: PackedModel,
    trace: Trace,
    anchor: Anchor,
    pool: Pool,
    keep: float,
    temper: float,
    rng: np.random.Generator,
    owners: Ints | None,
    samples: Sequence[RegionSample],
) -> Paired:
    """An unbiased estimate of the sum, over the trace's training samples, of the pool's mean of weight × K.

    About `keep` of the samples are evaluated, with chances that follow their scores to the power `temper`. A
    power below 1 guards against a wrong score. Samples with one entry in `owners` are copies of one state,
    and count as one. Under the log link, `samples` serve to estimate the chance of a valid draw.
    """
    bounded, k = len(model.constraints) > 0, trace.rows.shape[1]
    log_score = _scores(model, trace, anchor)
    # Under a bounded link a small determinant is made up for by a small chance of validity.
    guess = (log_score - trace.log_det[:, None] if bounded else log_score).ravel()
    picks, log_chance = screened(temper * guess, keep, 64, rng)
    log_factor = log_score.ravel()[picks] - log_chance
    top = log_factor.max()
    sums, by_draw, drawn, after, work = _pairs(
        model, trace, anchor, pool, picks, np.exp(log_factor - top), rng
    )
    if bounded:  # c(z) depends on both ends of the step, so one draw of each block stands for it all
        bases, chains = np.divmod(picks, log_score.shape[1])
        with np.errstate(divide="ignore"):
            steps = trace.rows[bases], (trace.angles[bases, :, chains], after), np.log(sums)
        log_sums, spent = divided_by_validity(model, *steps, rng, samples)
        sums, work = np.exp(log_sums), work + spent
        by_draw = np.bincount(drawn, sums, by_draw.size).astype(float)
    labels = (picks, picks // log_score.shape[1]) if owners is None else (owners[picks],) * 2
    by_sample, by_basis = (
        np.add.reduceat(sums, np.flatnonzero(np.diff(label, prepend=-1))) for label in labels
    )
    work += log_score.size * (20 + 3 * k) + len(picks) * (50 + BLOCK * 4 * k)
    with np.errstate(divide="ignore"):
        logs = [np.log(part) + top + pool.log_scale for part in (by_sample, by_basis, by_draw.ravel())]
    return Paired(logs[0], logs[1], logs[2][: len(pool.alive)], work)


@compiled
def _scores(model: PackedModel, trace: Trace, anchor: Anchor) -> Floats:
    """For bases × chains, the log of each training sample's weight × its density K at the middle of the
    posterior.
    """
    rows, angles, kappa = trace.rows, trace.angles, model.kappa
    bases, k, per_basis = angles.shape
    scores, running = trace.log_weight.copy(), np.ones(per_basis)
    for b in range(bases):
        shared = trace.log_det[b]
        for i in range(k):
            row = rows[b, i]
            size, middle = model.size_index[row], anchor.angle[row]
            shared += anchor.log_j[row]
            for chain in range(per_basis):
                running[chain] *= transfer(kappa, size, angles[b, i, chain], middle)
            if i % 16 == 15 or i == k - 1:  # before the product can underflow
                for chain in range(per_basis):
                    scores[b, chain] += np.log(running[chain]) + shared
                    running[chain] = 1.0
                shared = 0.0
    return scores


@compiled
def _pairs(
    model: PackedModel,
    trace: Trace,
    anchor: Anchor,
    pool: Pool,
    picks: Ints,
    factors: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Ints, Floats, float]:
    """Evaluate each picked training sample on one block of the pool. K is taken relative to the score, which
    is in `factors`.

    Returns the sums by pick and by draw; under the log link, one draw for each pick, with its angles on the
    pick's rows; and the work.
    """
    rows, angles, kappa, to_angle, log_j = trace.rows, trace.angles, model.kappa, model.angle, model.log_j
    _, k, per_basis = angles.shape
    sums, by_draw = np.zeros(len(picks)), np.zeros(pool.log_weight.shape)
    targets, eta, base, terms = np.empty((k, BLOCK)), np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    drawn = np.empty(len(picks) if len(model.constraints) else 0, np.int64)
    after = np.empty((len(drawn), k))
    work, block = 0.0, int(rng.random() * len(by_draw))
    for n in range(len(picks)):
        b, chain = divmod(picks[n], per_basis)
        if n == 0 or b != picks[n - 1] // per_basis or picks[n] == picks[n - 1]:
            block = (block + 1) % len(by_draw)
            for m in range(BLOCK):
                base[m] = pool.log_weight[block, m]
            for i in range(k):
                combine(model.design, rows[b, i], pool.theta[block], eta)
                for m in range(BLOCK):
                    targets[i, m] = at_eta(to_angle, eta[m])
                    base[m] += at_eta(log_j, eta[m]) - anchor.log_j[rows[b, i]]
            for m in range(BLOCK):
                base[m] = np.exp(base[m]) / BLOCK
            work += BLOCK * (10 + 5 * k)
        for m in range(BLOCK):
            terms[m] = base[m] * factors[n]
        for i in range(k):
            size, u = model.size_index[rows[b, i]], angles[b, i, chain]
            scale = 1 / transfer(kappa, size, u, anchor.angle[rows[b, i]])
            for m in range(BLOCK):
                terms[m] *= transfer(kappa, size, u, targets[i, m]) * scale
        if len(drawn):
            chosen = _pick(terms, rng.random())
            drawn[n] = block * BLOCK + chosen
            for i in range(k):
                after[n, i] = targets[i, chosen]
        for m in range(BLOCK):
            sums[n] += terms[m]
            by_draw[block, m] += terms[m]
    return sums, by_draw, drawn, after, work


@compiled
def _pick(terms: Floats, share: float) -> int:
    """One position, with a chance in proportion to its term."""
    chosen, left = 0, share * terms.sum() - terms[0]
    while left > 0 and chosen < len(terms) - 1:
        chosen += 1
        left -= terms[chosen]
    return chosen
