"""The rows of a training sample: subjects in random order, each kept if it raises the rank.

A basis grows by Gauss-Jordan elimination, a row at a time. With `rank` rows kept, the rows of `dual` from
`rank` on span what those rows annihilate, so they test the next candidate. It ends as X_S⁻ᵀ.
"""

import numpy as np

from ipcore.chain.packed import PackedModel, dot
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled

TOLERANCE = 1e-8


@compiled
def draw_basis(
    model: PackedModel, appeal: Floats, tries: int, rng: np.random.Generator, rows: Ints, inverse: Floats
) -> tuple[float, float]:
    """Draw the rows S of a training sample (the paper's steps 1 and 3), and fill in `rows` and the `inverse`
    of X_S.

    Returns log |det X_S| and the log of an importance weight. With one try this is the chain's own draw, and
    the weight is 1. With more, each row is picked from that many candidates, in proportion to their `appeal`.
    """
    design, cumulative, cutpoints = model.design, model.cumulative, model.cutpoints
    patterns, k = design.shape
    dual = np.eye(k)
    log_det, log_weight = 0.0, 0.0
    for rank in range(k):
        found, misses, total, chosen = 0, 0, 0.0, 1.0
        while found < tries:
            share = rng.random()
            if misses > 8 + patterns:
                row = _draw_outside(design, cumulative, dual, rank, share)
            else:
                row = _subject(cumulative, cutpoints, share)
            if not _raises_rank(design, row, dual, rank):
                misses += 1
                continue
            found += 1
            merit = appeal[row]
            total += merit
            if found == 1 or rng.random() * total < merit:
                rows[rank], chosen = row, merit
        log_det += np.log(eliminate(design, rows[rank], dual, rank))
        if tries > 1:
            log_weight += np.log(total / (tries * chosen))
    for i in range(k):
        for j in range(k):
            inverse[i, j] = dual[j, i]
    return log_det, log_weight


def draw_bases(model: PackedModel, count: int, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    """Draw `count` bases as the chain does. Returns their rows (count × k), inverses (count × k × k) and log
    |det X_S|.
    """
    return draw_tilted_bases(model, model.cumulative, 1, count, rng)[:3]


@compiled
def draw_tilted_bases(
    model: PackedModel, appeal: Floats, tries: int, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats, Floats]:
    """Draw `count` bases by `draw_basis`. Returns their rows, inverses, log determinants and log weights."""
    k = model.design.shape[1]
    rows, inverses = np.empty((count, k), np.int64), np.empty((count, k, k))
    log_dets, log_weights = np.empty(count), np.empty(count)
    for b in range(count):
        log_dets[b], log_weights[b] = draw_basis(model, appeal, tries, rng, rows[b], inverses[b])
    return rows, inverses, log_dets, log_weights


@compiled
def draw_batch(
    model: PackedModel, frame: Floats, rank: int, count: int, rng: np.random.Generator
) -> tuple[Ints, int]:
    """Draw `count` subjects, and keep those whose rows raise the rank; if none does, go on until one does.

    The first `rank` rows of `frame` are an orthonormal basis of the rows chosen so far. Returns the patterns
    that were kept, and the number of subjects looked at.
    """
    design, cumulative, cutpoints = model.design, model.cumulative, model.cutpoints
    members = np.empty(count, np.int64)
    # A row outside the span is not at right angles to a random direction outside it, so one product tells.
    for j in range(len(frame)):
        frame[rank, j] = rng.random() - 0.5
    orthogonalise(frame, rank)
    found, seen = 0, 0
    while seen < count or found == 0:
        if seen > count + len(design):
            members[found] = _draw_outside(design, cumulative, frame[: rank + 1], rank, rng.random())
        else:
            members[found] = _subject(cumulative, cutpoints, rng.random())
        found += rank == 0 or abs(dot(design, members[found], frame, rank)) >= TOLERANCE
        seen += 1
    return members[:found], seen


@compiled
def orthogonalise(frame: Floats, rank: int) -> float:
    """Make this row of the frame orthonormal to those before it, and return its distance from their span."""
    k, distance = frame.shape[1], 1.0
    for _ in range(2):
        before = dot(frame, rank, frame, rank)
        for earlier in range(rank):
            along = dot(frame, earlier, frame, rank)
            for j in range(k):
                frame[rank, j] -= along * frame[earlier, j]
        length = np.sqrt(dot(frame, rank, frame, rank))
        for j in range(k):
            frame[rank, j] /= length
        distance *= length
        if length**2 > 1e-4 * before:  # otherwise Gram-Schmidt has lost digits, which a second pass restores
            break
    return distance


@compiled
def _subject(cumulative: Floats, cutpoints: Ints, share: float) -> int:
    """The pattern of the subject at the quantile `share` of all the subjects."""
    row = cutpoints[int(share * len(cumulative))]
    while cumulative[row] < share:
        row += 1
    return row


@compiled
def _raises_rank(design: Floats, row: int, dual: Floats, rank: int) -> bool:
    """Whether a row of the design is linearly independent of the `rank` rows already in the basis."""
    j = rank
    while j < len(dual) and abs(dot(design, row, dual, j)) < TOLERANCE:
        j += 1
    return j < len(dual)


@compiled
def eliminate(design: Floats, row: int, dual: Floats, rank: int) -> float:
    """Add a row to the basis by one step of Gauss-Jordan elimination. Returns the absolute value of its
    pivot.
    """
    k, pivot, value = len(dual), rank, 0.0
    for j in range(rank, k):
        image = dot(design, row, dual, j)
        if abs(image) > abs(value):
            pivot, value = j, image
    for i in range(k):
        dual[pivot, i], dual[rank, i] = dual[rank, i], dual[pivot, i] / value
    for j in range(k):
        if j != rank:
            image = dot(design, row, dual, j)
            for i in range(k):
                dual[j, i] -= image * dual[rank, i]
    return abs(value)


@compiled
def _draw_outside(design: Floats, cumulative: Floats, dual: Floats, rank: int, uniform: float) -> int:
    """Draw a pattern from those that raise the rank. It is used when they are too rare to wait for."""
    running, total, before = np.empty(len(design)), 0.0, 0.0
    for row in range(len(design)):
        if _raises_rank(design, row, dual, rank):
            total += cumulative[row] - before
        running[row], before = total, cumulative[row]
    if total == 0:
        raise ValueError("The design does not have full rank.")
    row = 0
    while running[row] <= uniform * total:
        row += 1
    return row


def typical_rows(model: PackedModel, each: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A sample of patterns in the proportions in which bases hold them, `each` for a coefficient.

    Returns the distinct patterns and how often each was drawn.
    """
    drawn = np.sort(draw_bases(model, 8 * each, rng)[0].ravel())
    return np.unique(drawn[rng.integers(8) :: 8], return_counts=True)
