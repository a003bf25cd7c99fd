"""From a pair of models to the evidence between them, by the method that was asked for."""

import pkgutil
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.choices.estimators import ESTIMATORS
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.core.workers import default_executor
from ipcore.evidence.classical_check import DRAWS_NEEDED, misses_maximum, with_lower_bound
from ipcore.evidence.record import Evidence, Verdict


def load_estimator(method: str) -> Callable[..., Run[Evidence]]:
    """Import and return the run of the named method. This is done late, because Numba is slow to import."""
    return pkgutil.resolve_name(str(ESTIMATORS[method].run))


def estimate_bayes_factor(
    pair: Pair, effort: Effort, seed: int | np.random.SeedSequence, executor: Executor | None = None
) -> Run[Evidence]:
    """The run that gives the pair's Bayes factor, of H1 over H0, under integral priors."""
    if isinstance(seed, np.random.SeedSequence):  # copied, since spawning would change the caller's
        seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    else:
        seed = np.random.SeedSequence(seed)
    yield Progress(0.0, "Preparing")
    pair = pair.collapsed()
    if pair.null.design.shape[1] == len(pair.totals):
        # Both models are saturated, so on the arcsine scale they are one model.
        return Evidence(0.0, 0.0, "exact", Verdict.RELIABLE)
    with nullcontext(executor) if executor else default_executor() as workers:
        # Posterior draws are needed for the check, even if the caller wants none.
        checkable = replace(
            effort, draws=max(effort.draws, DRAWS_NEEDED), priors=effort.priors and effort.draws > 0
        )
        evidence = yield from _checked(pair, checkable, seed, workers)
    return evidence if effort.draws else replace(evidence, prior=None, posterior=None)


def _checked(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """Run the estimator, and run it again from the classical maximum if its draws miss that.

    After a second miss, the result is unreliable.
    """
    for from_maximum in (False, True):
        evidence = yield from load_estimator(effort.method)(
            pair, replace(effort, from_maximum=from_maximum), seed, executor
        )
        if not evidence.verdict.quotable:
            return with_lower_bound(pair, evidence) if effort.method == "auto" else evidence
        if not evidence.posterior or not ESTIMATORS[evidence.method].simulates:
            return evidence
        if not misses_maximum(pair, evidence.posterior):
            return evidence
    return replace(evidence, verdict=Verdict.UNRELIABLE, warnings=(Notice("maximum_missed"),))
