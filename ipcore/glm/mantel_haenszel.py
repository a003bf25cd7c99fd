"""The Mantel-Haenszel estimates of a common ratio, on the log scale.

In each stratum, a and b are the exposed with and without the event, and c and d the unexposed.
"""

import numpy as np

from ipcore.arrays import Floats
from ipcore.glm.intervals import Estimate


def log_odds_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> Estimate:
    """With the variance of Robins, Breslow and Greenland."""
    n = a + b + c + d
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    if not (r.any() and s.any()):
        return Estimate()
    variance = (p @ r / r.sum() ** 2 + (p @ s + q @ r) / (r.sum() * s.sum()) + q @ s / s.sum() ** 2) / 2
    return Estimate.wald(np.log(r.sum() / s.sum()), np.sqrt(variance))


def log_risk_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> Estimate:
    """With the variance of Greenland and Robins."""
    n = a + b + c + d
    r, s = np.sum(a * (c + d) / n), np.sum(c * (a + b) / n)
    if not (r and s):
        return Estimate()
    variance = np.sum(((a + b) * (c + d) * (a + c) - a * c * n) / n**2) / (r * s)
    return Estimate.wald(np.log(r / s), np.sqrt(variance))
