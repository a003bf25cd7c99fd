"""The ergodic average: the mean likelihood of each prior's draws. It needs no density, but a long chain."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.errors import InputError
from ipcore.evidence.checks import judge
from ipcore.evidence.goal import BUDGET, shortfall
from ipcore.evidence.likelihood import Likelihood
from ipcore.evidence.paper.free_chains import FreeChains
from ipcore.evidence.ratio import REPLICATES, log_ratio
from ipcore.evidence.record import Evidence
from ipcore.evidence.replicates import Reading
from ipcore.evidence.weights import log_sum
from ipcore.options import Effort
from ipcore.runs import Progress, Run


def ergodic(chain: Chain, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    likelihoods = Likelihood.of(chain, 0), Likelihood.of(chain, 1)
    cost = (
        chain.cost(64) + sum(likelihood.cost for likelihood in likelihoods) + (5000 if chain.bounded else 0)
    )
    most = effort.length or max(1000, int(BUDGET * effort.budget / cost))
    chains = FreeChains(chain, most, seed, executor)
    sums = np.full((REPLICATES, 2, 2), -np.inf)  # replicate, model, power of the likelihood
    done, goal = 0, effort.length or min(100_000, most)
    while True:
        for transitions, parts in chains.advance(goal - done, partial(_sums, likelihoods), cost):
            done, sums = done + transitions, np.logaddexp(sums, parts)
            reading = _reading(sums)
            yield Progress(
                min(done / most, 1), "Running the chains", done, reading.log_bayes_factor, reading.error
            )
        factor = max(shortfall(effort, reading.log_bayes_factor, reading.noise), 3 / max(reading.health, 0.1))
        if factor <= 1 or goal >= most:
            break
        goal = int(min(most, done * min(1.3 * factor, 6)))
    verdict, warnings = judge(reading, effort, None, None)
    if verdict == "unreliable":
        warnings = [
            f"In effect only {reading.samples:,.0f} of the prior's draws came near the data, so the ergodic "
            "average cannot be trusted. It needs several hundred. Use the method auto, or a far longer "
            "chain."
        ]
    return Evidence(
        reading.log_bayes_factor,
        reading.error,
        "ergodic",
        verdict,
        done,
        reading.samples,
        warnings=tuple(warnings),
    )


def _sums(likelihoods: tuple[Likelihood, Likelihood], *thetas: Floats) -> list[list[float]]:
    logs = (likelihood(theta) for likelihood, theta in zip(likelihoods, thetas, strict=True))
    return [[log_sum(log), log_sum(2 * log)] for log in logs]


def _reading(sums: Floats) -> Reading:
    estimate, noise = log_ratio(sums[:, 0, 0], sums[:, 1, 0])
    if not np.isfinite(noise):
        raise InputError(
            "No draw of the prior came near the data, so there is no ergodic average. Use the method auto."
        )
    pooled = np.logaddexp.reduce(sums)
    size = float(np.exp(2 * pooled[:, 0] - pooled[:, 1]).min())
    return Reading(estimate, noise, 0.0, size, np.inf, 0.0, 0)
