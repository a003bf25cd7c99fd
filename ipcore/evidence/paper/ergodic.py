"""The ergodic average: the mean likelihood of each prior's draws. It needs no density, but a long chain."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.evidence import tuning
from ipcore.evidence.checks import RunningEstimate, evidence_from, shortfall, wanted_error
from ipcore.evidence.classical_check import misses_maximum
from ipcore.evidence.likelihood import CompiledLikelihood
from ipcore.evidence.paper.free_chains import FreeChains
from ipcore.evidence.priors import to_user, with_priors
from ipcore.evidence.record import Evidence, Verdict
from ipcore.evidence.weights import REPLICATES, log_ratio, log_sum


def ergodic(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """The run that estimates each marginal likelihood by the mean of f(y | θ) over the chain's draws of θ."""
    chain, (run_seed, prior_seed) = Chain.of(pair), seed.spawn(2)
    likelihoods = CompiledLikelihood.of(chain, 0), CompiledLikelihood.of(chain, 1)
    cost = (
        chain.cost(64) + sum(likelihood.cost for likelihood in likelihoods) + (5000 if chain.bounded else 0)
    )
    most = effort.length or max(1000, int(tuning.BUDGET * effort.budget / cost))
    chains = FreeChains(chain, most, run_seed, executor)
    sums = np.full((REPLICATES, 2, 2), -np.inf)  # replicate, model, power of the likelihood
    best: list[tuple[float, Floats]] = [(-np.inf, np.empty(0))] * 2  # each model's likeliest draw
    done, goal = 0, effort.length or min(100_000, most)
    while True:
        for transitions, parts in chains.advance(goal - done, partial(_sums, likelihoods), cost):
            new, likeliest = zip(*parts, strict=True)
            done, sums = done + transitions, np.logaddexp(sums, new)
            best = [max(draws, key=itemgetter(0)) for draws in zip(best, *likeliest, strict=True)]
            estimate = _estimate(sums)
            yield Progress(
                min(done / most, 1), "Running the chains", done, estimate.log_bayes_factor, estimate.error
            )
        factor = max(
            shortfall(wanted_error(effort, estimate.log_bayes_factor, estimate.noise), estimate.noise),
            3 / max(estimate.ess_ratio, 0.1),
        )
        if factor <= 1 or goal >= most:
            break
        goal = int(min(most, done * min(1.3 * factor, 6)))
    evidence = evidence_from(estimate, effort, "ergodic", done, chains.states.r_hat())
    if estimate.ess_ratio < 1:  # its likelihoods have heavier tails than the sums of a short run elsewhere
        evidence = replace(
            evidence,
            verdict=Verdict.UNRELIABLE,
            warnings=(Notice("few_prior_draws", {"effective": estimate.samples}),),
        )
    elif misses_maximum(pair, to_user(chain, *(theta for _, theta in best))):
        evidence = replace(evidence, verdict=Verdict.UNRELIABLE, warnings=(Notice("maximum_missed"),))
    return with_priors(evidence, chain, effort, prior_seed, executor)


def _sums(
    likelihoods: tuple[CompiledLikelihood, CompiledLikelihood], *thetas: Floats
) -> tuple[list[list[float]], list[tuple[float, Floats]]]:
    """For each model, log Σ f and log Σ f² over the draws; and its highest log f, with that draw."""
    logs = [likelihood(theta) for likelihood, theta in zip(likelihoods, thetas, strict=True)]
    likeliest = [(log.max(), theta[:, [log.argmax()]]) for log, theta in zip(logs, thetas, strict=True)]
    return [[log_sum(log), log_sum(2 * log)] for log in logs], likeliest


def _estimate(sums: Floats) -> RunningEstimate:
    """The log ratio of the two models' average likelihoods, with its error and effective sample size.

    `sums` is replicates × models × 2, and holds the logs of the sums of the likelihoods and of their squares.
    """
    value, noise = log_ratio(sums[:, 0, 0], sums[:, 1, 0])
    if not np.isfinite(noise):
        raise InputError(
            "No draw of the prior came near the data, so there is no ergodic average. Use the method auto."
        )
    pooled = np.logaddexp.reduce(sums)
    size = float(np.exp(2 * pooled[:, 0] - pooled[:, 1]).min())
    return RunningEstimate(value, noise, 0.0, size)
