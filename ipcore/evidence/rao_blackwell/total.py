"""A running Rao-Blackwell sum, with what is needed to judge it, in bounded memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.evidence.rao_blackwell.pairing import Paired
from ipcore.evidence.weights import log_sum, normalised, resampled, systematic

_LARGEST = 2000


class Total(NamedTuple):
    log_sum: float
    log_squares: Floats  # of the contributions by training sample, by basis and by draw of θ
    largest: Floats  # the top log contributions by basis
    posterior: Floats  # equally weighted columns of θ

    @classmethod
    def of(cls, parts: Sequence[Paired], origin: Floats, draws: int, rng: np.random.Generator) -> "Total":
        by_sample = np.concatenate([part.by_sample for part in parts])
        total = log_sum(by_sample)
        if not np.isfinite(total):
            return cls(-np.inf, np.full(3, -np.inf), by_sample[:0], origin[:, :0])
        with np.errstate(divide="ignore"):
            by_draw = np.log(sum(np.exp(part.by_draw - total) for part in parts)) + total
        by_basis = np.concatenate([part.by_basis for part in parts])
        squares = np.array([log_sum(2 * split) for split in (by_sample, by_basis, by_draw)])
        return cls(total, squares, _top(by_basis), resampled(origin, by_draw, draws, rng))

    @classmethod
    def merged(cls, totals: Sequence["Total"], rng: np.random.Generator) -> "Total":
        alive = [total for total in totals if np.isfinite(total.log_sum)]
        if not alive:
            return totals[0]
        sums = np.array([total.log_sum for total in alive])
        posterior = np.concatenate([total.posterior for total in alive], axis=1)
        draws = posterior.shape[1] // len(alive)
        return cls(
            log_sum(sums),
            np.logaddexp.reduce([total.log_squares for total in alive]),
            _top(np.concatenate([total.largest for total in alive])),
            resampled(posterior, np.repeat(sums, draws), draws, rng),
        )


def pooled_draws(replicates: Sequence[Total], count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Equally weighted columns of θ in random order, and the replicate that each came from."""
    sizes = [total.posterior.shape[1] for total in replicates]
    log_weights = np.repeat([total.log_sum for total in replicates], sizes)
    picks = rng.permutation(systematic(normalised(log_weights), count, rng))
    theta = np.concatenate([total.posterior for total in replicates], axis=1)
    return theta[:, picks], np.repeat(np.arange(len(replicates)), sizes)[picks]


def _top(log_weights: Floats) -> Floats:
    top = np.sort(log_weights)[-_LARGEST:]
    return top[np.isfinite(top)]
