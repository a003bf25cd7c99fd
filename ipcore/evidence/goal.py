"""When a run has done enough."""

import numpy as np
from scipy import special

from ipcore.options import DEFAULT_PRECISION, Effort

BUDGET = 2.5e10  # of work, which is counted in nanoseconds of a typical core


def wanted_error(effort: Effort, log_bayes_factor: float, error: float) -> float:
    """The error of the log Bayes factor that gives the precision asked for, should the estimate move."""
    log_odds = max(abs(log_bayes_factor + special.logit(effort.prior_probability)) - min(error, 0.1), 0)
    slope = special.expit(log_odds) * special.expit(-log_odds)
    return (effort.precision or DEFAULT_PRECISION) / max(float(slope), 0.1)


def shortfall(effort: Effort, log_bayes_factor: float, noise: float, allowance: float = 0.0) -> float:
    """How many times as long the run must be. Noise is not chased far below the allowance."""
    wanted = wanted_error(effort, log_bayes_factor, noise)
    return float(noise**2 / max(wanted**2 - allowance**2, np.square(allowance) / 3, 1e-12))
