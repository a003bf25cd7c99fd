"""The log of a ratio of two sums over independent replicates, and its error."""

import numpy as np
from scipy import special

from ipcore.arrays import Floats, Ints
from ipcore.evidence.weights import log_sum

REPLICATES = 16


def log_ratio(log_null: Floats, log_alternative: Floats) -> tuple[float, float]:
    """By the delta method. The error is widened as Student's t asks, so that ± 2 errors covers 95%."""
    null, alternative = log_sum(log_null), log_sum(log_alternative)
    if not np.isfinite([null, alternative]).all():
        return 0.0, np.inf
    count = len(log_null)
    shares = np.exp(log_alternative - alternative) - np.exp(log_null - null)
    widening = special.stdtrit(count - 1, special.ndtr(2)) / 2
    return alternative - null, float(widening * shares.std(ddof=1) * np.sqrt(count))


def split_evenly(total: int) -> list[int]:
    return [(total + replicate) // REPLICATES for replicate in range(REPLICATES)]


def dealt(count: int) -> Ints:
    """The replicate of each of `count` independent draws."""
    return np.arange(count) % REPLICATES
