"""From a pair of models to the evidence between them, by the method that was asked for."""

import pkgutil
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import nullcontext

import numpy as np

from ipcore.chain.pair import Pair
from ipcore.estimators import ESTIMATORS
from ipcore.evidence.record import Evidence
from ipcore.options import Effort
from ipcore.runs import Progress, Run
from ipcore.workers import default_executor


def load_estimator(method: str) -> Callable[..., Run[Evidence]]:
    """Not imported sooner, because the compiler is slow to import."""
    return pkgutil.resolve_name(str(ESTIMATORS[method].run))


def estimate_bayes_factor(
    pair: Pair, effort: Effort, seed: int | np.random.SeedSequence, executor: Executor | None = None
) -> Run[Evidence]:
    if isinstance(seed, np.random.SeedSequence):  # copied, since spawning would change the caller's
        seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    else:
        seed = np.random.SeedSequence(seed)
    yield Progress(0.0, "Preparing")
    pair = pair.collapsed()
    if pair.null.design.shape[1] == len(pair.totals):
        # Both models are saturated, so on the arcsine scale they are one model.
        return Evidence(0.0, 0.0, "exact", "reliable")
    with nullcontext(executor) if executor else default_executor() as workers:
        return (yield from load_estimator(effort.method)(pair, effort, seed, workers))
