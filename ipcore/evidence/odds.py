"""From a Bayes factor to a probability."""

import math
import sys


def log_odds(log_bayes_factor: float, prior: float = 0.5) -> float:
    """The posterior log odds of H1, where `prior` is its prior probability."""
    return log_bayes_factor + math.log(prior) - math.log1p(-prior)


def posterior_probability(log_bayes_factor: float, prior: float = 0.5) -> float:
    """P(H1 | data), kept strictly between 0 and 1 where floating point would round it to either."""
    value = log_odds(log_bayes_factor, prior)
    smaller = math.exp(-abs(value))
    probability = (1 if value > 0 else smaller) / (1 + smaller)
    return min(max(probability, sys.float_info.min), math.nextafter(1, 0))


def posterior_probability_error(log_bayes_factor: float, error: float, prior: float = 0.5) -> float:
    """The standard error of P(H1 | data), by the delta method."""
    smaller = math.exp(-abs(log_odds(log_bayes_factor, prior)))
    return min(error * smaller / (1 + smaller) ** 2, 0.5)


def bayes_factor(log_bayes_factor: float) -> float | None:
    """The Bayes factor from its log; None beyond the range of a float."""
    return math.exp(log_bayes_factor) if abs(log_bayes_factor) < 700 else None
