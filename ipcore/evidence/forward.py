"""The forward estimator: each prior is the mean of its training samples' posteriors. It is unbiased."""

from functools import partial

import numpy as np

from ipcore.evidence.importance import Importance
from ipcore.evidence.problem import Problem
from ipcore.evidence.scheme import Marginal, Points, Scheme

_TEMPER = 0.7


def forward_scheme(problem: Problem, lanes: int, keep: float = 1 / 8) -> Scheme:
    chain, marginals = problem.chain, (direct_marginal(problem, 0), direct_marginal(problem, 1))
    return Scheme("forward", chain, marginals, (chain.sides,), 1, lanes, chain.burn_in, keep)


def direct_marginal(problem: Problem, which: int) -> Marginal:
    importance = problem.importances[which]
    return Marginal(partial(_points, importance), importance.cost, which, problem.anchors[which], _TEMPER)


def _points(importance: Importance, count: int, rng: np.random.Generator) -> Points:
    theta, log_weight = importance.draw(count, rng)
    return Points(theta, log_weight, theta)
