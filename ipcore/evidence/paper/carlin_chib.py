"""Carlin and Chib's chain over the model and its coefficients, on the kernel estimates of the priors.

The importance densities serve as pseudo-priors, and as proposals within the current model. All that
the chain needs is then the importance weight of each proposal.
"""

from concurrent.futures import Executor

import numpy as np
from scipy import special

from ipcore.arrays import Floats
from ipcore.chain.pair import Pair
from ipcore.compiled import compiled
from ipcore.evidence.paper.kernel import kernel_estimate
from ipcore.evidence.ratio import REPLICATES, log_ratio
from ipcore.evidence.record import Evidence
from ipcore.evidence.weights import log_sum
from ipcore.options import Effort
from ipcore.runs import Run


def carlin_chib(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    return kernel_estimate(pair, effort, seed, executor, _by_model_jumps)


def _by_model_jumps(null: Floats, alternative: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The log Bayes factor from the chain's chances of each model, and its error by batch means."""
    # The models' prior odds are tuned, as Carlin and Chib advise, so that the chain visits both.
    tilt = log_sum(alternative) - log_sum(null)
    log_odds = _visit(np.maximum([null, alternative - tilt], -1e300), rng)
    batches = np.array_split(log_odds, REPLICATES)
    sums = np.array([[log_sum(special.log_expit(sign * batch)) for batch in batches] for sign in (-1, 1)])
    estimate, error = log_ratio(*sums)
    return estimate + tilt, error


@compiled
def _visit(log_weights: Floats, rng: np.random.Generator) -> Floats:
    log_odds = np.empty(log_weights.shape[1])
    model, held = 0, log_weights[:, 0].copy()
    for t in range(len(log_odds)):
        if np.log(rng.random()) < log_weights[model, t] - held[model]:
            held[model] = log_weights[model, t]
        held[1 - model] = log_weights[1 - model, t]
        log_odds[t] = held[1] - held[0]
        model = int(rng.random() * (1 + np.exp(-log_odds[t])) < 1)
    return log_odds
