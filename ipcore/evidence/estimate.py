"""From a pair of models to the evidence between them, by the method that was asked for."""

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.errors import InputError
from ipcore.evidence import quadrature
from ipcore.evidence.checks import judge, pareto_k
from ipcore.evidence.paper.carlin_chib import carlin_chib
from ipcore.evidence.paper.ergodic import ergodic
from ipcore.evidence.paper.kernel import importance_ratio, kernel_estimate
from ipcore.evidence.paper.schwarz import schwarz
from ipcore.evidence.priors import prior_draws
from ipcore.evidence.problem import Problem
from ipcore.evidence.rao_blackwell import Campaign
from ipcore.evidence.record import Evidence
from ipcore.options import Effort
from ipcore.runs import Progress, Run
from ipcore.workers import default_executor, generator


def estimate_bayes_factor(
    pair: Pair, effort: Effort, seed: int | np.random.SeedSequence, executor: Executor | None = None
) -> Run[Evidence]:
    if isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(
            seed.entropy, spawn_key=seed.spawn_key
        )  # spawning would change the caller's
    else:
        seed = np.random.SeedSequence(seed)
    yield Progress(0.0, "Preparing")
    pair = pair.collapsed()
    if pair.null.design.shape[1] == len(pair.totals):
        return Evidence(
            0.0, 0.0, "exact", "reliable"
        )  # both are saturated: on the arcsine scale they are one model
    if effort.method == "auto" and quadrature.applies(pair):
        return quadrature.quadrature(pair, effort.draws, generator(seed))
    with nullcontext(executor) if executor else default_executor() as workers:
        estimate = _rao_blackwell if effort.method in ("auto", "rao-blackwell") else _as_in_paper
        return (yield from estimate(pair, effort, seed, workers))


def _rao_blackwell(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    fit_seed, run_seed, prior_seed = seed.spawn(3)
    problem = Problem.of(pair, generator(fit_seed))
    replicates = yield from Campaign(problem, effort, run_seed, executor).run()
    reading, method = replicates.reading(), replicates.scheme.method
    if not np.isfinite(reading.noise):
        raise InputError(
            "No simulated training sample came near these data, so there is no Bayes factor to give. "
            "Adjust for fewer covariates, or choose the minimal training-sample rule."
        )
    totals = replicates.totals(reading.view)
    tail = max((k for total in totals if (k := pareto_k(total.largest)) is not None), default=None)
    prior = posterior = r_hat = None
    if effort.draws:
        yield Progress(
            0.95, "Drawing the priors", replicates.transitions, reading.log_bayes_factor, reading.error
        )
        prior, r_hat = prior_draws(problem.chain, effort.draws, prior_seed, executor)
        posterior = replicates.posterior(reading.view, effort.draws)
    verdict, warnings = judge(reading, effort, r_hat, tail)
    checks = reading.samples, r_hat, tail, tuple(warnings)
    return Evidence(
        reading.log_bayes_factor,
        reading.error,
        method,
        verdict,
        replicates.transitions,
        *checks,
        prior,
        posterior,
        reading.allowance,
    )


def _as_in_paper(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    chain, (run_seed, prior_seed) = Chain.of(pair), seed.spawn(2)
    if effort.method == "schwarz":
        evidence = schwarz(chain)
    elif effort.method == "ergodic":
        evidence = yield from ergodic(chain, effort, run_seed, executor)
    else:
        combine = importance_ratio if effort.method == "kde" else carlin_chib
        evidence = yield from kernel_estimate(chain, effort, run_seed, executor, combine)
    if not effort.draws:
        return evidence
    prior, r_hat = prior_draws(chain, effort.draws, prior_seed, executor)
    return replace(evidence, prior=prior, r_hat=r_hat)
