"""A basis chosen for each state, in place of the one that the chain happened to draw.

With many patterns, one basis in thousands carries the density that a state gives to the data: its rows span
a large volume, have middling risks, and are those on which the state agrees with the data. The chain's basis
does not depend on its state, so it can be drawn again, each row by its factor in that density, with a weight
that undoes the preference.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.chain.arcsine import at_eta, transfer
from ipcore.chain.basis import draw_batch, draw_tilted_bases, orthogonalise, typical_rows
from ipcore.chain.chain import Chain
from ipcore.chain.guide import Probes, probe_sums
from ipcore.chain.packed import PackedModel, combine
from ipcore.chain.transition import Trace, empty_trace
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled, compiled_sum
from ipcore.evidence import tuning
from ipcore.evidence.importance import Anchor
from ipcore.evidence.likelihood import product
from ipcore.evidence.rao_blackwell.pairing import log_transfer, screened

_CANDIDATES = 8  # subjects that a basis is chosen from, for each coefficient
_BASES, _TRIES = 64, 8  # that set the scale of distances, and the candidates for each of their rows
_IN_SPAN = 1e-11  # a row that keeps less of its squared length lies in the span of those chosen
_FAR_CHANCE = 0.3  # that a batch is given a far row; the other bases lose no more than this share
_MOST_COPIES = 8  # of one state


@dataclass(frozen=True, eq=False)
class Tailor:
    """What is needed to draw a new basis for each state, by the density that the basis would give to the
    data.
    """

    source: PackedModel
    # Distances are taken with the design made orthonormal over the rows of bases, not over the subjects.
    # Every basis has one subject of a rare level, so such a subject adds no more volume than another does.
    model: PackedModel
    log_det: float  # of that change of scale
    anchor: Anchor
    agreement: Probes  # scores the states
    far_shares: Floats  # for each pattern, its share of the subjects if it is a far row, and otherwise 0

    @classmethod
    def of(cls, chain: Chain, which: int, anchor: Anchor, far: Ints, rng: np.random.Generator) -> "Tailor":
        """The tailor for the chain's model `which`. `far` holds the positions of that model's far rows."""
        model, log_det = chain.models[which], 0.0
        if len(far) or not _one_batch(model):
            rows = draw_tilted_bases(model, np.exp(anchor.log_j), _TRIES, _BASES, rng)[0].ravel()
            # A far row would set the scale of its column. It keeps a slight weight, in case the rank needs
            # it.
            weights = np.where(np.isin(rows, far), 1e-7, 1) / np.sqrt(len(rows))
            factor = np.linalg.qr(model.design[rows] * weights[:, None], mode="r")
            model = model._replace(design=product(model.design, np.linalg.inv(factor)))
            log_det = np.linalg.slogdet(factor)[1]
        far_shares = np.zeros(len(model.design))
        far_shares[far] = np.diff(model.cumulative, prepend=0)[far]
        agreement = _agreement(chain, which, anchor, rng)
        return cls(chain.models[1 - which], model, log_det, anchor, agreement, far_shares)

    @property
    def cost(self) -> float:
        """The work of choosing one basis."""
        patterns, k = self.model.design.shape
        looked_at = patterns if _one_batch(self.model) else _CANDIDATES * k
        return 500 + 200 * k + looked_at * (25 + 3 * k + k * k / 8)

    def retraced(self, trace: Trace, keep: float, rng: np.random.Generator) -> tuple[Trace, Ints, float]:
        """Screen the trace's states, and give about `keep` bases for each state to those that pass.

        Returns a trace with one state for each basis, the positions of those states in the old trace, and the
        work.
        """
        k, per_basis = trace.angles.shape[1:]
        log_score = trace.log_weight + 2 * k * np.log(probe_sums(self.agreement, trace.source))
        picks, log_chance = screened(tuning.STATE_TEMPER * log_score.ravel(), keep, _MOST_COPIES, rng)
        new = empty_trace(self.source, self.model, len(picks), 1)
        new.source[..., 0] = trace.source[picks // per_basis, :, picks % per_basis]
        work = _fill(self.source, self.model, self.anchor, self.far_shares, new, _one_batch(self.model), rng)
        new.log_weight[:, 0] += trace.log_weight.ravel()[picks] - log_chance
        new.log_det[:] += self.log_det
        return new, picks, work + log_score.size * (40 + len(self.agreement.design) * (1 + k / 16))


def _one_batch(model: PackedModel) -> bool:
    """Whether the patterns are so few that a basis is chosen from them all."""
    patterns, k = model.design.shape
    return patterns <= 2 * _CANDIDATES * k


def _agreement(chain: Chain, which: int, anchor: Anchor, rng: np.random.Generator) -> Probes:
    """Probes that score a state by the mean of √H, between its angles and the posterior's, over typical rows.

    The mean of log H would be too hard on a few rows that disagree, and that of H too easy.
    """
    model, link = chain.models[which], chain.pair.models[1 - which].link
    rows, counts = typical_rows(model, tuning.PROBED_ROWS, rng)
    middle = anchor.angle[rows]

    def root_h(eta: Floats) -> Floats:
        each_row, each_middle = rows[:, None].repeat(eta.shape[1], 1), middle[:, None].repeat(eta.shape[1], 1)
        return (
            np.exp(log_transfer(model, each_row, link.angle(eta), each_middle) / 2)
            * (counts / counts.sum())[:, None]
        )

    return Probes.around(
        chain.models[1 - which].design[rows], link, middle, 1 / np.sqrt(model.repeats[rows]), root_h
    )


@compiled
def _fill(
    source: PackedModel,
    model: PackedModel,
    anchor: Anchor,
    far_shares: Floats,
    trace: Trace,
    whole: bool,
    rng: np.random.Generator,
) -> float:
    """Choose a basis for each state of the trace, and fill in its rows, angles, determinant and weight.
    Returns the work.

    Within any batch of subjects, the chain takes those that raise the rank in random order. So a basis is
    built from one batch, and from another when that is used up. With `whole`, the batch is all the patterns.
    """
    patterns, k = model.design.shape
    members: Ints = np.arange(patterns if whole else 0)
    shares = np.ones(2 * _CANDIDATES * k)
    for i in range(len(members)):
        shares[i] = model.cumulative[i] - (model.cumulative[i - 1] if i else 0.0)
    earlier, later = _columns(source.design, members), _columns(model.design, members)
    to_angle, kappa, sizes, states = source.angle, model.kappa, model.size_index, trace.source[:, :, 0]
    j, middle, bounded = np.exp(anchor.log_j), anchor.angle, len(model.constraints) > 0
    chosen, frame, work = np.empty(k, np.int64), np.empty((k, k)), 0.0
    far_running = np.cumsum(far_shares)
    for n in range(len(states)):
        rank, log_det, log_weight = 0, 0.0, 0.0
        while rank < k:
            if not whole:
                members, seen = draw_batch(model, frame, rank, _CANDIDATES * k, rng)
                if rank == 0 and far_running[-1] > 0:
                    log_weight += _offer_far_row(members, far_shares, far_running, rng)
                earlier, later = _columns(source.design, members), _columns(model.design, members)
                work += seen * (12 + k / 3) + 2 * rank * k
            count = len(members)
            angles, merits = np.empty(count), np.empty(count)
            far = np.flatnonzero(far_shares[members]) if far_running[-1] > 0 else members[:0]
            combine(states, n, earlier, angles)
            for i in range(count):
                angles[i] = at_eta(to_angle, angles[i])
            for i in range(count):
                merits[i] = j[members[i]] * transfer(kappa, sizes[members[i]], angles[i], middle[members[i]])
            reached, log_volume, log_factor = _extend(
                later, frame, rank, shares, merits, far, bounded, chosen, rng
            )
            for i in range(rank, reached):
                trace.rows[n, i], trace.angles[n, i, 0] = members[chosen[i]], angles[chosen[i]]
            log_det, log_weight = log_det + log_volume, log_weight + log_factor
            work += 300 + count * (12 + k / 2 + (k - rank) * (2 + k / 8))
            rank = reached
        trace.log_det[n], trace.log_weight[n, 0] = log_det, log_weight
    return work


@compiled
def _offer_far_row(members: Ints, shares: Floats, running: Floats, rng: np.random.Generator) -> float:
    """With chance ε, put a far row in place of one member. Returns the log weight that undoes this.

    Among thousands of subjects a far row is in few bases, yet those may carry much of the sum. A batch of c
    members with m far ones, which have a share S of the subjects, becomes 1 - ε + ε m / (c S) times as
    likely.
    """
    if rng.random() < _FAR_CHANCE:
        members[0] = np.searchsorted(running, (1 - rng.random()) * running[-1])
    far = 0
    for member in members:
        far += shares[member] > 0
    return -np.log(1 - _FAR_CHANCE + _FAR_CHANCE * far / (len(members) * running[-1]))


@compiled
def _columns(design: Floats, members: Ints) -> Floats:
    """The design's rows at `members`, transposed: coefficients × members."""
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
    far: Ints,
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
        if len(far):
            _fix_far_appeal(appeal, outside, far, k)
        mass, total = _sum(outside), _sum(appeal)
        if mass == 0:
            break
        row, left = 0, (1 - 1e-12) * (1 - rng.random()) * total - appeal[0]
        while left > 0:
            row += 1
            left -= appeal[row]
        for j in range(k):
            frame[rank, j] = columns[j, row]
        distance, squares[row] = orthogonalise(frame, rank), 0.0
        if distance**2 > floor[row]:  # or rounding alone had kept it out of the span
            chosen[rank] = row
            log_factor += np.log(total * shares[row] / (mass * appeal[row]))
            log_volume += np.log(distance)
            rank += 1
    return rank, log_volume, log_factor


@compiled
def _fix_far_appeal(appeal: Floats, outside: Floats, far: Ints, k: int) -> None:
    """Give the far rows together a chance of 1 in k + 1 at each pick, so that about half the bases have one.

    Their distance would make them nearly sure to be picked, and the rare basis without one would weigh
    hugely.
    """
    available = 0
    for row in far:
        appeal[row] = 0
        available += outside[row] > 0
    others = _sum(appeal)
    for row in far:
        if outside[row] > 0:
            appeal[row] = others / (k * available) if others > 0 else 1.0


@compiled_sum
def _sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total
