"""The paper's four steps, for many chains at once.

States are arrays of groups × coefficients × lanes. The lanes of a group share each basis, so one
inversion serves them all. The basis does not depend on the state, so each lane is an exact chain.
"""

from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import add_noise, at_eta, eta_at
from ipcore.chain.basis import draw_basis
from ipcore.chain.cone import cone_of, draw_inside, is_valid, recall_training_sample
from ipcore.chain.guide import Guide, resample
from ipcore.chain.side import Side, combine
from ipcore.compiled import compiled


class Trace(NamedTuple):
    """The training samples that one model was given, and its draws from them. The first axis is the basis."""

    rows: Ints
    inverse: Floats
    log_det: Floats
    source: Floats  # bases × coefficients × lanes: the other model's θ
    angles: Floats  # bases × rows × lanes: its arcsin √p, before the noise
    theta: Floats  # bases × coefficients × lanes
    log_weight: Floats  # bases × lanes: 0 unless the chains are guided


def empty_trace(source: Side, side: Side, bases: int, lanes: int) -> Trace:
    k = side.design.shape[1]
    return Trace(
        np.empty((bases, k), np.int64),
        np.empty((bases, k, k)),
        np.empty(bases),
        np.empty((bases, source.design.shape[1], lanes)),
        np.empty((bases, k, lanes)),
        np.empty((bases, k, lanes)),
        np.empty((bases, lanes)),
    )


@compiled
def half_step(
    source: Side,
    theta: Floats,
    side: Side,
    trace: Trace,
    at: int,
    rng: np.random.Generator,
    bounded: bool | None,
) -> float:
    """Draw a training sample from one group's θ under `source`, then θ from its posterior under `side`.

    Returns the extra work that a bounded link took. `bounded` is None where neither link is, which
    spares compiling that branch.
    """
    rows, inverse, angles, drawn = trace.rows[at], trace.inverse[at], trace.angles[at], trace.theta[at]
    noise, to_eta, kept = side.noise, side.eta, trace.source[at]
    trace.log_det[at] = draw_basis(side, side.cumulative, 1, rng, rows, inverse)[0]
    k, lanes = angles.shape
    for j in range(len(theta)):
        for lane in range(lanes):
            kept[j, lane] = theta[j, lane]
    _fill_angles(source, rows, theta, angles)
    eta, scratch = np.empty((k, lanes)), np.empty(lanes)
    for i in range(k):
        size = side.size_index[rows[i]]
        for lane in range(lanes):
            scratch[lane] = rng.random()
        for lane in range(lanes):
            scratch[lane] = add_noise(noise, size, angles[i, lane], scratch[lane])
        for lane in range(lanes):
            eta[i, lane] = eta_at(to_eta, scratch[lane])
    work = 0.0
    if bounded is not None and len(side.walls):
        work = _redraw_invalid(side, rows, inverse, angles, eta, rng)
    for j in range(k):
        combine(inverse, j, eta, drawn[j])
    return work


@compiled
def _fill_angles(source: Side, rows: Ints, theta: Floats, angles: Floats) -> None:
    design, to_angle = source.design, source.angle
    for i in range(len(rows)):
        row = angles[i]
        combine(design, rows[i], theta, row)
        for lane in range(len(row)):
            row[lane] = at_eta(to_angle, row[lane])


@compiled
def _redraw_invalid(
    side: Side, rows: Ints, inverse: Floats, angles: Floats, eta: Floats, rng: np.random.Generator
) -> float:
    """Repeat the beta draw with the training sample fixed. The noise skipped that sample: recall it."""
    cone = cone_of(side, rows, inverse)
    k, lanes = eta.shape
    point = np.empty(k)
    for lane in range(lanes):
        for i in range(k):
            point[i] = eta[i, lane]
        if not is_valid(cone.slopes, point):
            for i in range(k):
                after = at_eta(side.angle, point[i])
                recall_training_sample(cone, i, side.repeats[rows[i]], angles[i, lane], after, rng)
            draw_inside(cone, point, rng)
            for i in range(k):
                eta[i, lane] = point[i]
    return cone.work[0] + lanes * side.walls.size / 2


@compiled
def transitions(
    sides: tuple[Side, Side],
    guides: tuple[Guide, Guide],
    theta: Floats,
    log_weight: Floats,
    traces: tuple[Trace, Trace],
    rng: np.random.Generator,
    bounded: bool | None,
) -> tuple[Floats, Floats, float, float]:
    """Take the null model's θ through as many transitions as fill the traces.

    Returns the last θ and log weights, the extra work, and the log growth of the weights.
    """
    work, log_growth, groups = 0.0, 0.0, len(theta)
    for first in range(0, len(traces[0].rows), groups):
        for source in range(2):
            side, trace, guide = sides[1 - source], traces[1 - source], guides[1 - source]
            for group in range(groups):
                work += half_step(sides[source], theta[group], side, trace, first + group, rng, bounded)
                for lane in range(log_weight.shape[1]):
                    trace.log_weight[first + group, lane] = log_weight[group, lane]
            theta = trace.theta[first : first + groups]
            if len(guide.design):
                theta, log_weight, growth = resample(guide, theta, log_weight, rng.random())
                if source == 0:
                    log_weight += growth  # rescale once a transition, so that both models share one scale
                else:
                    log_growth += growth
    return theta, log_weight, work, log_growth
