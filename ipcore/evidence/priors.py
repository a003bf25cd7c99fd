"""Draws from the two priors by free chains."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.chain.chain import Chain, Population
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats
from ipcore.core.workers import gather, generator
from ipcore.evidence.record import Draws, Evidence

_WORK = 1.5e8  # that a plot is worth; a slower chain is quickened to fit
_SLOWEST = 200  # transitions to relax, whatever the work
_DRAWS_A_RELAXATION = 4  # the tested effects are drawn anew at each transition, and only the rest lag
_TASKS, _PER_BASIS = 4, 16
_BOUNDED_COST = 100  # times that of a transition under another link
# From this many coefficients, a bounded link gets a quarter of the chains and a fifth of the draws.
_COSTLY_FROM = 5
_LEAST_EACH = 20


def to_user(chain: Chain, null: Floats, alternative: Floats) -> Draws:
    """Turn both models' θ into draws on the user's scale.

    Each θ is coefficients × draws, on its model's orthonormal design.
    """
    first, second = (
        np.einsum("jk,kn->nj", model.to_user, theta)
        for model, theta in zip(chain.models, (null, alternative), strict=True)
    )
    return Draws(first, second)


def with_priors(
    evidence: Evidence, chain: Chain, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Evidence:
    """The evidence with draws from both priors added, if the effort asks for them."""
    if not (effort.draws and effort.priors):
        return evidence
    return replace(evidence, prior=prior_draws(chain, effort.draws, seed, executor))


def prior_draws(chain: Chain, count: int, seed: np.random.SeedSequence, executor: Executor) -> Draws:
    """About `count` draws from each model's integral prior."""
    costly = chain.bounded and chain.models[1].design.shape[1] >= _COSTLY_FROM
    count, chains = (count // 5, _PER_BASIS // 4) if costly else (count, _PER_BASIS)
    cost = chain.cost(chains) * (_BOUNDED_COST if chain.bounded else 1)
    quick = chain.quickened(float(np.clip(_WORK * _DRAWS_A_RELAXATION / (count * cost), 10, _SLOWEST)))
    each = max(_LEAST_EACH, -(-count // (_TASKS * chains)))
    parts = gather(executor, _sample, [(chain, quick, chains, each, child) for child in seed.spawn(_TASKS)])
    null, alternative = (np.concatenate(thetas, axis=1) for thetas in zip(*parts, strict=True))
    flat = (theta.reshape(len(theta), -1)[:, :count] for theta in (null, alternative))
    return to_user(chain, *flat)


def _sample(
    chain: Chain, quick: Chain, chains: int, each: int, seed: np.random.SeedSequence
) -> tuple[Floats, ...]:
    """One worker's prior draws: for each model, coefficients × chains × draws.

    The `quick` chain has nearly the same prior under the null model, but a wider one for the effects. So it
    only carries the chains from one draw to the next, and each draw comes from one transition of the true
    chain.
    """
    rng, thin = generator(seed), int(np.ceil(quick.relaxation / _DRAWS_A_RELAXATION))
    skipped = -(-quick.burn_in // thin)
    stretches = quick.run(quick.start(1, chains, rng), (skipped + each) * thin, rng)
    states = np.concatenate([stretch.traces[0].theta for stretch in stretches])[skipped * thin :: thin].copy()
    last = next(chain.run(Population(states, np.zeros((each, chains))), 1, rng))
    return tuple(trace.theta.transpose(1, 2, 0) for trace in last.traces)
