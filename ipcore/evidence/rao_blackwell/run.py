"""The Rao-Blackwell estimator from end to end."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.chain.pair import Pair
from ipcore.compiled import COMPILING, is_cached
from ipcore.errors import InputError
from ipcore.evidence.checks import evidence_from
from ipcore.evidence.priors import with_priors
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.search import EstimatorSearch
from ipcore.evidence.record import Evidence
from ipcore.options import Effort
from ipcore.runs import Progress, Run, relay
from ipcore.workers import generator


def rao_blackwell(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    fit_seed, run_seed, prior_seed = seed.spawn(3)
    # The last kernels that a first run needs.
    cold = not is_cached("_tries" if any(m.link.bounded for m in pair.models) else "_pairs")
    if cold:
        yield Progress(0.0, COMPILING)
    problem = Problem.of(pair, generator(fit_seed), effort.from_maximum, executor)
    search = EstimatorSearch(problem, effort, run_seed, executor)
    replicates = yield from relay(
        search.run(), lambda p: replace(p, stage=COMPILING) if cold and not p.transitions else p
    )
    estimate = replicates.estimate()
    if not np.isfinite(estimate.noise):
        raise InputError(
            "No simulated training sample came near these data, so there is no Bayes factor to give. "
            "Adjust for fewer covariates, or choose the minimal training-sample rule."
        )
    evidence = evidence_from(
        estimate,
        effort,
        replicates.scheme.method,
        replicates.transitions,
        replicates.states.r_hat(),
        replicates.largest_weights(estimate.view),
        search.stopped,
    )
    if not effort.draws:
        return evidence
    yield Progress(
        0.95, "Drawing the priors", evidence.transitions, estimate.log_bayes_factor, estimate.error
    )
    evidence = replace(evidence, posterior=replicates.posterior(estimate.view, effort.draws))
    return with_priors(evidence, problem.chain, effort, prior_seed, executor)
