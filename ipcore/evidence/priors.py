"""Draws from the two priors by free chains."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain, Population
from ipcore.evidence.record import Draws, Evidence
from ipcore.options import Effort
from ipcore.workers import gather, generator

_SLOWEST = 200  # the relaxation time that a plot is worth
_SLOWEST_BOUNDED = 10  # transitions cost a hundred times as much
_TASKS, _GROUPS, _PER_BASIS = 4, 2, 8
_LEAST_EACH = 40


def to_user(chain: Chain, null: Floats, alternative: Floats) -> Draws:
    """From columns of θ on the whitened scale."""
    first, second = (
        np.einsum("jk,kn->nj", model.to_user, theta)
        for model, theta in zip(chain.models, (null, alternative), strict=True)
    )
    return Draws(first, second)


def with_priors(
    evidence: Evidence, chain: Chain, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Evidence:
    return (
        replace(evidence, prior=prior_draws(chain, effort.draws, seed, executor))
        if effort.draws
        else evidence
    )


def prior_draws(chain: Chain, count: int, seed: np.random.SeedSequence, executor: Executor) -> Draws:
    quick = chain.quickened(_SLOWEST_BOUNDED if chain.bounded else _SLOWEST)
    count = count // 2 if chain.bounded else count
    each = max(_LEAST_EACH, -(-count // (_TASKS * _GROUPS * _PER_BASIS)))
    parts = gather(executor, _sample, [(chain, quick, each, child) for child in seed.spawn(_TASKS)])
    null, alternative = (np.concatenate(thetas, axis=1) for thetas in zip(*parts, strict=True))
    flat = (theta.reshape(len(theta), -1)[:, :count] for theta in (null, alternative))
    return to_user(chain, *flat)


def _sample(chain: Chain, quick: Chain, each: int, seed: np.random.SeedSequence) -> tuple[Floats, ...]:
    """For each model, coefficients × chains × draws.

    A quickened chain has nearly the same prior under the null model, but a wider one for the effects. So it
    only carries the chains from one draw to the next, and each draw comes from a transition at full size.
    """
    rng, thin = generator(seed), int(np.ceil(quick.relaxation / 2))
    skipped = -(-quick.burn_in // thin)
    kept, step = [], 0
    for stretch in quick.run(quick.start(_GROUPS, _PER_BASIS, rng), (skipped + each) * thin, rng):
        theta = stretch.traces[0].theta.reshape(-1, _GROUPS, *stretch.end.theta.shape[1:])
        kept.append(theta[-step % thin :: thin].copy())
        step += len(theta)
    states = np.concatenate(kept)[skipped:].reshape(each * _GROUPS, -1, _PER_BASIS)
    last = next(chain.run(Population(states, np.zeros((len(states), _PER_BASIS))), 1, rng))
    stacked = (
        trace.theta.reshape(each, _GROUPS, -1, _PER_BASIS).transpose(2, 1, 3, 0) for trace in last.traces
    )
    return tuple(theta.reshape(len(theta), _GROUPS * _PER_BASIS, each) for theta in stacked)
