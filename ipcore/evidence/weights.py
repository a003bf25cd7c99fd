"""Arithmetic on the logs of importance weights, and ratios of their sums over independent replicates."""

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats, Ints

REPLICATES = 16


def log_sum(log_weights: Floats) -> float:
    """log Σ exp(log weights); -∞ if there are none."""
    top = np.max(log_weights, initial=-np.inf)
    return float(top + np.log(np.exp(log_weights - top).sum())) if np.isfinite(top) else float(top)


def log_sum_rows(log_weights: Floats) -> Floats:
    """log Σ exp(log weights) down each column."""
    top = log_weights.max(axis=0)
    return top + np.log(np.exp(log_weights - top).sum(axis=0))


def normalised(log_weights: Floats) -> Floats:
    """The weights, scaled to add up to 1."""
    weights = np.exp(log_weights - np.max(log_weights))
    return weights / weights.sum()


def effective_size(log_weights: Floats) -> float:
    """Kish's effective sample size, (Σw)² / Σw²."""
    return float(1 / np.square(normalised(log_weights)).sum()) if np.isfinite(log_weights).any() else 0.0


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: `count` positions in order, each expected in proportion to its weight."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(count) + 1 - rng.random()) / count * cumulative[-1])


def resampled(theta: Floats, log_weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` columns of θ, resampled by their weights, in random order."""
    if not count:
        return theta[:, :0]
    return theta[:, rng.permutation(systematic(normalised(log_weights), count, rng))]


def log_ratio(log_null: Floats, log_alternative: Floats) -> tuple[float, float]:
    """log(Σ alternative / Σ null) and its standard error, from each replicate's two log sums.

    The error is by the delta method, widened by Student's t so that ± 2 errors covers 95%.
    """
    null, alternative = log_sum(log_null), log_sum(log_alternative)
    if not np.isfinite([null, alternative]).all():
        return 0.0, np.inf
    count = len(log_null)
    shares = np.exp(log_alternative - alternative) - np.exp(log_null - null)
    widening = special.stdtrit(count - 1, special.ndtr(2)) / 2
    return alternative - null, float(widening * shares.std(ddof=1) * np.sqrt(count))


def split_evenly(total: int) -> list[int]:
    """The replicates' shares of `total` steps."""
    return [(total + replicate) // REPLICATES for replicate in range(REPLICATES)]


def replicate_of_each(count: int) -> Ints:
    """For `count` independent draws, the replicate that each is counted in."""
    return np.arange(count) % REPLICATES
