"""Independent runs of each estimator at each length, beside one accurate run.

The runs of one estimator at one length, summarised.

The length that a wanted error needs, and when no length will do.

The record of a stability analysis.
"""

import functools
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import stats

from ipcore.analyses.batch import Outcome, Task, run_batch, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question, Record
from ipcore.analyses.settings import Settings, whole_number
from ipcore.choices.effort import DEFAULT_PRECISION, MAX_LENGTH, MAX_LENGTHS, MAX_REPEATS, Effort
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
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


Reason = Literal[
    "no_chain",  # the estimator simulates nothing
    "biased",  # the mean of the longest runs is off by more than the wanted error
    "unchecked",  # the longest runs failed their checks, and the accurate value does not bear them out
    "beyond_limit",
    "too_short",  # the noise is small enough, but runs of every length tried fail their checks
    "tried",  # a length that was tried is enough
    "root_law",  # the length follows from SD = c / √T
]


@dataclass(frozen=True)
class Advice:
    longest: Row
    reason: Reason
    length: int | None = None  # None where no length can be advised
    interval: tuple[int, int] | None = None  # at 95%, for a length from the root law
    failing: int = 0  # the greatest length tried whose runs often fail their checks


def root_law(rows: Sequence[Row]) -> tuple[float, int]:
    """c in SD = c / √T, and its degrees of freedom. A shorter length counts only if it obeys the same law."""
    variance, freedom = rows[-1].sd ** 2 * rows[-1].length, len(rows[-1].estimates) - 1
    for row in rows[-2::-1]:
        other, more = row.sd**2 * row.length, len(row.estimates) - 1
        if not (variance > 0 and 0.05 < stats.f.cdf(other / variance, more, freedom) < 0.95):
            break
        variance, freedom = (variance * freedom + other * more) / (freedom + more), freedom + more
    return math.sqrt(variance), freedom


def advise(rows: Sequence[Row], wanted: float) -> Advice:
    """`rows` are those of one estimator, from the shortest length to the longest."""
    last = rows[-1]
    if not last.chained:
        return Advice(last, "no_chain")
    if is_biased(last, wanted):
        return Advice(last, "biased")
    if last.unreliable and not _is_close(last, wanted):
        return Advice(last, "unchecked")
    constant, freedom = root_law(rows)
    needed = (constant / wanted) ** 2
    if needed > MAX_LENGTH:
        return Advice(last, "beyond_limit")
    # The law is not followed down to lengths that were not tried, or that were seen to fall short.
    failing = max((row.length for row in rows if not row.passes), default=0)
    sound = [row for row in rows if row.length > failing]
    if not sound and needed <= failing:
        return Advice(last, "too_short", failing=failing)
    shortest = sound[0].length if sound else failing
    enough = [row.length for row in sound if row.sd <= wanted and not is_biased(row, wanted)]
    if needed <= shortest and enough:
        return Advice(last, "tried", enough[0], failing=failing)
    ends = needed * freedom / stats.chi2.ppf([0.975, 0.025], freedom)
    length, low, high = (max(_rounded(value), shortest) for value in (needed, *ends))
    return Advice(last, "root_law", length, (low, high), failing)


def is_biased(row: Row, wanted: float) -> bool:
    """Whether the bias is both beyond chance and larger than the error allowed."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) > max(wanted, stats.t.ppf(0.995, len(row.estimates) - 1) * row.bias_error)


def _is_close(row: Row, wanted: float) -> bool:
    """Whether the runs together vouch for what none could vouch for alone."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) + 2 * row.bias_error < max(4 * wanted, 0.02)


def _rounded(length: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(np.log10(max(length, 1))) - 1, 0)
    return math.ceil(length / unit) * unit


_DECIDED = 0.01  # this near to 0 or 1, a probability hides the differences between runs
_LOG_FACTOR = 10  # a precision allows so many times its error in the log Bayes factor, as in a test


@dataclass(frozen=True, eq=False)
class Stability(Record):
    """The mean and SD of P(H1 | data) over independent runs, by estimator and chain length."""

    methods: tuple[str, ...]
    lengths: tuple[int, ...]
    repeats: int
    rows: tuple[Row, ...]
    log_rows: tuple[Row, ...]  # the same, of the log Bayes factor
    reference: Outcome  # the run of the default method that gives the accurate value

    @property
    def precision(self) -> float:
        return self.settings.precision or DEFAULT_PRECISION

    @property
    def accurate(self) -> tuple[float, float] | None:
        """P(H1 | data) by the default method and its error, or None if that run failed its checks."""
        evidence = self.reference.usable
        return Scale(self.settings.prior_probability).of(evidence) if evidence else None

    @property
    def on_logs(self) -> bool:
        """Whether the table, the figures and the advice are about the log Bayes factor."""
        values = self.accurate[:1] if self.accurate else [row.mean for row in self.rows]
        return bool(values) and all(min(value, 1 - value) < _DECIDED for value in values)

    @property
    def scale(self) -> Scale:
        return Scale(None if self.on_logs else self.settings.prior_probability)

    @property
    def wanted_error(self) -> float:
        return self.precision * (_LOG_FACTOR if self.on_logs else 1)

    @property
    def by_method(self) -> dict[str, list[Row]]:
        """The rows on that scale."""
        rows = self.log_rows if self.on_logs else self.rows
        return {m: own for m in self.methods if (own := [row for row in rows if row.method == m])}

    @property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(advise(rows, self.wanted_error) for rows in self.by_method.values())


