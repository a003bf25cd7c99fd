"""The forward estimator: each prior is the mean of its training samples' posteriors. It is unbiased."""

from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.evidence.importance import Importance
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Marginal, Points, Scheme
from ipcore.evidence.rao_blackwell.tailored import tailor

_TEMPER = 0.7
_TAILORED_TEMPER = 0.35


def forward_scheme(problem: Problem, per_basis: int, keep: float = 1 / 8) -> Scheme:
    chain, marginals = problem.chain, (direct_marginal(problem, 0, keep), direct_marginal(problem, 1, keep))
    return Scheme(
        "forward",
        chain,
        marginals,
        (chain.models,),
        1,
        per_basis,
        chain.burn_in,
        allowances=(problem.unseen,),
    )


def direct_marginal(problem: Problem, which: int, keep: float) -> Marginal:
    importance = problem.importances[which]
    draw = partial(_points, importance)
    return Marginal(draw, importance.cost, which, problem.anchors[which], keep, _TEMPER)


def with_tailored_bases(
    problem: Problem, scheme: Scheme, rng: np.random.Generator, least: float = 0.0
) -> Scheme:
    """As many pairs are kept as cost what the chain does, and at `least` this share of the states."""
    models, marginals = scheme.chain.models, list(scheme.marginals)
    for which, marginal in enumerate(scheme.marginals):
        if marginal.prior == which:
            state, draw = (
                problem.posteriors[m].T.take(range(16), 0, mode="wrap") for m in (1 - which, which)
            )
            cost = tailor(models[1 - which], models[which], state, draw, rng)[-1] / len(draw)
            keep = min(max(scheme.chain.cost(scheme.per_basis) / cost, least), 1.0)
            marginals[which] = replace(marginal, keep=keep, temper=_TAILORED_TEMPER, tailoring=cost)
    return replace(scheme, marginals=(marginals[0], marginals[1]))


def _points(importance: Importance, count: int, rng: np.random.Generator) -> Points:
    theta, log_weight = importance.draw(count, rng)
    return Points(theta, log_weight, theta)
