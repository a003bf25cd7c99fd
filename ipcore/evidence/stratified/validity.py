"""Under a bounded link, a step's density is divided by c(z), the chance of a valid draw."""

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.log_link import beta_shapes, log_beta
from ipcore.compiled import compiled

_MOST_TRIES = 20_000


@compiled
def rejections(
    sizes: Ints,
    contrast: Floats,
    before: Floats,
    after: Floats,
    arms: Ints,
    pivots: Ints,
    rng: np.random.Generator,
) -> Floats:
    """For each half step, the invalid draws before a valid one: an unbiased estimate of 1 / c(z) - 1.

    The steps took steps × strata of angles `before` to steps × strata × arms of angles `after`.
    """
    failed, shapes = np.zeros(len(pivots)), np.empty((len(sizes), 2, 2))
    for n, pivot in enumerate(pivots):
        for s in range(len(sizes)):
            for arm in range(2):
                if s == pivot or arm == arms[n, s]:
                    a, b = beta_shapes(sizes[s, arm], before[n, s], after[n, s, arm], rng)
                    shapes[s, arm, 0], shapes[s, arm, 1] = a, b
        while failed[n] < _MOST_TRIES and not _is_valid(shapes, contrast, arms[n], pivot, rng):
            failed[n] += 1
    return failed


@compiled
def _is_valid(shapes: Floats, contrast: Floats, arms: Ints, pivot: int, rng: np.random.Generator) -> bool:
    first = log_beta(shapes[pivot, 0, 0], shapes[pivot, 0, 1], rng)
    beta = (log_beta(shapes[pivot, 1, 0], shapes[pivot, 1, 1], rng) - first) / contrast[pivot]
    for s, arm in enumerate(arms):
        rise = beta * contrast[s] * (1 - 2 * arm)
        if s != pivot and rise > 0 and log_beta(shapes[s, arm, 0], shapes[s, arm, 1], rng) + rise >= 0:
            return False
    return True
