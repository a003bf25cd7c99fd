"""A lower bound on a Bayes factor that is plainly huge, for a run that could not pin it down.

It is the lesser of two figures that fail in different ways. One is the failed run's estimate less several of
its widened errors. The other needs no simulation: the likelihood ratio, less a penalty that is far heavier
than Schwarz's. Neither is a theorem; `benchmarks.short_runs` and `benchmarks.awkward` measure their slack.
"""

import math
from dataclasses import replace

from ipcore.chain.pair import Pair
from ipcore.evidence import tuning
from ipcore.evidence.record import Evidence
from ipcore.glm.classical import fit


def with_lower_bound(pair: Pair, evidence: Evidence) -> Evidence:
    """Unchanged unless the bound is that of extreme evidence for the alternative."""
    least = math.log(tuning.LEAST_BOUND)
    simulated = evidence.log_bayes_factor - tuning.BOUND_ERRORS * evidence.error
    if not simulated > least or pair.null.link is not pair.alternative.link:
        return evidence
    bound = min(simulated, classical_bound(pair))
    return replace(evidence, lower_bound=bound) if bound > least else evidence


def classical_bound(pair: Pair) -> float:
    """For nested models with one link: the log likelihood ratio, less the penalties."""
    null, alternative = (fit(model.design, model.link, pair.events, pair.totals) for model in pair.models)
    coefficients, tested = len(alternative.theta), len(alternative.theta) - len(null.theta)
    penalty = tested * (math.log(pair.totals.sum()) / 2 + tuning.BOUND_PENALTY_TESTED)
    penalty += coefficients * tuning.BOUND_PENALTY_EACH
    penalty += max(alternative.free.shape[1] - null.free.shape[1], 0) * tuning.BOUND_PENALTY_SEPARATED
    return alternative.log_likelihood - null.log_likelihood - penalty
