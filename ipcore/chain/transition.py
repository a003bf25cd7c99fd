"""The paper's four steps, for many chains at once.

States are arrays of groups × coefficients × per_basis. The chains of a group share each basis, so one
inversion serves them all. The basis does not depend on the state, so each chain is an exact chain.
"""

from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import add_noise, at_eta, eta_at, noise_size
from ipcore.chain.basis import draw_basis
from ipcore.chain.guide import Guide, lean, resample
from ipcore.chain.log_link import draw_inside, is_valid, recall_training_sample, region_of
from ipcore.chain.packed import PackedModel, combine
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled


class Trace(NamedTuple):
    """The training samples that one model was given, and its draws of θ from them. The first axis is the
    basis.
    """

    rows: Ints
    inverse: Floats
    log_det: Floats
    source: Floats  # bases × coefficients × per_basis: the other model's θ
    angles: Floats  # bases × rows × per_basis: its arcsin √p, before the noise
    theta: Floats  # bases × coefficients × per_basis
    log_weight: Floats  # bases × per_basis: 0 unless the chains are guided


def empty_trace(source: PackedModel, model: PackedModel, bases: int, per_basis: int) -> Trace:
    """A trace with room for this many bases, for half steps from `source` to `model`."""
    k = model.design.shape[1]
    return Trace(
        np.empty((bases, k), np.int64),
        np.empty((bases, k, k)),
        np.empty(bases),
        np.empty((bases, source.design.shape[1], per_basis)),
        np.empty((bases, k, per_basis)),
        np.empty((bases, k, per_basis)),
        np.empty((bases, per_basis)),
    )


@compiled
def half_step(
    source: PackedModel,
    theta: Floats,
    model: PackedModel,
    guide: Guide,
    log_weight: Floats,
    trace: Trace,
    at: int,
    rng: np.random.Generator,
    bounded: bool | None,
) -> float:
    """Draw a training sample under `source`, then θ from its posterior under `model`: the paper's steps 1 and
    2, or 3 and 4.

    θ is the source's coefficients × the chains of one group. On each row of a basis S, u' = arcsin √p + ε,
    and then θ' = X_S⁻¹ g(sin² u'). The results go into position `at` of the trace.

    Returns the extra work that the log link took. `bounded` is None where neither model has that link, which
    spares compiling its branch.
    """
    rows, inverse, angles, drawn = trace.rows[at], trace.inverse[at], trace.angles[at], trace.theta[at]
    noise, to_eta, kept = model.noise, model.eta, trace.source[at]
    trace.log_det[at] = draw_basis(model, model.cumulative, 1, rng, rows, inverse)[0]
    k, per_basis = angles.shape
    for j in range(len(theta)):
        for chain in range(per_basis):
            kept[j, chain] = theta[j, chain]
    _fill_angles(source, rows, theta, angles)
    eta, scratch, uniforms, weights = (
        np.empty((k, per_basis)),
        np.empty(per_basis),
        np.empty(per_basis),
        np.ones(per_basis),
    )
    for i in range(k):
        size = model.size_index[rows[i]]
        for chain in range(per_basis):
            scratch[chain] = rng.random()
        if len(guide.centre):
            for chain in range(per_basis):
                uniforms[chain] = rng.random()
                scratch[chain] = noise_size(noise, size, scratch[chain])
            lean(guide, rows[i], angles[i], scratch, uniforms, weights)
        else:
            for chain in range(per_basis):
                scratch[chain] = add_noise(noise, size, angles[i, chain], scratch[chain])
        for chain in range(per_basis):
            eta[i, chain] = eta_at(to_eta, scratch[chain])
    for chain in range(per_basis):
        trace.log_weight[at, chain] = log_weight[chain]
    if len(guide.centre):
        for chain in range(per_basis):
            log_weight[chain] += np.log(weights[chain])
    work = 0.0
    if bounded is not None and len(model.constraints):
        work = _redraw_invalid(model, rows, inverse, angles, eta, rng)
    for j in range(k):
        combine(inverse, j, eta, drawn[j])
    return work


@compiled
def _fill_angles(source: PackedModel, rows: Ints, theta: Floats, angles: Floats) -> None:
    """Write the angle arcsin √p of each of these rows under each θ into `angles`, which is rows × chains."""
    design, to_angle = source.design, source.angle
    for i in range(len(rows)):
        row = angles[i]
        combine(design, rows[i], theta, row)
        for chain in range(len(row)):
            row[chain] = at_eta(to_angle, row[chain])


@compiled
def _redraw_invalid(
    model: PackedModel, rows: Ints, inverse: Floats, angles: Floats, eta: Floats, rng: np.random.Generator
) -> float:
    """Under the log link, draw again each chain's η that gives a risk above 1, from the same training sample.

    Adding noise skips the training sample, so it is first drawn from its law given both ends of the step.
    """
    region = region_of(model, rows, inverse)
    k, per_basis = eta.shape
    point = np.empty(k)
    for chain in range(per_basis):
        for i in range(k):
            point[i] = eta[i, chain]
        if not is_valid(region.slopes, point):
            for i in range(k):
                after = at_eta(model.angle, point[i])
                recall_training_sample(region, i, model.repeats[rows[i]], angles[i, chain], after, rng)
            draw_inside(region, point, rng)
            for i in range(k):
                eta[i, chain] = point[i]
    return region.work[0] + per_basis * model.constraints.size / 2


@compiled
def transitions(
    models: tuple[PackedModel, PackedModel],
    guides: tuple[Guide, Guide],
    theta: Floats,
    log_weight: Floats,
    traces: tuple[Trace, Trace],
    rng: np.random.Generator,
    bounded: bool | None,
) -> tuple[Floats, Floats, float, float]:
    """Take the null model's θ (groups × coefficients × chains) through as many transitions as fill the
    traces.

    Returns the last θ and log weights, the extra work of the log link, and the log of the factor by which
    resampling changed the total weight.
    """
    work, log_growth, groups = 0.0, 0.0, len(theta)
    for first in range(0, len(traces[0].rows), groups):
        for source in range(2):
            model, trace, guide = models[1 - source], traces[1 - source], guides[1 - source]
            for group in range(groups):
                work += half_step(
                    models[source],
                    theta[group],
                    model,
                    guide,
                    log_weight[group],
                    trace,
                    first + group,
                    rng,
                    bounded,
                )
            theta = trace.theta[first : first + groups]
            if len(guide.centre):
                theta, log_weight, growth = resample(guide, theta, log_weight, rng.random())
                if source == 0:
                    log_weight += growth  # rescale once a transition, so that both models share one scale
                else:
                    log_growth += growth
    return theta, log_weight, work, log_growth
