"""Formatting of numbers and short phrases.

A number gets only the digits that its Monte Carlo error supports, and a probability is never shown as 0 or 1.
"""

import math
from collections.abc import Sequence
from typing import Literal

from ipcore.evidence.odds import posterior_probability, posterior_probability_error

MISSING = "–"
WIDE = 0.5  # above this error in a log Bayes factor, a symmetric ± misleads and a range is shown
_STRENGTHS = ((100, "extreme"), (30, "very strong"), (10, "strong"), (3, "moderate"), (1, "weak"))
_LARGE = {6: "million", 9: "billion", 12: "trillion"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# What can be said of a probability: ("about", value, error), (">" or "<", bound, 0), ("between", low, high),
# or ("undetermined", 0, 1).
_Statement = tuple[Literal["about", ">", "<", "between", "undetermined"], float, float]


def first_digit(size: float) -> int:
    """Return the decimal place of a number rounded to one significant digit: 2 for 0.03, and −1 for 40."""
    return -int(f"{size:.0e}".partition("e")[2])


def fixed(value: float, decimals: int) -> str:
    """Format a number to `decimals` places, with thousands separators and a true minus sign."""
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def with_error(value: float, error: float, most: int = 3) -> str:
    """Format a value as `1.16 ± 0.02`. An error too small to show in `most` decimals is left out."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return MISSING
    if error < 0.5 * 10**-most:
        return fixed(value, most)
    decimals = min(first_digit(error), most)
    return f"{fixed(value, decimals)} ± {fixed(error, decimals)}"


def _decimals_for(error: float) -> int:
    return 3 if error < 5e-5 else min(max(first_digit(error), 1), 4)


def _statement(value: float, error: float) -> _Statement:
    """Return a probability as a value with its error, or as a bound if it is too near 0 or 1 for that."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return "undetermined", 0, 1
    tail = min(value, 1 - value)
    if tail >= 0.001 and round(tail, _decimals_for(error)) > 0:
        return "about", value, error
    return _bound(tail + 2 * error, near_one=value > 0.5)


def _bound(tail: float, near_one: bool) -> _Statement:
    """Return a bound, rounded outward, for a probability within `tail` of 1 (if `near_one`) or of 0."""
    decimals = 3 if tail < 0.009 else 2 if tail < 0.09 else 1
    tail = max(math.ceil(tail * 10**decimals), 1) / 10**decimals
    if tail >= 1:
        return "undetermined", 0, 1
    return (">", 1 - tail, 0) if near_one else ("<", tail, 0)


def _statement_of_h1(log_bayes_factor: float, error: float, prior: float) -> _Statement:
    """Return what can be said of P(H1 | data): a value or, if the error is wide, a bound or a range."""
    if not (math.isfinite(log_bayes_factor) and math.isfinite(error)):
        return "undetermined", 0, 1
    low, middle, high = (posterior_probability(log_bayes_factor + z * error, prior) for z in (-2, 0, 2))
    if error <= WIDE:
        return _statement(middle, posterior_probability_error(log_bayes_factor, error, prior))
    if high > 0.95:
        return _bound(1 - low, near_one=True)
    return _bound(high, near_one=False) if low < 0.05 else ("between", low, high)


def _as_decimal(statement: _Statement, settled: bool) -> str:
    """Write a probability as a decimal, a range or a bound.

    If `settled`, an error too small to show is omitted.
    """
    match statement:
        case "about", value, error:
            for decimals in (3, 2) if settled else ():
                if error < 0.5 * 10**-decimals and 0 < round(value, decimals) < 1:
                    return fixed(value, decimals)
            return with_error(value, error, _decimals_for(error))
        case "between", low, high:
            return f"{low:.1f} to {high:.1f}"
        case "undetermined", _, _:
            return MISSING
    return f"{statement[0]} {statement[1]:g}"


def _as_percent(statement: _Statement) -> str:
    """Write a probability for a sentence, as in "about 76%" or "over 99.9%"."""
    match statement:
        case "about", value, _:
            return f"about {value:.0%}" if 0.01 <= value <= 0.99 else f"about {value:.1%}"
        case "between", low, high:
            return f"between {round(low, 1):.0%} and {round(high, 1):.0%}"
        case "undetermined", _, _:
            return "undetermined"
    return f"{'over' if statement[0] == '>' else 'under'} {100 * statement[1]:g}%"


def chance(value: float, error: float = 0.0, settled: bool = False) -> str:
    """Format a probability with its error: `0.761 ± 0.004`, `0.639` or `> 0.999`.

    With `settled`, the ± is dropped if the error is too small to affect two decimals or three: `0.76`.
    """
    return _as_decimal(_statement(value, error), settled)


def chance_percent(value: float, error: float = 0.0) -> str:
    """Format a probability for a sentence: `about 76%` or `over 99.9%`."""
    return _as_percent(_statement(value, error))


def probability(log_bayes_factor: float, error: float, prior: float = 0.5, settled: bool = False) -> str:
    """Format P(H1 | data) from a log Bayes factor and its error, in the style of `chance`.

    If the error is wide, the result is a bound or a range that covers two errors on either side.
    """
    return _as_decimal(_statement_of_h1(log_bayes_factor, error, prior), settled)


def percent(log_bayes_factor: float, error: float, prior: float = 0.5) -> str:
    """Format P(H1 | data) for a sentence, such as `about 76%`, from a log Bayes factor and its error."""
    return _as_percent(_statement_of_h1(log_bayes_factor, error, prior))


def bayes_factor(log_value: float, error: float = 0.0) -> str:
    """Format a Bayes factor from its log, with the digits that the error allows: `3.18` or `9 million`.

    If the error is wide, the result is a range that covers two errors on either side.
    """
    if not (math.isfinite(log_value) and math.isfinite(error)):
        return MISSING
    if error > WIDE:
        return " to ".join(exponential(log_value + z * error, 1) for z in (-2, 2))
    mantissa = 10 ** (log_value / math.log(10) % 1)
    # No ± stands beside it, so a digit is shown only if the error is under 3 in that place.
    return exponential(log_value, 1 + sum(mantissa * error < bar for bar in (0.3, 0.03)))


def least_bayes_factor(log_bound: float) -> str:
    """Format a lower bound on a Bayes factor from its log, rounded down to a power of ten: `100,000`."""
    return exponential(math.floor(log_bound / math.log(10)) * math.log(10) + 1e-9, 1)


def least_probability(log_bound: float, prior: float) -> float:
    """Return P(H1 | data) at a lower bound on the log Bayes factor, rounded down to three decimals."""
    return math.floor(1000 * posterior_probability(log_bound, prior) - 1e-9) / 1000


def exponential(log_value: float, digits: int) -> str:
    """Format exp(log_value) to `digits` significant digits, even if it would overflow a float."""
    power, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.{digits - 1}e}".partition("e")
    exponent = int(power) + int(carry)
    if -4 <= exponent < 6:
        return fixed(float(mantissa) * 10.0**exponent, digits - 1 - exponent)
    if word := _LARGE.get(exponent - exponent % 3):
        return f"{fixed(float(mantissa) * 10 ** (exponent % 3), digits - 1 - exponent % 3)} {word}"
    return f"{mantissa} × 10{str(exponent).translate(_SUPERSCRIPTS)}"


