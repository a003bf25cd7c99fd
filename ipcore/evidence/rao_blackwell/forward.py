"""The forward estimator: each prior is the mean of its training samples' posteriors."""

from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.evidence import tuning
from ipcore.evidence.importance import Importance
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Marginal, Points, Scheme
from ipcore.evidence.rao_blackwell.tailored import Tailor


def forward_scheme(problem: Problem, per_basis: int, keep: float = tuning.SCREENED) -> Scheme:
    chain, marginals = problem.chain, (direct_marginal(problem, 0, keep), direct_marginal(problem, 1, keep))
    return Scheme(
        "forward",
        chain,
        marginals,
        (chain.models,),
        1,
        per_basis,
        chain.burn_in,
        envelopes=problem.envelopes,
        allowances=(problem.unseen,),
    )


def direct_marginal(problem: Problem, which: int, keep: float) -> Marginal:
    importance = problem.importances[which]
    draw = partial(_points, importance)
    return Marginal(draw, importance.cost, which, problem.anchors[which], keep, tuning.TEMPER)


def with_tailored_bases(
    problem: Problem, scheme: Scheme, rng: np.random.Generator, least: float = 0.0
) -> Scheme:
    """As many states are kept as cost what the chain does, and at `least` this many bases for each."""
    marginals = list(scheme.marginals)
    for which, marginal in enumerate(scheme.marginals):
        if marginal.prior == which:
            tailor = Tailor.of(problem.chain, which, problem.anchors[which], problem.far[which].rows, rng)
            keep = min(max(scheme.chain.cost(scheme.per_basis) / tailor.cost, least), max(least, 1.0))
            # Under a bounded link the scores leave out the determinant, which is what a far row changes.
            blind = problem.chain.bounded and len(problem.far[which].rows)
            marginals[which] = replace(
                marginal, keep=keep, temper=0.0 if blind else tuning.TAILORED_TEMPER, tailor=tailor
            )
    return replace(scheme, marginals=(marginals[0], marginals[1]))


def _points(importance: Importance, count: int, rng: np.random.Generator) -> Points:
    theta, log_weight = importance.draw(count, rng)
    return Points(theta, log_weight, theta)