_ACCURATE = 0.003  # the error asked of the accurate value, unless the wanted precision is finer
_LOOKS = 4  # of each run at the greatest length, whose running estimates are drawn
_SETTING_UP = 50_000  # transitions that take as long as the start of a run, for the progress bar
_ACCURATE_RUN = 500_000  # and as the accurate run


def run_stability(
    question: Question,
    methods: Sequence[str],
    lengths: Sequence[float],
    repeats: float,
    executor: Executor | None = None,
) -> Run[Stability]:
    """The precision in the settings is the one that the advice aims at."""
    names = tuple(dict.fromkeys(methods))
    sizes = tuple(sorted({whole_number("chain length", length) for length in lengths}))
    count = whole_number("number of runs", repeats)
    check_plan(names, sizes, count)
    yield Progress(0.0, "Starting")
    start, settings = time.perf_counter(), question.settings
    pair = functools.partial(tested_pair, question.study, settings.link, settings.training)
    pair()  # a fault in the question is raised here, and not once for each run

    places = {(method, size): _places(method, size, count) for method in names for size in sizes}
    tasks = {  # a run of each in turn, so that all the rows fill together
        place: Task(
            pair,
            Effort(method, size, draws=0, looks=_LOOKS if size == sizes[-1] else 1),
            seed_at(settings.seed, *place),
            size + _SETTING_UP,
        )
        for turn in zip(*places.values(), strict=True)
        for (method, size), place in zip(places, turn, strict=True)
    }
    precision = min(settings.precision or _ACCURATE, _ACCURATE)
    effort = settings.effort(method=Settings.method, length=None, precision=precision, draws=0)
    reference = Task(pair, effort, seed_at(settings.seed), _ACCURATE_RUN)

    def record(done: Sequence[Outcome]) -> Stability:
        accurate, outcomes = done[0], dict(zip(tasks, done[1:], strict=True))
        groups = {row: [outcomes[place] for place in group] for row, group in places.items()}

        def rows(scale: Scale) -> tuple[Row, ...]:
            return tuple(filter(None, (row_of(*row, groups[row], accurate.usable, scale) for row in groups)))

        both = rows(Scale(settings.prior_probability)), rows(Scale(None))
        seconds, notices = time.perf_counter() - start, (*stop_notices(done), *_refusals(groups))
        return Stability(question, names, sizes, count, *both, accurate, seconds=seconds, run_notices=notices)

    def two_of_each(done: Sequence[Outcome]) -> bool:
        return not any(outcome.stopped for outcome in done[1 : 1 + 2 * len(places)])

    everything = [reference, *tasks.values()]
    done = yield from run_batch(everything, executor, "Running the chains", so_far=record, enough=two_of_each)
    if not (found := record(done)).rows:
        refusals = (outcome.refusal for outcome in done[1:] if outcome.refusal)
        raise InputError(next(refusals, "No run gave an estimate. Try longer chains."))
    return found


def check_plan(methods: Sequence[str], lengths: Sequence[int], repeats: int) -> None:
    if not methods:
        raise InputError(f"No estimator was chosen. Choose one or more of: {', '.join(METHODS)}.")
    if not 1 <= len(lengths) <= MAX_LENGTHS:
        raise InputError(f"{len(lengths):,} chain lengths were given. Give from 1 to {MAX_LENGTHS}.")
    if not 2 <= repeats <= MAX_REPEATS:
        raise InputError(
            f"The number of runs at each length (--repeats) is {repeats:,}. "
            f"Choose one from 2 to {MAX_REPEATS:,}."
        )
    for method in methods:
        for length in lengths:
            Effort(method, length)


def _places(method: str, length: int, repeats: int) -> list[tuple[int, ...]]:
    """Where each run's seed comes from. If the estimator simulates nothing, one run serves for all."""
    number = METHODS.index(method)
    return [(number, length, at) if ESTIMATORS[method].simulates else (number,) for at in range(repeats)]


def _refusals(groups: Mapping[tuple[str, int], Sequence[Outcome]]) -> list[Notice]:
    counts = Counter((method, run.refusal) for (method, _), runs in groups.items() for run in runs)
    return [
        Notice("runs_refused", {"count": count, "method": method, "refusal": refusal})
        for (method, refusal), count in counts.items()
        if refusal
    ]
