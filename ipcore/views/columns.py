"""Estimates and their intervals, with one number of decimals for all that stand in a column."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ipcore.glm.intervals import Estimate, Interval
from ipcore.views import wording

ABSENT = "does not exist"
_MOST_DECIMALS = 8


@dataclass(frozen=True)
class Column:
    """It takes values on the scale of the link or the log, and shows them as ratios if `ratio`."""

    decimals: int
    ratio: bool = False

    @classmethod
    def fitting(cls, intervals: Iterable[Interval | None], ratio: bool, least: int = 2) -> "Column":
        """Enough decimals that each interval is about ten steps wide or more."""
        needed = [least]
        for low, high in filter(None, intervals):
            if ratio:
                low, high = (math.exp(min(max(end, -20), 20)) for end in (low, high))
                needed.append(min(wording.first_digit(low), 2))
            needed.append(wording.first_digit(high - low) + 1 if high > low else 0)
        return cls(min(max(needed), _MOST_DECIMALS), ratio)

    @classmethod
    def classical(cls, estimates: Iterable[Estimate | None], ratio: bool, least: int = 2) -> "Column":
        return cls.fitting((e.confidence_interval for e in estimates if e), ratio, least)

    @classmethod
    def posterior(cls, estimates: Iterable[Estimate | None], ratio: bool) -> "Column":
        """The draws fix each end to about 1% of the width, so it has no digits to spare."""
        return cls.fitting((e.credible_interval for e in estimates if e), ratio, least=1)

    def value(self, value: float) -> str:
        if self.ratio:
            if value > math.log(100):  # decimals mean nothing here
                return wording.exponential(value, 2)
            value = math.exp(value)
            if round(value, self.decimals) == 0:
                return f"< {10**-self.decimals:.{self.decimals}f}"
        return wording.fixed(value, self.decimals) if abs(value) < 1e4 else wording.number(value, 2)

    def interval(self, ends: Interval) -> str:
        return f"{self.value(ends[0])} to {self.value(ends[1])}"

    def cell(self, centre: float | None, ends: Interval | None, absent: str = wording.MISSING) -> str:
        """`2.51 (1.16 to 5.44)`."""
        if centre is None:
            return absent
        return f"{self.value(centre)} ({self.interval(ends)})" if ends else self.value(centre)

    def confidence(self, estimate: Estimate) -> str:
        return self.cell(estimate.estimate, estimate.confidence_interval, ABSENT)

    def credible(self, estimate: Estimate) -> str:
        return self.cell(estimate.posterior_median, estimate.credible_interval)

    def in_sentence(self, estimate: Estimate, unit: str = "") -> str:
        """`2.51 (95% CI 1.16 to 5.44)`, for an estimate that exists."""
        assert estimate.estimate is not None
        ends = estimate.confidence_interval
        return self.value(estimate.estimate) + unit + (f" (95% CI {self.interval(ends)})" if ends else "")
