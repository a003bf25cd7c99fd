"""The repeats of one estimator at one length, summarised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ipcore.analyses.batch import Outcome
from ipcore.analyses.stability.scale import Scale
from ipcore.evidence.record import Evidence
from ipcore.runs import Progress

_TRACES = 30  # more lines than this show nothing more
_NO_CHAIN = ("exact", "quadrature", "schwarz")

Trace = tuple[tuple[int, float], ...]  # transitions so far, and the estimate then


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
        return self.unreliable <= len(self.estimates) / 10

    def to_dict(self) -> dict[str, Any]:
        names = (item.name for item in fields(self))
        return {name: getattr(self, name) for name in names if name not in ("traces", "chained")}


def row_of(
    method: str, length: int, outcomes: Sequence[Outcome], accurate: Evidence | None, scale: Scale
) -> Row | None:
    """None unless two runs gave an estimate."""
    runs = [(o.evidence, o.trace) for o in outcomes if o.evidence]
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
        unreliable=sum(evidence.verdict == "unreliable" for evidence, _ in runs),
        estimates=tuple(estimates.tolist()),
        traces=tuple(_trace(trace, evidence, scale) for evidence, trace in runs[:_TRACES]),
        chained=any(evidence.method not in _NO_CHAIN for evidence, _ in runs),
    )


def _trace(steps: Sequence[Progress], last: Evidence, scale: Scale) -> Trace:
    points: list[tuple[int, float]] = []
    for step in (*steps, Progress(1.0, "", last.transitions, last.log_bayes_factor)):
        if step.log_bayes_factor is not None and step.transitions:
            # A count that falls back belongs to another estimator, whose line starts afresh.
            points = [point for point in points if point[0] < step.transitions]
            points.append((step.transitions, scale.value(step.log_bayes_factor)))
    return tuple(points)
