"""When a run has done enough."""

import numpy as np
from scipy import special

from ipcore.options import DEFAULT_PRECISION, Effort

BUDGET = 2.5e10  # of work, which is counted in nanoseconds of a typical core
PATIENCE = 0.08  # the share of it past which a run with no named precision ends if its answer can be quoted
# Where the probability as shown does not depend on it, the error wanted of the log Bayes factor: enough to
# fix the Bayes factor's first digit or, far out, its order of magnitude. Grades are over 1.0 wide.
_SETTLED_ERROR, _SETTLED_SHARE = 0.075, 0.022
_QUOTABLE = 1.7  # times the error wanted of the probability, which still leaves its second decimal to ± 1


def wanted_error(effort: Effort, log_bayes_factor: float, error: float, slack: float = 1.0) -> float:
    """The error of the log Bayes factor that gives the precision asked for, should the estimate move."""
    log_odds = max(abs(log_bayes_factor + special.logit(effort.prior_probability)) - min(error, 0.1), 0)
    slope = float(special.expit(log_odds) * special.expit(-log_odds))
    if effort.precision:
        return effort.precision / max(slope, 0.1)
    settled = max(_SETTLED_ERROR, _SETTLED_SHARE * abs(log_bayes_factor))
    return min(slack * DEFAULT_PRECISION / max(slope, 1e-9), slack**0.4 * settled)


def quotable_error(effort: Effort, log_bayes_factor: float, error: float) -> float:
    """A little more than is wanted. A precision that was named has no such slack."""
    return wanted_error(effort, log_bayes_factor, error, _QUOTABLE)


def shortfall(wanted: float, noise: float, allowance: float = 0.0) -> float:
    """How many times as long the run must be. Noise is not chased far below the allowance."""
    return float(noise**2 / max(wanted**2 - allowance**2, np.square(allowance) / 3, 1e-12))
