"""A run's checks of itself, and its one verdict."""

import warnings

import numpy as np
from arviz_stats.base import array_stats

from ipcore.arrays import Floats
from ipcore.evidence.goal import wanted_error
from ipcore.evidence.record import Verdict
from ipcore.evidence.replicates import Reading
from ipcore.options import Effort

MOST_R_HAT = 1.1
MOST_PARETO_K = 0.7
_TAILS_MATTER_BELOW = 1000  # effective samples; with more, no single weight is a large share of the sum

_SIMPLER = (
    "It would help to adjust for fewer covariates, to merge rare levels, to keep measurements numeric "
    "instead of cutting them into groups, or to choose the minimal training-sample rule."
)


def pareto_k(log_weights: Floats) -> float | None:
    """The shape of the weights' upper tail. Above 0.7, their mean converges very slowly."""
    finite = log_weights[np.isfinite(log_weights)]
    if len(finite) < 50:
        return None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            shape = float(array_stats.psislw(finite.max() - finite, axis=-1)[1])  # it negates its input
        except ValueError:
            return None  # the top weights are all equal
    return shape if np.isfinite(shape) else None


def judge(
    reading: Reading, effort: Effort, r_hat: float | None, tail: float | None
) -> tuple[Verdict, list[str]]:
    longer = (
        "Ask for a precision instead of a chain length, or for a longer chain." if effort.length else _SIMPLER
    )
    if not reading.steady:
        return "unreliable", [f"The chains could not be kept near the data. {_SIMPLER}"]
    if reading.health < 1:
        return "unreliable", [
            "Too few of the simulated training samples came near the data for the Bayes factor to be trusted "
            f"(in effect {min(reading.samples, reading.draws):,.0f}; it takes several hundred). {longer}"
        ]
    if r_hat is not None and r_hat > MOST_R_HAT:
        return "unreliable", [f"The chains have not mixed (R-hat {r_hat:.2f}). {_SIMPLER}"]
    if (
        tail is not None
        and tail > MOST_PARETO_K
        and min(reading.samples, reading.draws) < _TAILS_MATTER_BELOW
    ):
        return "rough", [
            f"A few training samples weigh heavily (Pareto k {tail:.1f}), so the error may be understated. "
            f"{longer}"
        ]
    wanted = wanted_error(effort, reading.log_bayes_factor, reading.noise)
    if reading.error <= wanted:
        return "reliable", []
    if reading.allowance > 0.8 * wanted:
        return "rough", [
            "The answer is rougher than was asked. Its error includes an allowance for what simulation "
            "cannot show where cells are very large or the data are separated, and a longer run does not "
            "shrink that. With large cells, the minimal training-sample rule needs no allowance."
        ]
    if effort.length:
        needed = effort.length * (reading.error / wanted) ** 2
        return "rough", [
            f"The answer is rough at this chain length. About {_round(needed)} transitions would settle it."
        ]
    return "rough", [
        "The budget of work ran out before the precision was reached, so the answer is rough. A chain "
        "length several times this run's would narrow the error."
    ]


def _round(number: float) -> str:
    return f"{float(f'{number:.1e}'):,.0f}"
