"""When a run has done enough."""

import numpy as np
from scipy import special

from ipcore.evidence import tuning
from ipcore.options import DEFAULT_PRECISION, Effort


def wanted_error(effort: Effort, log_bayes_factor: float, error: float, slack: float = 1.0) -> float:
    """The error of the log Bayes factor that gives the precision asked for, should the estimate move."""
    if effort.log_error:
        return effort.log_error
    log_odds = max(abs(log_bayes_factor + special.logit(effort.prior_probability)) - min(error, 0.1), 0)
    slope = float(special.expit(log_odds) * special.expit(-log_odds))
    if effort.precision:
        return effort.precision / max(slope, 0.1)
    settled = max(tuning.SETTLED_ERROR, tuning.SETTLED_SHARE * abs(log_bayes_factor))
    return min(slack * DEFAULT_PRECISION / max(slope, 1e-9), slack**0.4 * settled)


def quotable_error(effort: Effort, log_bayes_factor: float, error: float) -> float:
    """A little more than is wanted. A precision that was named has no such slack."""
    return wanted_error(effort, log_bayes_factor, error, tuning.QUOTABLE)


def shortfall(wanted: float, noise: float, allowance: float = 0.0) -> float:
    """How many times as long the run must be. Noise is not chased far below the allowance."""
    return float(noise**2 / max(wanted**2 - allowance**2, np.square(allowance) / 3, 1e-12))