def strength(log_bayes_factor: float) -> str:
    """Return the grade of the evidence, from "weak" to "extreme", whichever hypothesis it favours.

    The grades follow Jeffreys's scale, and change at Bayes factors of 3, 10, 30 and 100 or their inverses.
    """
    return next(word for bar, word in _STRENGTHS if not abs(log_bayes_factor) < math.log(bar))


def evidence_words(log_bayes_factor: float, error: float = 0.0, h1: str = "H1", h0: str = "H0") -> str:
    """Describe a Bayes factor in words, such as `moderate evidence for H1`.

    If two errors on either side reach different grades, both are named.
    """
    size = abs(log_bayes_factor)
    if not size > 2 * error + 0.005:
        return "no evidence either way" if error <= WIDE else "undetermined"
    grades = dict.fromkeys(strength(size + z * error) for z in (-2, 2))
    return f"{' to '.join(grades)} evidence for {h1 if log_bayes_factor > 0 else h0}"


def p_value(value: float | None) -> str:
    """Format a p-value as journals do, with extra digits if it would otherwise round to 0.05."""
    if value is None:
        return MISSING
    if not 0.001 <= value <= 0.99:
        return "< 0.001" if value < 0.001 else "> 0.99"
    if value < 0.01:
        return fixed(value, 3)
    return exponential(math.log(value), next((d for d in (2, 3, 4) if float(f"{value:.{d}g}") != 0.05), 2))


def equals(name: str, shown: str) -> str:
    """Join a name to a formatted value: `p = 0.021`, or `p < 0.001` if the value is a bound."""
    return f"{name} {shown}" if shown[0] in "<>" else f"{name} = {shown}"


def p_equals(value: float) -> str:
    """Format a p-value with its name: `p = 0.021` or `p < 0.001`."""
    return equals("p", p_value(value))


def number(value: float | None, digits: int = 3) -> str:
    """Format a number to `digits` significant digits, or return a dash if it is missing or not finite."""
    if value is None or not math.isfinite(value):
        return MISSING
    return "0" if value == 0 else ("−" if value < 0 else "") + exponential(math.log(abs(value)), digits)


def estimate_parts(centre: float, low: float, high: float, ratio: bool, digits: int = 3) -> list[str]:
    """Format an estimate and the two ends of its interval, as three strings.

    The values are on the scale of the link. If `ratio` is set, their exponentials are shown.
    """
    if ratio:  # a ratio per gram or per day is 1.000 to three digits
        digits = max(digits, min(first_digit(high - low) + 2, 10)) if 0 < high - low < 1 else digits
        return [exponential(value, digits) for value in (centre, low, high)]
    decimals = first_digit(high - low) + digits - 1
    return [fixed(v, decimals) if 0 <= decimals < 9 else number(v, digits) for v in (centre, low, high)]


def effect(centre: float, low: float | None, high: float | None, ratio: bool, digits: int = 3) -> str:
    """Format an estimate as `2.51 (1.16 to 5.44)`, from the scale of the link; `ratio` exponentiates it.

    For a column of estimates with the same decimals, use `numbers.NumberFormat`.
    """
    if low is None or high is None:
        return exponential(centre, digits) if ratio else number(round(centre, 8), digits)
    return "{} ({} to {})".format(*estimate_parts(centre, low, high, ratio, digits))


def count(value: float, noun: str) -> str:
    """Format a count with its noun, in the singular or plural: `1 row`, `1,200 rows`."""
    return f"{round(value):,} {noun}{'' if round(value) == 1 else 's'}"


def listing(items: Sequence[str], word: str = "and") -> str:
    """Join items as in a sentence: `a, b and c`."""
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def capitalised(text: str) -> str:
    """Return the text with a capital first letter. Unlike `str.capitalize`, it leaves the rest alone."""
    return text[:1].upper() + text[1:]


def uncapitalised(text: str) -> str:
    """Return the text with a small first letter, to continue a sentence."""
    return text[:1].lower() + text[1:]
