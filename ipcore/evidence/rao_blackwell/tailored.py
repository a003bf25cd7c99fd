"""The Rao-Blackwell sum with a basis chosen for each pair of a state and a draw of θ.

With many patterns, a state agrees with the data on some rows and not on others, so one basis in thousands
carries the density that it gives to θ. The chain's basis does not depend on its state, so it can be drawn
again: each row by its factor in that density, with a weight that undoes the preference.
"""

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import at_eta, transfer
from ipcore.chain.basis import TOLERANCE, draw_bases, draw_batch
from ipcore.chain.packed import PackedModel, combine
from ipcore.chain.transition import Trace
from ipcore.compiled import compiled
from ipcore.evidence.anchor import Anchor
from ipcore.evidence.rao_blackwell.pairing import BLOCK, Paired, Pool, screened
from ipcore.evidence.rao_blackwell.reverse import cut_weights
from ipcore.evidence.weights import systematic

_PROBES = 4  # rows that screen a state, for each coefficient
_CANDIDATES = 8  # subjects that a basis is chosen from, for each coefficient
_VALIDATED = 1 / 8  # of the pairs, under a bounded link
_NOTHING = np.empty(0)


def pair_tailored(
    source: PackedModel,
    model: PackedModel,
    trace: Trace,
    anchor: Anchor,
    pool: Pool,
    keep: float,
    temper: float,
    rng: np.random.Generator,
) -> Paired:
    """Estimates the same sum as `pair_up`, from the states of the trace alone."""
    if not len(pool.alive):
        return Paired(_NOTHING, _NOTHING, _NOTHING, 0.0)
    k, per_basis = trace.angles.shape[1:]
    drawn = np.sort(draw_bases(model, 16, rng)[0].ravel())
    probes, counts = np.unique(drawn[systematic(np.ones(len(drawn)), _PROBES * k, rng)], return_counts=True)
    agreement = _agreement(source, model, trace.source, anchor, probes, counts / counts.sum())
    picks, log_chance = screened(
        temper * (trace.log_weight + 2 * k * np.log(agreement)).ravel(), keep, 8, rng
    )
    met = (rng.integers(len(pool.alive)) + np.arange(len(picks))) % len(pool.alive)
    states, draws = (
        trace.source[picks // per_basis, :, picks % per_basis],
        pool.theta[met // BLOCK, :, met % BLOCK],
    )
    rows, angles, log_det, log_density, work = tailor(source, model, states, draws, rng)
    terms: Floats = log_density + trace.log_weight.ravel()[picks] - log_chance + pool.log_weight.ravel()[met]
    terms += pool.log_scale + np.log(len(pool.alive) / pool.log_weight.size)
    work += agreement.size * (30 + len(probes) * (7 + k / 6)) + 100 * len(picks)
    if len(model.constraints):
        terms, spent = _over_validity(model, rows, angles, terms, terms - log_det, rng)
        work += spent
    by_sample = np.logaddexp.reduceat(terms, np.flatnonzero(np.diff(picks, prepend=-1)))
    by_draw = np.full(len(pool.alive), -np.inf)
    np.logaddexp.at(by_draw, met, terms)
    return Paired(by_sample, by_sample, by_draw, work)


def _over_validity(
    model: PackedModel, rows: Ints, angles: Floats, terms: Floats, guess: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Dividing by c(z) is dear, so the larger terms stand for all."""
    picks, log_chance = screened(0.8 * guess, _VALIDATED, 8, rng)
    inverses, (before, after) = np.linalg.inv(model.design[rows[picks]]), angles
    divided, work = cut_weights(
        model, rows[picks], inverses, (before[picks], after[picks]), terms[picks] - log_chance, rng
    )
    terms = np.full(len(terms), -np.inf)
    np.logaddexp.at(terms, picks, divided)
    return terms, work


@compiled
def _agreement(
    source: PackedModel, model: PackedModel, states: Floats, anchor: Anchor, rows: Ints, shares: Floats
) -> Floats:
    """The mean of √H. That of log H is too hard on a few rows that disagree, and that of H too easy."""
    design, to_angle, kappa = source.design, source.angle, model.kappa
    groups, _, per_basis = states.shape
    means, values = np.zeros((groups, per_basis)), np.empty(per_basis)
    for group in range(groups):
        mean = means[group]
        for i in range(len(rows)):
            size, middle, share = model.size_index[rows[i]], anchor.angle[rows[i]], shares[i]
            combine(design, rows[i], states[group], values)
            for chain in range(per_basis):
                values[chain] = transfer(kappa, size, at_eta(to_angle, values[chain]), middle)
            for chain in range(per_basis):
                mean[chain] += share * np.sqrt(values[chain])
    return means


@compiled
def tailor(
    source: PackedModel, model: PackedModel, states: Floats, draws: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats, Floats, float]:
    """For each pair, an unbiased estimate of the mean over bases of |det X_S| Π j H, as a log.

    Returns the rows, their angles before and after, log |det X_S|, that estimate, and the work.
    Among any batch of subjects the chain takes those that raise the rank in random order, so a basis
    is built from one batch, and from another when that one is used up.
    """
    (pairs, k), patterns = draws.shape, len(model.design)
    whole = patterns <= 2 * _CANDIDATES * k  # then one batch holds every subject
    members: Ints = np.arange(patterns if whole else 0)
    dual: Floats = np.eye(k)
    shares = np.ones(2 * _CANDIDATES * k)
    for i in range(len(members)):
        shares[i] = model.cumulative[i] - (model.cumulative[i - 1] if i else 0.0)
    earlier, later = _columns(source.design, members), _columns(model.design, members)
    from_angle, to_angle, log_j, kappa, sizes = (
        source.angle,
        model.angle,
        model.log_j,
        model.kappa,
        model.size_index,
    )
    rows, angles, chosen = np.empty((pairs, k), np.int64), np.empty((2, pairs, k)), np.empty(k, np.int64)
    log_det, log_density, work = np.zeros(pairs), np.zeros(pairs), 0.0
    for n in range(pairs):
        rank = 0
        while rank < k:
            if not whole:
                members, dual, seen = draw_batch(model, rows[n, :rank], _CANDIDATES * k, rng)
                earlier, later = _columns(source.design, members), _columns(model.design, members)
                work += seen * (15 + 2 * k) + rank * k * k
            count = len(members)
            before, after, merits, images = np.empty(count), np.empty(count), np.empty(count), later.copy()
            combine(states, n, earlier, before)
            combine(draws, n, later, after)
            for i in range(count):
                merits[i] = np.exp(max(at_eta(log_j, after[i]), -600.0))
                before[i], after[i] = at_eta(from_angle, before[i]), at_eta(to_angle, after[i])
                merits[i] *= transfer(kappa, sizes[members[i]], before[i], after[i])
            for j in range(rank if rank else k, k):
                combine(dual, j, later, images[j])
            reached, log_pivots, log_factor = _extend(
                images, rank, shares, merits, len(model.constraints), chosen, rng
            )
            if reached == rank:
                raise ValueError("The design does not have full rank.")
            for j in range(rank, reached):
                rows[n, j], angles[0, n, j], angles[1, n, j] = (
                    members[chosen[j]],
                    before[chosen[j]],
                    after[chosen[j]],
                )
            log_det[n] += log_pivots
            log_density[n] += log_factor
            work += 300 + count * (20 + k + (k - rank) * (2 + (k - rank) / 5))
            rank = reached
    return rows, angles, log_det, log_density, work


@compiled
def _columns(design: Floats, members: Ints) -> Floats:
    columns = np.empty((design.shape[1], len(members)))
    for i in range(len(members)):
        for j in range(design.shape[1]):
            columns[j, i] = design[members[i], j]
    return columns


@compiled
def _extend(
    images: Floats,
    rank: int,
    shares: Floats,
    merits: Floats,
    constraints: int,
    chosen: Ints,
    rng: np.random.Generator,
) -> tuple[int, float, float]:
    """Take rows of a batch while any raises the rank, by Gaussian elimination on all of them at once.

    Returns the rank reached, and the logs of these rows' part of the determinant and of the estimate.
    """
    k, count = images.shape
    pivots, running, ratios = np.empty(count), np.empty(count), np.empty(count)
    log_pivots, log_factor = 0.0, 0.0
    while rank < k:
        for i in range(count):
            pivots[i] = 0.0
        for j in range(rank, k):
            for i in range(count):
                size = abs(images[j, i])
                pivots[i] = size if size > pivots[i] else pivots[i]
        mass, total = 0.0, 0.0
        for i in range(count):
            share = shares[i] * (pivots[i] >= TOLERANCE)
            mass += share
            # Under a bounded link a small determinant is made up for by a small chance of validity.
            total += share * merits[i] * (1.0 if constraints else pivots[i])
            running[i] = total
        if mass == 0:
            break
        row, target = 0, (1 - rng.random()) * total
        while running[row] < target:
            row += 1
        chosen[rank] = row
        log_pivots += np.log(pivots[row])
        log_factor += np.log(total / mass)
        lead = rank
        while abs(images[lead, row]) < pivots[row]:
            lead += 1
        scale = 1 / images[lead, row]
        for i in range(count):
            ratios[i] = images[lead, i] * scale
        for i in range(count):
            images[lead, i] = images[rank, i]
        for j in range(rank + 1, k):
            image = images[j, row]
            for i in range(count):
                images[j, i] -= image * ratios[i]
        rank += 1
    return rank, log_pivots, log_factor + (log_pivots if constraints else 0.0)
