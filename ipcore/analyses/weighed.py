"""The figures that follow from the evidence between two models."""

import math
from typing import TYPE_CHECKING

from ipcore.evidence import odds
from ipcore.evidence.record import Evidence


class Weighed:
    """For a result that has `evidence` and a `prior_probability`, as fields or as properties."""

    if TYPE_CHECKING:

        @property
        def evidence(self) -> Evidence: ...

        @property
        def prior_probability(self) -> float: ...

    @property
    def posterior_probability(self) -> float:
        return odds.posterior_probability(self.log_bayes_factor, self.prior_probability)

    @property
    def posterior_probability_error(self) -> float:
        error = self.log_bayes_factor_error
        return odds.posterior_probability_error(self.log_bayes_factor, error, self.prior_probability)

    @property
    def log_bayes_factor(self) -> float:
        return self.evidence.log_bayes_factor

    @property
    def log_bayes_factor_error(self) -> float:
        return self.evidence.error

    @property
    def bayes_factor(self) -> float | None:
        """None beyond the range of a float."""
        return math.exp(self.log_bayes_factor) if abs(self.log_bayes_factor) < 700 else None

    @property
    def method(self) -> str:
        return self.evidence.method

    @property
    def verdict(self) -> str:
        return self.evidence.verdict
