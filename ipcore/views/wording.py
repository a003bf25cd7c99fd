"""Numbers as a reader should see them: no digit that the error does not support, and never certainty."""

import math
from collections.abc import Sequence

from ipcore.evidence.odds import posterior_probability, posterior_probability_error

MISSING = "–"
SMALLEST_P = 1e-300
_WIDE = 0.5  # past this error in the log, a symmetric ± misleads and a range is shown
_STRENGTHS = ((100, "extreme"), (30, "very strong"), (10, "strong"), (3, "moderate"), (1, "weak"))


def _decimals(error: float) -> int:
    """The place of the error's first digit, once that is rounded."""
    return -int(f"{error:.0e}".partition("e")[2])


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def with_error(value: float, error: float, most: int = 3) -> str:
    """`1.16 ± 0.02`. An error too small to show in `most` decimals is left out."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return MISSING
    if error < 0.5 * 10**-most:
        return _fixed(value, most)
    decimals = min(_decimals(error), most)
    return f"{_fixed(value, decimals)} ± {_fixed(error, decimals)}"


def chance(value: float, error: float = 0.0) -> str:
    """A probability with its error: `0.761 ± 0.004`, `0.639` or `> 0.999`."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return MISSING
    decimals = 3 if error < 5e-5 else min(max(_decimals(error), 1), 4)
    tail = min(value, 1 - value)
    if tail >= 0.001 and round(tail, decimals) > 0:
        return with_error(value, error, decimals)
    return _bound(tail + 2 * error, near_one=value > 0.5)


def _bound(tail: float, near_one: bool) -> str:
    """All that can be said of a probability that may be as far as `tail` from 0 or 1."""
    decimals = 3 if tail < 0.009 else 2 if tail < 0.09 else 1
    tail = max(math.ceil(tail * 10**decimals), 1) / 10**decimals
    if tail >= 1:
        return "undetermined"
    return f"> {1 - tail:.{decimals}f}" if near_one else f"< {tail:.{decimals}f}"


def probability(log_bayes_factor: float, error: float, prior: float = 0.5) -> str:
    """P(H1 | data) with its error, or the range of two errors either side where that is lopsided."""
    if not (math.isfinite(log_bayes_factor) and math.isfinite(error)):
        return MISSING
    low, middle, high = (posterior_probability(log_bayes_factor + z * error, prior) for z in (-2, 0, 2))
    if error <= _WIDE:
        return chance(middle, posterior_probability_error(log_bayes_factor, error, prior))
    if high > 0.95:
        return _bound(1 - low, near_one=True)
    if low < 0.05:
        return _bound(high, near_one=False)
    return f"{low:.1f} to {high:.1f}"


def percent(log_bayes_factor: float, error: float, prior: float = 0.5) -> str:
    """P(H1 | data) for a sentence: `about 76%`, `over 99.9%`."""
    shown = probability(log_bayes_factor, error, prior)
    if shown[0] in "<>":
        return f"{'over' if shown[0] == '>' else 'under'} {100 * float(shown[2:]):g}%"
    if " to " in shown:
        return "between {:.0%} and {:.0%}".format(*map(float, shown.split(" to ")))
    if not shown[0].isdigit():
        return "undetermined"
    value = float(shown.partition(" ")[0])
    return f"about {value:.0%}" if 0.01 <= value <= 0.99 else f"about {value:.1%}"


def bayes_factor(log_value: float, error: float = 0.0) -> str:
    """`3.18`, `0.38` or `5.0e277`, with as many digits as the error of the log allows."""
    if not (math.isfinite(log_value) and math.isfinite(error)):
        return MISSING
    if error > _WIDE:
        return " to ".join(_exponential(log_value + z * error, 1) for z in (-2, 2))
    mantissa = 10 ** (log_value / math.log(10) % 1)
    # No ± stands beside it, so a digit is shown only if the error is under 3 in that place.
    return _exponential(log_value, 1 + sum(mantissa * error < bar for bar in (0.3, 0.03)))


def _exponential(log_value: float, digits: int) -> str:
    """exp(log_value) to so many significant digits, far beyond the range of a float."""
    power, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.{digits - 1}e}".partition("e")
    exponent = int(power) + int(carry)
    if -4 <= exponent < 6:
        return _fixed(float(mantissa) * 10.0**exponent, digits - 1 - exponent)
    return f"{mantissa}e{exponent}"


def strength(log_bayes_factor: float) -> str:
    """Jeffreys's grades, which change at Bayes factors of 3, 10, 30 and 100 either way."""
    return next(word for bar, word in _STRENGTHS if not abs(log_bayes_factor) < math.log(bar))


def evidence_words(log_bayes_factor: float, error: float = 0.0, h1: str = "H1", h0: str = "H0") -> str:
    """`moderate evidence for H1`. Where two errors either side span grades, it names both."""
    size = abs(log_bayes_factor)
    if not size > 2 * error + 0.005:
        return "no evidence either way" if error <= _WIDE else "undetermined"
    grades = dict.fromkeys(strength(size + z * error) for z in (-2, 2))
    return f"{' to '.join(grades)} evidence for {h1 if log_bayes_factor > 0 else h0}"


def p_value(value: float | None) -> str:
    """Two significant digits, and more where two would hide the side of 0.05 that it is on."""
    if value is None:
        return MISSING
    if value < SMALLEST_P:
        return f"< {SMALLEST_P:g}"
    if value > 0.99:
        return "> 0.99"
    digits = next((d for d in (2, 3, 4) if float(f"{value:.{d}g}") != 0.05), 2)
    return _exponential(math.log(value), digits)


def equals(name: str, shown: str) -> str:
    """`p = 0.021`, but `p < 1e-300`."""
    return f"{name} {shown}" if shown[0] in "<>" else f"{name} = {shown}"


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits."""
    if value is None or not math.isfinite(value):
        return MISSING
    return "0" if value == 0 else ("-" if value < 0 else "") + _exponential(math.log(abs(value)), digits)


def effect(centre: float, low: float | None, high: float | None, ratio: bool, digits: int = 3) -> str:
    """`2.51 (1.16 to 5.44)` from the scale of the coefficient; `ratio` exponentiates all three."""
    if low is None or high is None:
        return _exponential(centre, digits) if ratio else number(round(centre, 8), digits)
    if ratio:  # a ratio per gram or per day is 1.000 to three digits
        digits = max(digits, min(_decimals(high - low) + 2, 10)) if 0 < high - low < 1 else digits
        shown = [_exponential(value, digits) for value in (centre, low, high)]
    else:
        decimals = _decimals(high - low) + digits - 1
        shown = [_fixed(v, decimals) if 0 <= decimals < 9 else number(v, digits) for v in (centre, low, high)]
    return "{} ({} to {})".format(*shown)


def count(value: float, noun: str) -> str:
    return f"{round(value):,} {noun}{'' if round(value) == 1 else 's'}"


def listing(items: Sequence[str], word: str = "and") -> str:
    """`a, b and c`."""
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)
