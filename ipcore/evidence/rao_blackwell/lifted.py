"""The null model's marginal likelihood through the alternative's prior. Nothing is smoothed.

When a continuous covariate is tested beside large cells, the null model's training samples are so sharp
that none lands near the data, while the alternative's are broad. π1 is one known step from π2, so reverse
that step: add its noise on the rows R, and draw the directions that R leaves free from a wide density.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.evidence import tuning
from ipcore.evidence.importance import StudentT
from ipcore.evidence.rao_blackwell.cut import cut_weights
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.reverse import inside, perturbed
from ipcore.evidence.rao_blackwell.scheme import Points, Scheme


def worth_lifting(problem: Problem, rng: np.random.Generator) -> bool:
    """Whether the null model's training samples cover far less volume than the alternative's."""
    (null, alternative), pair = problem.chain.models, problem.chain.pair
    rows = draw_bases(null, 32, rng)[0]
    log_narrowing = np.log(null.repeats[rows] / alternative.repeats[rows]).sum(axis=1).mean() / 2
    return pair.null.link.name == pair.alternative.link.name and log_narrowing > tuning.LIFTING_GAIN


def lifted_scheme(problem: Problem, forward: Scheme, rng: np.random.Generator) -> Scheme:
    chain, importance = problem.chain, problem.importances[0]
    null, alternative = chain.models
    # Both designs are orthonormal, so this splits θ2 into the null model's part and the tested part.
    shared = np.einsum("pj,p,pi->ji", alternative.design, np.diff(null.cumulative, prepend=0), null.design)
    tested = np.linalg.qr(shared, mode="complete")[0][:, shared.shape[1] :]
    stretch = next(chain.run(chain.start_at(problem.posteriors[0], 64, 4, rng), 1, rng))
    sizes = np.abs(np.einsum("jt,gjl->tgl", tested, stretch.traces[1].theta))
    count = tested.shape[1]
    free = StudentT(np.zeros(count), np.eye(count) * np.median(sizes), 2)
    cost = importance.cost + chain.cost(1)
    draw = partial(_points, problem, shared, tested, free)
    lifted = replace(
        forward.marginals[0], draw=draw, cost=cost, prior=1, temper=tuning.LIFTED_TEMPER, tailor=None
    )
    return replace(forward, marginals=(lifted, forward.marginals[1]))


def _points(
    problem: Problem,
    shared: np.ndarray,
    tested: np.ndarray,
    free: StudentT,
    count: int,
    rng: np.random.Generator,
) -> Points:
    (null, alternative), link = problem.chain.models, problem.chain.pair.null.link
    origin, log_weight = problem.importances[0].draw(count, rng)
    rows, inverses, _ = draw_bases(null, count, rng)
    eta = np.einsum("nik,kn->ni", null.design[rows], origin)
    after = link.angle(eta)
    before = perturbed(null, rows, after, rng)
    earlier = link.from_angle(before)
    effect = free.draw(count, rng)
    offset = np.einsum("jt,tn->jn", tested, effect)
    rest = np.einsum(
        "nki,ni->kn", inverses, earlier - np.einsum("nij,jn->ni", alternative.design[rows], offset)
    )
    theta = np.einsum("jk,kn->jn", shared, rest) + offset
    # |det A_R| and H stand in both the step's density and the proposal's, and cancel.
    log_weight += (link.log_jeffreys(eta) - link.log_jeffreys(earlier)).sum(axis=1) - free.log_density(effect)
    log_weight[~inside(alternative, theta)] = -np.inf
    log_weight, work = cut_weights(null, rows, (before, after), log_weight, rng)
    return Points(theta, log_weight, origin, work)
