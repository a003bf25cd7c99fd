"""The runs of one estimator at one length, summarised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.estimators import ESTIMATORS
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence

_TRACES = 30  # more lines than this show nothing more
_MOST_FAILING = 0.1  # the share of the runs that may fail their checks at a length that is advised

Trace = tuple[tuple[int, float], ...]  # transitions so far, and the estimate then


@dataclass(frozen=True)
class Scale:
    """What runs are compared on: P(H1 | data) from this prior probability, or else the log Bayes factor."""

    prior: float | None

    def value(self, log_factor: float) -> float:
        return log_factor if self.prior is None else odds.posterior_probability(log_factor, self.prior)

    def of(self, evidence: Evidence) -> tuple[float, float]:
        """The estimate and its error."""
        value, error = evidence.log_bayes_factor, evidence.error
        if self.prior is None:
            return value, error
        return self.value(value), odds.posterior_probability_error(value, error, self.prior)


@dataclass(frozen=True)
class Row:
    """All but the logs are on one scale. Runs that failed their checks are included."""

    method: str
    length: int
    mean: float
    mean_error: float
    sd: float
    sd_error: float
    reported_error: float  # the root mean square of the errors that the runs gave for themselves
    bias: float | None  # the mean less the accurate value, where that is known
    bias_error: float | None
    log_bayes_factor_mean: float
    log_bayes_factor_sd: float
    unreliable: int  # runs that failed their own checks
    estimates: tuple[float, ...] = field(repr=False)
    traces: tuple[Trace, ...] = field(repr=False)
    chained: bool = field(repr=False)  # false where the runs used no chain, so that the length is idle

    @property
    def passes(self) -> bool:
        """Whether one run of this length can be counted on to pass its own checks."""
        return self.unreliable <= _MOST_FAILING * len(self.estimates)


def row_of(
    method: str, length: int, outcomes: Sequence[Outcome], accurate: Evidence | None, scale: Scale
) -> Row | None:
    """None unless two runs went their whole length and gave an estimate."""
    runs = [(o.evidence, o.trace) for o in outcomes if o.evidence and not o.stopped]
    runs = [(evidence, trace) for evidence, trace in runs if math.isfinite(evidence.log_bayes_factor)]
    if len(runs) < 2:
        return None
    logs = np.array([evidence.log_bayes_factor for evidence, _ in runs])
    estimates, errors = np.array([scale.of(evidence) for evidence, _ in runs]).T
    # Measured from the first, so that equal estimates have an SD of exactly 0.
    sd, log_sd = (float(np.std(values - values[0], ddof=1)) for values in (estimates, logs))
    mean, mean_error = float(estimates.mean()), sd / math.sqrt(len(runs))
    truth = scale.of(accurate) if accurate else None
    return Row(
        method=method,
        length=length,
        mean=mean,
        mean_error=mean_error,
        sd=sd,
        sd_error=sd / math.sqrt(2 * (len(runs) - 1)),
        reported_error=math.sqrt(np.square(errors).mean()),
        bias=mean - truth[0] if truth else None,
        bias_error=math.hypot(mean_error, truth[1]) if truth else None,
        log_bayes_factor_mean=float(logs.mean()),
        log_bayes_factor_sd=log_sd,
        unreliable=sum(not evidence.verdict.quotable for evidence, _ in runs),
        estimates=tuple(estimates.tolist()),
        traces=tuple(_trace(trace, evidence, scale) for evidence, trace in runs[:_TRACES]),
        chained=any(ESTIMATORS[evidence.method].simulates for evidence, _ in runs),
    )


def _trace(steps: Trace, last: Evidence, scale: Scale) -> Trace:
    points: list[tuple[int, float]] = []
    for transitions, log_factor in (*steps, (last.transitions, last.log_bayes_factor)):
        if transitions:
            # A count that falls back belongs to another estimator, whose line starts afresh.
            points = [point for point in points if point[0] < transitions]
            points.append((transitions, scale.value(log_factor)))
    return tuple(points)
