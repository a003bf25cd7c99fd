"""What the repeats are compared on: P(H1 | data), or the log Bayes factor where that is all but 0 or 1."""

import math
from dataclasses import dataclass

from ipcore.evidence import odds
from ipcore.evidence.record import Evidence
from ipcore.views import wording


@dataclass(frozen=True)
class ProbabilityScale:
    prior: float
    key = "posterior_probability"
    name = label = "P(H1 | data)"
    ends = (-0.004, 1.004)  # of an axis
    precision_factor = 1

    def value(self, log_bayes_factor: float) -> float:
        return odds.posterior_probability(log_bayes_factor, self.prior)

    def of(self, evidence: Evidence) -> tuple[float, float]:
        """The estimate and its error."""
        value = evidence.log_bayes_factor
        return self.value(value), odds.posterior_probability_error(value, evidence.error, self.prior)

    def shown(self, value: float, error: float) -> str:
        return wording.chance(value, error)


@dataclass(frozen=True)
class LogScale:
    key = "log_bayes_factor"
    name, label = "the log Bayes factor", "Log Bayes factor"
    ends = (-math.inf, math.inf)
    precision_factor = 10  # as a run that is asked for a precision allows

    def value(self, log_bayes_factor: float) -> float:
        return log_bayes_factor

    def of(self, evidence: Evidence) -> tuple[float, float]:
        return evidence.log_bayes_factor, evidence.error

    def shown(self, value: float, error: float) -> str:
        return wording.with_error(value, error)


Scale = ProbabilityScale | LogScale
