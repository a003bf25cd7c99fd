"""The backward estimator, for cells so large that no chain crosses from one posterior to the other.

π2 is one known step from π1, so both marginals are averages of π1 over points near the data. π1 is
smoothed, by capping the last training sample, and most of that error cancels in the ratio.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.core.arrays import Floats, Ints
from ipcore.evidence import tuning
from ipcore.evidence.rao_blackwell.forward import direct_marginal
from ipcore.evidence.rao_blackwell.pairing import inside, log_transfer, perturbed
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import MarginalSampler, Scheme, WeightedDraws
from ipcore.evidence.rao_blackwell.validity import divided_by_validity

_CAPS = (*tuning.BACKWARD_CAPS, *tuning.BACKWARD_SHARP_CAPS)


def backward_scheme(problem: Problem, rng: np.random.Generator) -> Scheme | None:
    """The backward scheme for a problem; None where the cells are too small for π1 to be smoothed."""
    allowances = _allowances(problem, rng)
    if min(allowances) > tuning.MOST_SMOOTHING:
        return None
    # Quickening moves the answer a little, so the narrower the allowance, the less of it is done.
    relaxation = float(np.clip(tuning.BACKWARD_RELAXATION / min(allowances), *tuning.BACKWARD_RELAXATIONS))
    chain = problem.chain.quickened(
        tuning.BACKWARD_LOG_LINK_RELAXATION if problem.chain.bounded else relaxation
    )
    null = replace(direct_marginal(problem, 0, tuning.BACKWARD_SCREENED), temper=tuning.BACKWARD_TEMPER)
    cost = problem.importances[1].cost + 3 * chain.cost(1)
    alternative = MarginalSampler(
        partial(_points, problem), cost, 0, null.anchor, tuning.BACKWARD_SCREENED, tuning.BACKWARD_TEMPER
    )
    return Scheme(
        "backward",
        chain,
        (null, alternative),
        tuple(problem.chain.shrunk(0, cap).models for cap in _CAPS),
        groups=1,
        per_basis=16 if chain.bounded else 64,
        burn_in=chain.burn_in * 2 // 3,
        thin=int(np.clip(chain.relaxation / 20, 8, 64)),
        allowances=allowances,
        usual_level=len(tuning.BACKWARD_CAPS) - 1,
    )


def _allowances(problem: Problem, rng: np.random.Generator) -> tuple[float, ...]:
    """The allowance for smoothing at each cap.

    It is larger if the cells are small, and if the cap blurs π1 between the posteriors.
    """
    if np.isinf(small := _small_cells(problem, rng)):
        return (np.inf,)
    rows = draw_bases(problem.chain.models[0], 64, rng)[0]
    null, alternative = (anchor.angle[rows] for anchor in problem.anchors)
    margin = np.minimum(null, np.pi / 2 - null)  # π1 changes over about the distance to a risk of 0 or 1
    shift = np.abs(np.log(np.tan(alternative) / np.tan(null)))
    blurs = (np.linalg.norm(shift / (1 + cap * margin**2), axis=1).mean() for cap in _CAPS)
    return tuple(float(np.hypot(small, blur)) for blur in blurs)


def _small_cells(problem: Problem, rng: np.random.Generator) -> float:
    """The part of the allowance that no cap removes; infinite if the cells have too few events.

    The estimate falls short when one step scatters θ beyond where the smoothed π1 holds.
    """
    model = problem.chain.models[1]
    rows, inverses, _ = draw_bases(model, 256, rng)
    risk = np.sin(problem.anchors[1].angle[rows]) ** 2
    events = np.median(model.repeats[rows] * np.minimum(risk, 1 - risk))
    if events < tuning.FEWEST_EVENTS_TO_SMOOTH:
        return np.inf
    # The design is orthonormal, so this is the mean square by which a step moves the subjects' log odds.
    scatter = np.median(
        (np.square(inverses).sum(axis=1) / (1 + model.repeats[rows] * risk * (1 - risk))).sum(axis=1)
    )
    return float(
        np.hypot(
            tuning.SMALL_CELL_ALLOWANCE * np.sqrt(10 / events),
            tuning.SCATTER_ALLOWANCE * rows.shape[1] * scatter,
        )
    )


def _points(problem: Problem, count: int, rng: np.random.Generator) -> WeightedDraws:
    """Weighted points θ1 at which the mean of weight × π1 is the alternative's marginal likelihood.

    Draw θ2 and a basis S of the alternative. Choose a basis R ⊂ S of the null model, whose design is A, with
    chance ρ(R) ∝ det(A_R)² Π √N. Add the noise on R, and solve for θ1. The weight is

        f2(θ2) / ψ(θ2) · |det X_S| Π_S j(η2) H · λ(R) / (ρ(R) |det A_R| Π_R j(η1) H)

    with λ(R) ∝ det(A_R)² Π_R √N j(η1) H. The Cauchy-Binet formula normalises ρ and λ with one determinant
    each.
    """
    null, alternative = problem.chain.models
    null_link, link = (model.link for model in problem.chain.pair.models)
    origin, log_weight = problem.importances[1].draw(count, rng)
    rows, _, log_det = draw_bases(alternative, count, rng)
    eta = np.einsum("nik,kn->ni", alternative.design[rows], origin)
    after = link.angle(eta)
    columns, log_w = null.design[rows], np.log(alternative.repeats[rows]) / 2
    within = np.arange(count)[:, None], _subset(columns * np.exp(log_w / 2)[..., None], rng)
    target = null_link.from_angle(perturbed(alternative, rows[within], after[within], rng))
    theta = np.linalg.solve(columns[within], target[..., None])[..., 0].T
    earlier = np.einsum("nik,kn->ni", columns, theta)
    before = null_link.angle(earlier)
    log_h = log_transfer(alternative, rows, before, after)
    # Every R could have given this θ1. Cauchy-Binet sums over them with one determinant.
    log_v = log_w + null_link.log_jeffreys(earlier) + log_h
    log_det_r = np.linalg.slogdet(columns[within])[1]
    log_all = np.fmax(_log_gram(columns, log_v), 2 * log_det_r + log_v[within].sum(axis=1))
    log_weight += log_det + (link.log_jeffreys(eta) + log_h).sum(axis=1)
    log_weight += _log_gram(columns, log_w) - log_all - log_det_r
    log_weight[~inside(null, theta)] = -np.inf
    log_weight, work = divided_by_validity(alternative, rows, (before, after), log_weight, rng)
    return WeightedDraws(theta, log_weight, origin, work)


def _log_gram(columns: Floats, log_weights: Floats) -> Floats:
    weighted = columns * np.exp(np.minimum(log_weights, 100))[..., None]
    return np.linalg.slogdet(np.einsum("nik,nil->nkl", weighted, columns))[1]


def _subset(columns: Floats, rng: np.random.Generator) -> Ints:
    """For each matrix, rows that form a square one, with chance proportional to its squared determinant."""
    frame = np.linalg.qr(columns)[0]
    count, _, rank = frame.shape
    chosen = np.empty((count, rank), np.int64)
    for i in range(rank):
        lengths = np.square(frame).sum(axis=2)
        cumulative = np.cumsum(np.where(lengths > 1e-14, lengths, 0), axis=1)
        chosen[:, i] = (cumulative <= rng.random((count, 1)) * cumulative[:, -1:]).sum(axis=1)
        direction = frame[np.arange(count), chosen[:, i]]
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        frame -= np.einsum("nik,nk->ni", frame, direction)[..., None] * direction[:, None]
    return chosen
