"""The length that a wanted precision needs, and when no length will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ipcore.analyses.stability.rows import Row
from ipcore.options import MAX_LENGTH
from ipcore.views import wording

_SMOOTHED = ("kde", "carlin-chib")


@dataclass(frozen=True)
class Advice:
    method: str
    length: int | None  # None where no length can be advised
    text: str


def root_law(rows: Sequence[Row]) -> tuple[float, int]:
    """c in SD = c / √T, and its degrees of freedom. A shorter length counts only if it obeys the same law."""
    variance, freedom = rows[-1].sd ** 2 * rows[-1].length, len(rows[-1].estimates) - 1
    for row in rows[-2::-1]:
        other, more = row.sd**2 * row.length, len(row.estimates) - 1
        if not (variance > 0 and 0.05 < stats.f.cdf(other / variance, more, freedom) < 0.95):
            break
        variance, freedom = (variance * freedom + other * more) / (freedom + more), freedom + more
    return math.sqrt(variance), freedom


def advise(rows: Sequence[Row], precision: float, quantity: str) -> Advice:
    """`rows` are those of one estimator, from the shortest length to the longest, and are of `quantity`."""
    last = rows[-1]
    if not last.chained:
        off = f": it is {_offset(last)}" if _is_biased(last, 0.0005) else ""
        return Advice(last.method, None, f"{last.method} uses no chain here, so no length changes it{off}.")
    if _is_biased(last, precision):
        return Advice(last.method, None, _bias_text(last, precision))
    if last.unreliable and not _is_close(last, precision):
        text = (
            f"{last.method} failed its own checks in {last.unreliable:,} of {len(last.estimates):,} runs of "
            f"{last.length:,} transitions, and such runs can agree with each other while all are wrong. "
            f"No length can be advised from them: try longer ones.{_use_auto(last)}"
        )
        return Advice(last.method, None, text)
    return _length_advice(rows, precision, quantity)


def _use_auto(row: Row) -> str:
    return " The default method, auto, run to a precision, is the safer choice." * (row.method != "auto")


def _is_biased(row: Row, precision: float) -> bool:
    """Whether the bias is both beyond chance and larger than the error allowed."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) > max(precision, stats.t.ppf(0.995, len(row.estimates) - 1) * row.bias_error)


def _is_close(row: Row, precision: float) -> bool:
    """Whether the repeats vouch for runs that could not vouch for themselves."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) + 2 * row.bias_error < max(4 * precision, 0.02)


def _offset(row: Row) -> str:
    assert row.bias is not None and row.bias_error is not None
    side = "below" if row.bias < 0 else "above"
    return f"{wording.with_error(abs(row.bias), row.bias_error)} {side} the accurate value"


def _bias_text(row: Row, precision: float) -> str:
    found = f"At {row.length:,} transitions {row.method} is on average {_offset(row)}"
    if row.method in _SMOOTHED:
        return (
            f"{found}. That is bias from smoothing, which fades far more slowly than the noise, so a longer "
            f"chain is no way to an error of {precision:g}.{_use_auto(row)}"
        )
    return (
        f"{found}, so its spread understates its error, and no length can be advised from runs this short."
        f"{_use_auto(row)}"
    )


def _length_advice(rows: Sequence[Row], precision: float, quantity: str) -> Advice:
    last, (constant, freedom) = rows[-1], root_law(rows)
    needed = (constant / precision) ** 2
    low, high = needed * freedom / stats.chi2.ppf([0.975, 0.025], freedom)
    start = f"For an error of {precision:g} in {quantity}, {last.method} needs"
    if needed > MAX_LENGTH:
        return Advice(last.method, None, f"{start} more than the limit of {MAX_LENGTH:,} transitions.")
    # The law is not followed down to lengths that were not tried, or that were seen to fall short.
    failing = max((row.length for row in rows if not row.passes), default=0)
    sound = [row for row in rows if row.length > failing]
    if not sound and needed <= failing:
        text = (
            f"{start} more than {failing:,} transitions: the noise is small enough, but runs this short fail"
        )
        return Advice(last.method, None, f"{text} their own checks. Try longer ones.")
    shortest = sound[0].length if sound else failing
    enough = [row.length for row in sound if row.sd <= precision and not _is_biased(row, precision)]
    if needed <= shortest and enough:
        length, text = enough[0], f"{start} no more than {enough[0]:,} transitions."
        text += f" Runs of {failing:,} fail their own checks." * bool(failing)
    else:
        length, low, high = (max(_rounded(value), shortest) for value in (needed, low, high))
        text = f"{start} about {length:,} transitions (95% range {low:,} to {high:,})."
    return Advice(last.method, length, text + _caveat(last, length))


def _caveat(last: Row, length: int) -> str:
    if last.bias is None:
        return " That is for the noise alone: without an accurate value, its bias is unknown."
    if last.method in _SMOOTHED:
        return f" That is for the noise alone: at {last.length:,} it is {_offset(last)}."
    if not last.passes:
        return (
            f" Its mean is right, but runs of {last.length:,} often fail their own checks, so check it there."
        )
    return " That is far beyond the lengths tried, so check it there." * (length > 20 * last.length)


def _rounded(length: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(np.log10(max(length, 1))) - 1, 0)
    return math.ceil(length / unit) * unit
