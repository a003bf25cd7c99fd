"""Estimates with 95% intervals, and the Mantel-Haenszel estimates of a ratio that strata have in common."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ipcore.core.arrays import Floats

Z = NormalDist().inv_cdf(0.975)
Interval = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    """One quantity's classical estimate, and its posterior summary given H1.

    None stands for what does not exist.
    """

    estimate: float | None = None
    confidence_interval: Interval | None = None
    posterior_median: float | None = None
    credible_interval: Interval | None = None

    @classmethod
    def wald(cls, estimate: float, standard_error: float) -> "Estimate":
        """An estimate with its Wald interval.

        A NaN estimate gives an empty record, and a NaN error no interval.
        """
        if not math.isfinite(estimate):
            return cls()
        centre, reach = float(estimate), Z * float(standard_error)
        return cls(centre, (centre - reach, centre + reach) if math.isfinite(reach) else None)

    def with_draws(self, draws: Floats | None) -> "Estimate":
        """The same estimate with the median and the equal-tailed 95% interval of these posterior draws."""
        if draws is None:
            return self
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
        return replace(self, posterior_median=median, credible_interval=(low, high))

    def mapped(self, function: Callable[[float], float]) -> "Estimate":
        """The estimate with `function` applied to each figure.

        The ends of an interval are not sorted again.
        """
        centres = (self.estimate, self.posterior_median)
        estimate, median = (None if value is None else function(value) for value in centres)
        intervals = (self.confidence_interval, self.credible_interval)
        confidence, credible = (ends and (function(ends[0]), function(ends[1])) for ends in intervals)
        return Estimate(estimate, confidence, median, credible)

    def exp(self) -> "Estimate":
        return self.mapped(lambda value: math.exp(value) if value < 700 else math.inf)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def log_odds_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> Estimate:
    """The Mantel-Haenszel log odds ratio, log(Σ ad/n / Σ bc/n).

    Its variance is that of Robins, Breslow and Greenland (1986).

    Each array has an entry for each stratum: a and b are the exposed with and without the event, and c and d
    the unexposed.
    """
    n = a + b + c + d
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    if not (r.any() and s.any()):
        return Estimate()
    variance = (p @ r / r.sum() ** 2 + (p @ s + q @ r) / (r.sum() * s.sum()) + q @ s / s.sum() ** 2) / 2
    return Estimate.wald(np.log(r.sum() / s.sum()), np.sqrt(variance))


def log_risk_ratio(a: Floats, b: Floats, c: Floats, d: Floats) -> Estimate:
    """The Mantel-Haenszel log risk ratio, log(Σ a(c + d)/n / Σ c(a + b)/n).

    Its variance is that of Greenland and Robins (1985).

    The arrays are as for `log_odds_ratio`.
    """
    n = a + b + c + d
    r, s = np.sum(a * (c + d) / n), np.sum(c * (a + b) / n)
    if not (r and s):
        return Estimate()
    variance = np.sum(((a + b) * (c + d) * (a + c) - a * c * n) / n**2) / (r * s)
    return Estimate.wald(np.log(r / s), np.sqrt(variance))
