"""The probability of a statement about the effect that is false when there is none."""

import math
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Mask
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence

_BATCHES = 16  # for the draws of a version 1 file, which does not say where each came from


class Probability(NamedTuple):
    value: float
    error: float


def of_alternative(evidence: Evidence, prior: float) -> Probability:
    """P(H1 | data)."""
    value, error = evidence.log_bayes_factor, evidence.error
    return Probability(
        odds.posterior_probability(value, prior), odds.posterior_probability_error(value, error, prior)
    )


def of_statement(holds: Mask, evidence: Evidence, prior: float) -> Probability:
    """P(H1 | data) × the share of the posterior draws in which it `holds`."""
    assert evidence.posterior is not None
    replicate = evidence.posterior.replicate
    if replicate is None:
        replicate = np.arange(len(holds)) * _BATCHES // len(holds)
    share, sizes = float(holds.mean()), np.bincount(replicate)
    # The variance of a ratio between replicates, as in a cluster sample. No error is below one draw.
    residuals, count = np.bincount(replicate, holds) - share * sizes, np.count_nonzero(sizes)
    noise = max(math.sqrt(residuals @ residuals * count / max(count - 1, 1)), 1) / len(holds)
    alternative = of_alternative(evidence, prior)
    return Probability(
        alternative.value * share, math.hypot(alternative.value * noise, alternative.error * share)
    )
