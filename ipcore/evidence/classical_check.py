"""What the classical fit says about a simulated Bayes factor: a check from outside, and a lower bound.

A sampler that has missed the main mode passes every check on its own weights. So its posterior draws are held
against the maximum of the likelihood, found by Newton's method from equal risks.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ipcore.chain.pair import Model, Pair
from ipcore.core.arrays import Floats, Ints
from ipcore.evidence import tuning
from ipcore.evidence.record import Draws, Evidence
from ipcore.glm.classical import fit, robust_scaling
from ipcore.glm.likelihood import Likelihood, maximum
from ipcore.glm.links import Link
from ipcore.glm.separation import separated

DRAWS_NEEDED = 256
_CELLS = 200_000  # patterns × draws at which the likelihood is evaluated, at least for `_FEWEST_EVALUATED`
_FEWEST_EVALUATED = 8


def with_lower_bound(pair: Pair, evidence: Evidence) -> Evidence:
    """Give a failed run a lower bound on its log Bayes factor, if that bound shows extreme evidence for H1.

    The bound is the lesser of two figures that fail in different ways: the run's estimate less several of its
    errors, and `classical_bound`. Neither is a theorem; `benchmarks.short_runs` and `benchmarks.awkward`
    measure their slack.
    """
    least = math.log(tuning.LEAST_BOUND)
    simulated = evidence.log_bayes_factor - tuning.BOUND_ERRORS * evidence.error
    if not simulated > least or pair.null.link is not pair.alternative.link:
        return evidence
    bound = min(simulated, classical_bound(pair))
    return replace(evidence, lower_bound=bound) if bound > least else evidence


def classical_bound(pair: Pair) -> float:
    """A lower bound for the log Bayes factor of nested models.

    It is most of their log likelihood ratio, less a penalty far larger than Schwarz's.
    """
    null, alternative = (fit(model.design, model.link, pair.events, pair.totals) for model in pair.models)
    coefficients, tested = len(alternative.theta), len(alternative.theta) - len(null.theta)
    penalty = tested * (math.log(pair.totals.sum()) / 2 + tuning.BOUND_PENALTY_TESTED)
    penalty += coefficients * tuning.BOUND_PENALTY_EACH
    penalty += max(alternative.free.shape[1] - null.free.shape[1], 0) * tuning.BOUND_PENALTY_SEPARATED
    return tuning.BOUND_SHARE * (alternative.log_likelihood - null.log_likelihood) - penalty


def misses_maximum(pair: Pair, posterior: Draws) -> bool:
    """Whether either model's draws fall short of its maximum likelihood, or lie far from it."""
    return max(discrepancies(pair, posterior)) > 1


def discrepancies(pair: Pair, posterior: Draws) -> tuple[float, float]:
    """The best draw's deviance and the maximum's distance, each over its limit, in the worse model."""
    draws = posterior.null, posterior.alternative
    deviance, distance = np.max([_of_model(pair, *each) for each in zip(pair.models, draws, strict=True)], 0)
    return float(deviance), float(distance)


def deviance_limit(coefficients: int) -> float:
    """The most deviance that the best posterior draw may have.

    That of a typical draw is χ² on this many degrees of freedom.
    """
    return float(special.chdtri(coefficients, tuning.DEVIANCE_TAIL))


def classical_maximum(design: Floats, link: Link, events: Ints, totals: Ints) -> Floats:
    """The maximum-likelihood coefficients of a design. Under separation they are merely large."""
    likelihood, from_design = _orthonormal(design, link, events, totals)
    return np.linalg.solve(from_design, maximum(likelihood))


def _orthonormal(design: Floats, link: Link, events: Ints, totals: Ints) -> tuple[Likelihood, Floats]:
    """The likelihood on orthonormal columns, and the matrix from the design's coefficients to theirs."""
    scaling = robust_scaling(design)
    orthogonal, triangle = np.linalg.qr(design @ scaling)
    likelihood = Likelihood(orthogonal, link, events.astype(float), (totals - events).astype(float))
    return likelihood, triangle @ np.linalg.inv(scaling)


def _of_model(pair: Pair, model: Model, draws: Floats) -> tuple[float, float]:
    """One model's `discrepancies`. `draws` is draws × coefficients, on the scale of its design."""
    likelihood, from_design = _orthonormal(model.design, model.link, pair.events, pair.totals)
    k, best, theta = draws.shape[1], maximum(likelihood), np.einsum("jk,nk->nj", from_design, draws)
    with np.errstate(all="ignore"):
        deviance = 2 * (likelihood(best) - _highest(likelihood, theta, best))
    distance = _distance(theta, best) / (tuning.MOST_DISTANCE * np.sqrt(k))
    ratios = deviance / deviance_limit(k), distance
    # With separation the maximum is at infinity, where no proper prior lets the posterior follow.
    if max(ratios) > 0.5 and separated(likelihood.design, pair.events, pair.totals, model.link.bounded).any():
        return ratios[0] / tuning.SEPARATED_DEVIANCE, 0.0
    return ratios


def _highest(likelihood: Likelihood, theta: Floats, best: Floats) -> float:
    """The highest log-likelihood among the draws, of which a large table evaluates the most promising."""
    gaps = theta - best
    order = np.argsort(np.einsum("nj,jk,nk->n", gaps, likelihood.information(best), gaps))
    count = int(np.clip(_CELLS // len(likelihood.design), _FEWEST_EVALUATED, DRAWS_NEEDED))
    return float(likelihood.of_columns(theta[order[:count]].T).max())


def _distance(theta: Floats, best: Floats) -> float:
    """Mahalanobis's distance of the maximum from the draws, or 0 if they are too few to have a scatter."""
    if len(theta) < DRAWS_NEEDED // 2:
        return 0.0
    gap, scatter = best - theta.mean(axis=0), np.atleast_2d(np.cov(theta, rowvar=False))
    return float(np.sqrt(abs(gap @ np.linalg.lstsq(scatter, gap)[0])))
