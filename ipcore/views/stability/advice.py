"""How long is long enough, in words."""

from ipcore.analyses.stability.advice import Advice, is_biased
from ipcore.analyses.stability.record import Stability
from ipcore.analyses.stability.rows import Row
from ipcore.estimators import ESTIMATORS
from ipcore.options import MAX_LENGTH
from ipcore.views import terms, wording

_SHOWN_BIAS = 0.0005  # the least that three decimals show
_FAR = 20  # times the longest length tried


def quantity(record: Stability) -> str:
    """What the runs are compared on."""
    return (
        "log Bayes factor" if record.on_logs else f"probability of an {terms.effect(record.settings.design)}"
    )


def headline(record: Stability) -> str:
    if len(record.methods) == 1:
        return advice_words(record, record.advice[0])
    return " ".join(
        f"{ESTIMATORS[a.longest.method].label}: {_lower(advice_words(record, a))}" for a in record.advice
    )


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]


def advice_words(record: Stability, advice: Advice) -> str:
    last, aim = advice.longest, f"to get the {quantity(record)} to about ± {record.wanted_error:g}"
    match advice.reason:
        case "no_chain":
            off = f", and it is {_offset(last)}" if is_biased(last, _SHOWN_BIAS) else ""
            return f"No chain is used here, so no length changes the answer{off}."
        case "biased" if ESTIMATORS[last.method].kernel:
            return (
                f"No practical length is enough. At {last.length:,} transitions the runs are on average "
                f"{_offset(last)}. That is bias from smoothing, which fades far more slowly than the noise."
            )
        case "biased":
            return (
                f"Chains of {last.length:,} transitions are too short: they are on average {_offset(last)}, "
                "so their scatter understates their error."
            )
        case "unchecked":
            return (
                f"Chains of {last.length:,} transitions are too short to judge by: {last.unreliable:,} of "
                f"{len(last.estimates):,} failed their own checks, and such runs can agree while "
                "all are wrong."
            )
        case "beyond_limit":
            return f"It would take more than the limit of {MAX_LENGTH:,} transitions {aim}."
        case "too_short":
            return (
                f"The chain needs more than {advice.failing:,} transitions: the scatter is small enough, but "
                "runs this short fail their own checks."
            )
    if advice.interval is None:
        short = f" Runs of {advice.failing:,} often fail their own checks." if advice.failing else ""
        return f"A chain of {advice.length:,} transitions is long enough {aim}.{short}{_caveat(advice)}"
    return (
        f"It takes a chain of about {advice.length:,} transitions {aim} "
        f"(95% range {advice.interval[0]:,} to {advice.interval[1]:,}).{_caveat(advice)}"
    )


def _offset(row: Row) -> str:
    assert row.bias is not None and row.bias_error is not None
    side = "below" if row.bias < 0 else "above"
    return f"{wording.with_error(abs(row.bias), row.bias_error)} {side} the accurate value"


def _caveat(advice: Advice) -> str:
    last = advice.longest
    if last.bias is None:
        return " That is for the noise alone: without an accurate value, the bias is unknown."
    if ESTIMATORS[last.method].kernel:
        return f" That is for the noise alone: at {last.length:,} the runs are {_offset(last)}."
    if not last.passes:
        return f" Runs of {last.length:,} are right on average, but often fail their own checks."
    return " That is far beyond the lengths tried." if (advice.length or 0) > _FAR * last.length else ""
