"""Formatting of estimates with their intervals, and of the probabilities and ranks of rival models."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ipcore.glm.intervals import Estimate, Interval
from ipcore.render.chart import RED, Axis, Bars, Chart, Panel, Points
from ipcore.views import wording

ABSENT = "does not exist"
_MOST_DECIMALS = 8


def chances_chart(title: str, axis: str, rows: Sequence[tuple[str, float, float, float]]) -> Chart:
    """Return a bar chart of posterior probabilities, with their errors and the prior probabilities.

    Each row holds a name, its posterior probability, the error of that, and its prior probability.
    """
    names, *numbers = zip(*rows, strict=True)
    values, errors, priors = np.array(numbers)
    positions = np.arange(len(rows), dtype=float)
    interval = np.clip(values - 2 * errors, 0, 1), np.clip(values + 2 * errors, 0, 1)
    marks = [
        Bars(positions, values, interval, horizontal=True, name="After the data"),
        Points(priors, positions, name="Before the data", color=RED),
    ]
    panel = Panel(marks, Axis(axis, range=(0, 1.01)), Axis(categories=names))
    caption = "Whiskers show the 95% range of the computing error."
    return Chart(title, [panel], caption=caption, panel_height=100 + 32 * len(rows))


def rank_words(rank: tuple[int, int] | None) -> str:
    """Format the best and the worst rank as `2 to 4`, or as `2` if they are equal."""
    return " to ".join(f"{end:,}" for end in dict.fromkeys(rank)) if rank else wording.MISSING


def log_factor_words(value: float | None, error: float | None) -> str:
    """Format a log Bayes factor with its error, or return a dash if there is none."""
    return wording.MISSING if value is None else wording.with_error(value, error or 0.0)


@dataclass(frozen=True)
class NumberFormat:
    """A number of decimals shared by the estimates in one column of a table.

    Its methods take values on the scale of the link or the log. If `ratio` is set, they show the
    exponentials.
    """

    decimals: int
    ratio: bool = False

    @classmethod
    def fitting(cls, intervals: Iterable[Interval | None], ratio: bool, least: int = 2) -> "NumberFormat":
        """Return a format with `least` decimals or more, enough for two digits of each interval's width."""
        needed = [least]
        for low, high in filter(None, intervals):
            if ratio:
                low, high = (math.exp(min(max(end, -20), 20)) for end in (low, high))
                needed.append(min(wording.first_digit(low), 2))
            needed.append(wording.first_digit(high - low) + 1 if high > low else 0)
        return cls(min(max(needed), _MOST_DECIMALS), ratio)

    @classmethod
    def classical(cls, estimates: Iterable[Estimate | None], ratio: bool, least: int = 2) -> "NumberFormat":
        """Return a format that suits the confidence intervals of these estimates."""
        return cls.fitting((e.confidence_interval for e in estimates if e), ratio, least)

    @classmethod
    def posterior(cls, estimates: Iterable[Estimate | None], ratio: bool) -> "NumberFormat":
        """Return a format that suits the credible intervals of these estimates.

        It may have only one decimal, since the draws fix each end to only about 1% of the interval's width.
        """
        return cls.fitting((e.credible_interval for e in estimates if e), ratio, least=1)

    def value(self, value: float) -> str:
        """Format one number. A ratio that would round to 0 is shown as a bound, such as `< 0.01`."""
        if self.ratio:
            if value > math.log(100):  # decimals mean nothing here
                return wording.exponential(value, 2)
            value = math.exp(value)
            if round(value, self.decimals) == 0:
                return f"< {10**-self.decimals:.{self.decimals}f}"
        return wording.fixed(value, self.decimals) if abs(value) < 1e4 else wording.number(value, 2)

    def interval(self, ends: Interval) -> str:
        """Format an interval as `1.16 to 5.44`."""
        return f"{self.value(ends[0])} to {self.value(ends[1])}"

    def cell(self, centre: float | None, ends: Interval | None, absent: str = wording.MISSING) -> str:
        """Format an estimate as `2.51 (1.16 to 5.44)`, or return `absent` if `centre` is None."""
        if centre is None:
            return absent
        return f"{self.value(centre)} ({self.interval(ends)})" if ends else self.value(centre)

    def confidence(self, estimate: Estimate) -> str:
        """Format the classical estimate with its confidence interval."""
        return self.cell(estimate.estimate, estimate.confidence_interval, ABSENT)

    def credible(self, estimate: Estimate) -> str:
        """Format the posterior median with its credible interval."""
        return self.cell(estimate.posterior_median, estimate.credible_interval)

    def in_sentence(self, estimate: Estimate, unit: str = "") -> str:
        """Format a classical estimate, which must exist, as `2.51 (95% CI 1.16 to 5.44)`."""
        assert estimate.estimate is not None
        ends = estimate.confidence_interval
        return self.value(estimate.estimate) + unit + (f" (95% CI {self.interval(ends)})" if ends else "")
