"""Draws from the two priors by free chains, and the check that such chains have mixed."""

from concurrent.futures import Executor

import numpy as np
from arviz_stats.base import array_stats

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain, Population
from ipcore.evidence.record import Draws
from ipcore.workers import gather, generator

_SLOWEST = 200  # the relaxation time that a plot is worth
_SLOWEST_BOUNDED = 10  # transitions cost a hundred times as much
_TASKS, _GROUPS, _LANES = 4, 2, 8
_LEAST_EACH = 40


def to_user(chain: Chain, null: Floats, alternative: Floats) -> Draws:
    """From columns of θ on the whitened scale."""
    first, second = (
        np.einsum("jk,kn->nj", side.to_user, theta)
        for side, theta in zip(chain.sides, (null, alternative), strict=True)
    )
    return Draws(first, second)


def prior_draws(
    chain: Chain, count: int, seed: np.random.SeedSequence, executor: Executor
) -> tuple[Draws, float]:
    """The draws, and the largest rank-normalised R-hat among the null model's coefficients."""
    quick = chain.quickened(_SLOWEST_BOUNDED if chain.bounded else _SLOWEST)
    count = count // 2 if chain.bounded else count
    each = max(_LEAST_EACH, -(-count // (_TASKS * _GROUPS * _LANES)))
    parts = gather(executor, _sample, [(chain, quick, each, child) for child in seed.spawn(_TASKS)])
    null, alternative = (np.concatenate(side, axis=1) for side in zip(*parts, strict=True))
    r_hat = array_stats.rhat(null, chain_axis=1, draw_axis=2).max()
    flat = (theta.reshape(len(theta), -1)[:, :count] for theta in (null, alternative))
    return to_user(chain, *flat), float(r_hat)


def _sample(chain: Chain, quick: Chain, each: int, seed: np.random.SeedSequence) -> tuple[Floats, ...]:
    """For each model, coefficients × chains × draws.

    A quickened chain has nearly the same prior under the null model, but a wider one for the effects. So it
    only carries the chains from one draw to the next, and each draw comes from a transition at full size.
    """
    rng, thin = generator(seed), int(np.ceil(quick.relaxation / 2))
    skipped = -(-quick.burn_in // thin)
    kept, step = [], 0
    for stretch in quick.run(quick.start(_GROUPS, _LANES, rng), (skipped + each) * thin, rng):
        theta = stretch.traces[0].theta.reshape(-1, _GROUPS, *stretch.end.theta.shape[1:])
        kept.append(theta[-step % thin :: thin].copy())
        step += len(theta)
    states = np.concatenate(kept)[skipped:].reshape(each * _GROUPS, -1, _LANES)
    last = next(chain.run(Population(states, np.zeros((len(states), _LANES))), 1, rng))
    stacked = (trace.theta.reshape(each, _GROUPS, -1, _LANES).transpose(2, 1, 3, 0) for trace in last.traces)
    return tuple(theta.reshape(len(theta), _GROUPS * _LANES, each) for theta in stacked)
