"""The length that a wanted error needs, and when no length will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from ipcore.analyses.stability.rows import Row
from ipcore.options import MAX_LENGTH

Reason = Literal[
    "no_chain",  # the estimator simulates nothing
    "biased",  # the mean of the longest runs is off by more than the wanted error
    "unchecked",  # the longest runs failed their checks, and the accurate value does not bear them out
    "beyond_limit",
    "too_short",  # the noise is small enough, but runs of every length tried fail their checks
    "tried",  # a length that was tried is enough
    "root_law",  # the length follows from SD = c / √T
]


@dataclass(frozen=True)
class Advice:
    longest: Row
    reason: Reason
    length: int | None = None  # None where no length can be advised
    interval: tuple[int, int] | None = None  # at 95%, for a length from the root law
    failing: int = 0  # the greatest length tried whose runs often fail their checks


def root_law(rows: Sequence[Row]) -> tuple[float, int]:
    """c in SD = c / √T, and its degrees of freedom. A shorter length counts only if it obeys the same law."""
    variance, freedom = rows[-1].sd ** 2 * rows[-1].length, len(rows[-1].estimates) - 1
    for row in rows[-2::-1]:
        other, more = row.sd**2 * row.length, len(row.estimates) - 1
        if not (variance > 0 and 0.05 < stats.f.cdf(other / variance, more, freedom) < 0.95):
            break
        variance, freedom = (variance * freedom + other * more) / (freedom + more), freedom + more
    return math.sqrt(variance), freedom


def advise(rows: Sequence[Row], wanted: float) -> Advice:
    """`rows` are those of one estimator, from the shortest length to the longest."""
    last = rows[-1]
    if not last.chained:
        return Advice(last, "no_chain")
    if is_biased(last, wanted):
        return Advice(last, "biased")
    if last.unreliable and not _is_close(last, wanted):
        return Advice(last, "unchecked")
    constant, freedom = root_law(rows)
    needed = (constant / wanted) ** 2
    if needed > MAX_LENGTH:
        return Advice(last, "beyond_limit")
    # The law is not followed down to lengths that were not tried, or that were seen to fall short.
    failing = max((row.length for row in rows if not row.passes), default=0)
    sound = [row for row in rows if row.length > failing]
    if not sound and needed <= failing:
        return Advice(last, "too_short", failing=failing)
    shortest = sound[0].length if sound else failing
    enough = [row.length for row in sound if row.sd <= wanted and not is_biased(row, wanted)]
    if needed <= shortest and enough:
        return Advice(last, "tried", enough[0], failing=failing)
    ends = needed * freedom / stats.chi2.ppf([0.975, 0.025], freedom)
    length, low, high = (max(_rounded(value), shortest) for value in (needed, *ends))
    return Advice(last, "root_law", length, (low, high), failing)


def is_biased(row: Row, wanted: float) -> bool:
    """Whether the bias is both beyond chance and larger than the error allowed."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) > max(wanted, stats.t.ppf(0.995, len(row.estimates) - 1) * row.bias_error)


def _is_close(row: Row, wanted: float) -> bool:
    """Whether the runs together vouch for what none could vouch for alone."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) + 2 * row.bias_error < max(4 * wanted, 0.02)


def _rounded(length: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(np.log10(max(length, 1))) - 1, 0)
    return math.ceil(length / unit) * unit
