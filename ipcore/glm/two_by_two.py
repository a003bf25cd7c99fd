"""Intervals and a test for two proportions that hold with few events, or none."""

import math

import numpy as np
from scipy import special

from ipcore.glm.intervals import Estimate, Z

Counts = tuple[int, int]  # the events and the subjects of one group

_REACH = 60  # SDs of the hypergeometric law, beyond which its terms are too small to represent


def wilson(events: int, subjects: int) -> Estimate:
    """A proportion with Wilson's (1927) score interval."""
    centre = events + Z**2 / 2
    reach = Z * math.sqrt(events * (subjects - events) / subjects + Z**2 / 4)
    low, high = ((centre + sign * reach) / (subjects + Z**2) for sign in (-1, 1))
    return Estimate(events / subjects, (low if events else 0.0, high if events < subjects else 1.0))


def newcombe(first: Estimate, second: Estimate) -> Estimate:
    """The difference of two proportions, with Newcombe's interval (1998, method 10)."""
    assert first.estimate is not None and first.confidence_interval
    assert second.estimate is not None and second.confidence_interval
    difference = first.estimate - second.estimate
    below, above = (
        math.hypot(own - first.estimate, other - second.estimate)
        for own, other in zip(first.confidence_interval, second.confidence_interval[::-1], strict=True)
    )
    return Estimate(difference, (difference - below, difference + above))


def fisher_exact(first: Counts, second: Counts) -> float:
    """Fisher's two-sided p-value: given the margins, the probability of a table no likelier than this one."""
    (seen, size), other = first, second[1]
    events, subjects = seen + second[0], size + other
    mean = events * size / subjects
    reach = _REACH * (math.sqrt(mean * other / subjects * (1 - events / subjects)) + 5)
    low, high = max(0, events - other, int(mean - reach)), min(events, size, int(mean + reach))
    cells = np.append(np.arange(low, high + 1.0), seen)
    tables = np.array([cells, size - cells, events - cells, other - events + cells])
    log_terms = -special.gammaln(tables + 1).sum(axis=0)
    terms = np.exp(log_terms[:-1] - log_terms.max())
    p = terms[log_terms[:-1] <= log_terms[-1] + 1e-7].sum() / terms.sum()
    return max(float(p), np.finfo(float).tiny)
