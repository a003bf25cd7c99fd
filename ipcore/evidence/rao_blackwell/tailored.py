"""A basis chosen for each state, in place of the one that the chain happened to draw.

With many patterns, one basis in thousands carries the density that a state gives to the data: its rows span
a large volume, have middling risks, and are those on which the state agrees with the data. The chain's basis
does not depend on its state, so it can be drawn again, each row by its factor in that density, with a weight
that undoes the preference.
"""

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import at_eta, transfer
from ipcore.chain.basis import draw_batch
from ipcore.chain.packed import PackedModel, combine, dot
from ipcore.chain.probes import Probes, probe_sums
from ipcore.chain.transition import Trace, empty_trace
from ipcore.compiled import compiled, compiled_sum
from ipcore.evidence.anchor import Anchor
from ipcore.evidence.rao_blackwell.pairing import screened

_CANDIDATES = 8  # subjects that a basis is chosen from, for each coefficient
_IN_SPAN = 1e-11  # a row that keeps less of its squared length lies in the span of those chosen
_MOST_COPIES = 8  # of one state
_TEMPER = 0.35  # of the states' scores, which rest on a few rows and so are often wrong


def tailoring_cost(model: PackedModel) -> float:
    """The work of choosing one basis."""
    patterns, k = model.design.shape
    looked_at = patterns if patterns <= 2 * _CANDIDATES * k else _CANDIDATES * k
    return 500 + 200 * k + looked_at * (25 + 3 * k + k * k / 8)


def tailored_trace(
    source: PackedModel,
    model: PackedModel,
    trace: Trace,
    anchor: Anchor,
    agreement: Probes,
    keep: float,
    rng: np.random.Generator,
) -> tuple[Trace, Ints, float]:
    """About `keep` of the trace's states, each with a basis of its own; which they are; and the work."""
    k, per_basis = trace.angles.shape[1:]
    log_score = trace.log_weight + 2 * k * np.log(probe_sums(agreement, trace.source))
    picks, log_chance = screened(_TEMPER * log_score.ravel(), keep, _MOST_COPIES, rng)
    tailored = empty_trace(source, model, len(picks), 1)
    tailored.source[..., 0] = trace.source[picks // per_basis, :, picks % per_basis]
    work = tailor(source, model, anchor, tailored, rng)
    tailored.log_weight[:, 0] += trace.log_weight.ravel()[picks] - log_chance
    if len(model.constraints):
        tailored.inverse[:] = np.linalg.inv(model.design[tailored.rows])
    return tailored, picks, work + log_score.size * (40 + len(agreement.design) * (1 + k / 16))


@compiled
def tailor(
    source: PackedModel, model: PackedModel, anchor: Anchor, trace: Trace, rng: np.random.Generator
) -> float:
    """Fill in the rows, angles, determinant and weight for each of the trace's states. Returns the work.

    Among any batch of subjects the chain takes those that raise the rank in random order, so a basis
    is built from one batch, and from another when that one is used up.
    """
    patterns, k = model.design.shape
    whole = patterns <= 2 * _CANDIDATES * k  # then one batch holds every subject
    members: Ints = np.arange(patterns if whole else 0)
    shares = np.ones(2 * _CANDIDATES * k)
    for i in range(len(members)):
        shares[i] = model.cumulative[i] - (model.cumulative[i - 1] if i else 0.0)
    earlier, later = _columns(source.design, members), _columns(model.design, members)
    to_angle, kappa, sizes, states = source.angle, model.kappa, model.size_index, trace.source[:, :, 0]
    j, middle, bounded = np.exp(anchor.log_j), anchor.angle, len(model.constraints) > 0
    chosen, frame, work = np.empty(k, np.int64), np.empty((k, k)), 0.0
    for n in range(len(states)):
        rank, log_det, log_weight = 0, 0.0, 0.0
        while rank < k:
            if not whole:
                members, seen = draw_batch(model, trace.rows[n, :rank], _CANDIDATES * k, rng)
                earlier, later = _columns(source.design, members), _columns(model.design, members)
                work += seen * (15 + 2 * k) + rank * k * k
            count = len(members)
            angles, merits = np.empty(count), np.empty(count)
            combine(states, n, earlier, angles)
            for i in range(count):
                angles[i] = at_eta(to_angle, angles[i])
            for i in range(count):
                merits[i] = j[members[i]] * transfer(kappa, sizes[members[i]], angles[i], middle[members[i]])
            reached, log_volume, log_factor = _extend(
                later, frame, rank, shares, merits, bounded, chosen, rng
            )
            for i in range(rank, reached):
                trace.rows[n, i], trace.angles[n, i, 0] = members[chosen[i]], angles[chosen[i]]
            log_det, log_weight = log_det + log_volume, log_weight + log_factor
            work += 300 + count * (12 + k / 2 + (k - rank) * (2 + k / 8))
            rank = reached
        trace.log_det[n], trace.log_weight[n, 0] = log_det, log_weight
    return work


@compiled
def _columns(design: Floats, members: Ints) -> Floats:
    columns = np.empty((design.shape[1], len(members)))
    for i in range(len(members)):
        for j in range(design.shape[1]):
            columns[j, i] = design[members[i], j]
    return columns


@compiled
def _extend(
    columns: Floats,
    frame: Floats,
    rank: int,
    shares: Floats,
    merits: Floats,
    bounded: bool,
    chosen: Ints,
    rng: np.random.Generator,
) -> tuple[int, float, float]:
    """Take rows of a batch while any raises the rank, each by merit × its distance from the span so far.

    `frame` holds an orthonormal basis of that span. Returns the rank reached, and the logs of these rows'
    part of the determinant and of the weight.
    """
    k, count = columns.shape
    squares, along, appeal, outside = np.zeros(count), np.empty(count), np.empty(count), np.empty(count)
    for j in range(k):
        for i in range(count):
            squares[i] += columns[j, i] ** 2
    floor = _IN_SPAN * squares
    log_volume, log_factor, projected = 0.0, 0.0, 0
    while rank < k:
        for j in range(projected, rank):
            combine(frame, j, columns, along)
            for i in range(count):
                squares[i] -= along[i] ** 2
        projected = rank
        for i in range(count):
            outside[i] = shares[i] if squares[i] > floor[i] else 0.0
            # Under a bounded link a small determinant is made up for by a small chance of validity.
            appeal[i] = outside[i] * merits[i] * (1.0 if bounded else np.sqrt(abs(squares[i])))
        mass, total = _sum(outside), _sum(appeal)
        if mass == 0:
            break
        row, left = 0, (1 - 1e-12) * (1 - rng.random()) * total - appeal[0]
        while left > 0:
            row += 1
            left -= appeal[row]
        chosen[rank] = row
        log_factor += np.log(total * shares[row] / (mass * appeal[row]))
        log_volume += np.log(_orthonormalise(columns, row, frame, rank))
        squares[row] = 0.0
        rank += 1
    return rank, log_volume, log_factor


@compiled_sum
def _sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@compiled
def _orthonormalise(columns: Floats, row: int, frame: Floats, rank: int) -> float:
    """Add the row to the frame by Gram-Schmidt, and return its distance from the span."""
    k = len(frame)
    for j in range(k):
        frame[rank, j] = columns[j, row]
    for earlier in range(rank):
        along = dot(frame, earlier, frame, rank)
        for j in range(k):
            frame[rank, j] -= along * frame[earlier, j]
    distance = np.sqrt(dot(frame, rank, frame, rank))
    for j in range(k):
        frame[rank, j] /= distance
    return distance
