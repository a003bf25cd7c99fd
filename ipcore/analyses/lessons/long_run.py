"""The prior that the lesson's one chain is heading for, from many of the engine's chains."""

import math

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.runs import Progress, Run

_GROUPS, _PER_BASIS = 16, 4
_SLOWEST = 200
_BURN_IN = 18  # rounds, each as long as the chain takes to relax
_FEWEST, _MOST = 25, 500  # rounds kept
_BUDGET = 3e9  # nanoseconds of a typical core


def long_run(chain: Chain, seed: int | None) -> Run[Floats]:
    """Draws × coefficients of the integral prior under the alternative, on the user's scale.

    A quickened chain has nearly the same prior under the null, but a wider one for the effects. So it only
    carries the chains from one draw to the next, and each draw comes from a transition at full size.
    """
    rng, quick = np.random.default_rng(seed), chain.quickened(_SLOWEST)
    population, work = quick.start(_GROUPS, _PER_BASIS, rng), 0.0
    rounds: list[Floats] = []
    while (fraction := _fraction(len(rounds) - _BURN_IN, work)) < 1:
        yield Progress(fraction, "Drawing the long-run prior")
        for mover, steps in ((quick, math.ceil(quick.relaxation) - 1), (chain, 1)):
            for stretch in mover.run(population, steps, rng):
                population, work = stretch.end, work + stretch.work
        rounds.append(stretch.traces[1].theta)
    theta = np.concatenate(rounds[_BURN_IN:])
    return np.einsum("jk,gkl->glj", chain.models[1].to_user, theta).reshape(-1, theta.shape[1])


def _fraction(kept: int, work: float) -> float:
    return min((kept + _BURN_IN) / (_FEWEST + _BURN_IN), max(kept / _MOST, work / _BUDGET))
