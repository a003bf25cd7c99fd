"""How much computing a run does: the stopping rule, with the defaults and limits that users meet."""

import math
from dataclasses import dataclass

from ipcore.choices.estimators import METHODS
from ipcore.core.errors import InputError

MAX_COEFFICIENTS = 50
MIN_LENGTH = 100
MAX_LENGTH = 2_000_000_000
DEFAULT_PRECISION = 0.005
MIN_PRECISION = 0.0001

ENCOMPASSING = ("above", "below")
MODEL_PRIORS = ("uniform", "beta-binomial")
STUDY_PRECISION = 0.01  # the default precision of analyses that make many runs
DEFAULT_LENGTHS = (1000, 5000, 10000)
DEFAULT_REPEATS = 20
MAX_LENGTHS = 12
MAX_REPEATS = 10_000
MAX_CANDIDATES = 12
MAX_TESTS = 200  # rows of a table of tests


@dataclass(frozen=True)
class Effort:
    """Which estimator computes a Bayes factor, and when its run stops.

    With `length`, the run keeps that many transitions over all chains. With `precision`, it goes on until the
    error of P(H1) is below that, and the error of the log Bayes factor is below ten times that. With neither,
    it goes on until the answer as displayed is settled. The last two also end when the `budget` is spent.
    """

    method: str = "auto"
    length: int | None = None
    precision: float | None = None
    prior_probability: float = 0.5
    budget: float = 1.0  # a multiple of the usual budget, which is about 20 s on two cores
    looks: int = 1  # a run of a set length reports at least this many interim estimates
    draws: int = 8000  # prior and posterior draws kept for each model; 0 skips them
    priors: bool = True  # False skips the prior draws alone
    log_error: float | None = None  # an error to reach in the log Bayes factor, in place of the precision
    from_maximum: bool = False  # also sample around the maximum-likelihood estimate, if a first run missed it

    @property
    def named_log_error(self) -> float | None:
        """The largest error allowed in the log Bayes factor, or None if the caller has set no target."""
        return self.log_error or (self.precision and 10 * self.precision)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. Choose one of: {', '.join(METHODS)}.")
        if self.length is not None and not MIN_LENGTH <= self.length <= MAX_LENGTH:
            raise InputError(
                f"The chain length is {self.length:,}. Choose one from {MIN_LENGTH} to {MAX_LENGTH:,}, "
                "or leave it out and ask for a precision."
            )
        if self.precision is not None and not MIN_PRECISION <= self.precision <= 0.1:
            raise InputError(
                f"The precision is {self.precision:g}. It is the error allowed in P(H1): "
                f"choose one from {MIN_PRECISION:g} to 0.1."
            )
        if not (math.isfinite(self.prior_probability) and 0 < self.prior_probability < 1):
            raise InputError(
                f"The prior probability is {self.prior_probability:g}. Choose one between 0 and 1, "
                "both excluded; 0.5 favours neither hypothesis."
            )
