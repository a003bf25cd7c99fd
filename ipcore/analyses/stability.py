"""How the estimate of P(H1 | data) depends on the length of the chain.

Each estimator is run many times at each length and compared with one accurate run. The scatter and the bias
of those runs give advice on the length that a wanted error needs.
"""

import functools
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import stats

from ipcore.analyses.batch import Outcome, Task, run_batch, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.posterior import probability_of_h1
from ipcore.analyses.question import Question, Record
from ipcore.analyses.settings import Settings
from ipcore.choices.effort import (
    DEFAULT_PRECISION,
    MAX_LENGTH,
    MAX_LENGTHS,
    MAX_REPEATS,
    MIN_PRECISION,
    Effort,
)
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.choices.values import whole_number
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.evidence import odds
from ipcore.evidence.record import Evidence, Verdict

_MOST_TRACES = 30  # the most runs of one length whose running estimates are kept
_MOST_FAILING = 0.1  # the share of the runs that may fail their checks at a length that is advised
# The level of the interval of an SD. At 95%, one of a lesson's several intervals would often miss by chance.
SD_LEVEL = 0.99

RunningEstimates = tuple[tuple[int, float], ...]  # transitions so far, and the estimate then

Reason = Literal[
    "no_chain",  # the estimator simulates nothing
    "biased",  # the mean of the longest runs is off by more than the wanted error
    "unchecked",  # the longest runs failed their checks, and the accurate value does not confirm them
    "beyond_limit",  # the length needed is above the largest allowed
    "too_short",  # the noise is small enough, but runs of every length tried fail their checks
    "tried",  # a length that was tried is enough
    "root_law",  # the length follows from SD = c / √T
]

_NEAR_CERTAIN = 0.01  # this near to 0 or 1, a probability hides the differences between runs
_LOG_ERROR_MULTIPLE = 10  # the error allowed in a log Bayes factor, as a multiple of the precision

_ACCURATE_PRECISION = 0.003  # the error asked of the accurate value, unless the wanted precision is finer
_FINER_FROM = 10_000  # transitions; beside longer runs, that error falls as their noise does
# The running estimates that each run of the greatest length makes, for the figure. The number is odd because
# R-hat thins the states by it, and an even stride would skip most of the chains and so fail sound runs.
_LOOKS = 5
_START_COST = 50_000  # the cost of starting a run, in transitions, for the progress bar
_ACCURATE_RUN_COST = 500_000  # the cost of the accurate run, likewise


@dataclass(frozen=True)
class Scale:
    """The scale on which runs are compared.

    It is P(H1 | data) from the prior probability `prior`, or the log Bayes factor if `prior` is None.
    """

    prior: float | None

    def value(self, log_factor: float) -> float:
        """Convert a log Bayes factor to this scale."""
        return log_factor if self.prior is None else odds.posterior_probability(log_factor, self.prior)

    def of(self, evidence: Evidence) -> tuple[float, float]:
        """Return a run's estimate and its error, on this scale."""
        if self.prior is None:
            return evidence.log_bayes_factor, evidence.error
        return probability_of_h1(evidence, self.prior)


@dataclass(frozen=True)
class RunSummary:
    """A summary of the repeated runs of one estimator at one length, including runs that failed their checks.

    The two `log_bayes_factor_` fields are always on the log scale. The other figures are on one `Scale`.
    """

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
    traces: tuple[RunningEstimates, ...] = field(repr=False)
    chained: bool = field(repr=False)  # false if the runs used no chain, so that the length has no effect

    @property
    def passes(self) -> bool:
        """Whether few enough runs failed their own checks for this length to be advised."""
        return self.unreliable <= _MOST_FAILING * len(self.estimates)

    @property
    def sd_interval(self) -> tuple[float, float]:
        """The chi-squared interval of the SD, at `SD_LEVEL`."""
        freedom = len(self.estimates) - 1
        high, low = self.sd * np.sqrt(freedom / np.array(stats.chi2.interval(SD_LEVEL, freedom)))
        return float(low), float(high)


def summarise_runs(
    method: str, length: int, outcomes: Sequence[Outcome], accurate: Evidence | None, scale: Scale
) -> RunSummary | None:
    """Summarise the runs of one estimator at one length.

    Returns None unless two finished with an estimate.
    """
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
    return RunSummary(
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
        traces=tuple(_running_estimates(trace, evidence, scale) for evidence, trace in runs[:_MOST_TRACES]),
        chained=any(ESTIMATORS[evidence.method].simulates for evidence, _ in runs),
    )


def _running_estimates(steps: RunningEstimates, last: Evidence, scale: Scale) -> RunningEstimates:
    """Return a run's (transitions, estimate on `scale`) pairs, ending with its final estimate.

    If the run changed estimator and began to count again, only the later points are kept where the two
    overlap.
    """
    points: list[tuple[int, float]] = []
    for transitions, log_factor in (*steps, (last.transitions, last.log_bayes_factor)):
        if transitions:
            points = [point for point in points if point[0] < transitions]
            points.append((transitions, scale.value(log_factor)))
    return tuple(points)


@dataclass(frozen=True)
class Advice:
    """The chain length advised for one estimator, or the reason why none can be."""

    longest: RunSummary  # the runs at the greatest length tried
    reason: Reason
    length: int | None = None  # None where no length can be advised
    interval: tuple[int, int] | None = None  # at 95%, for a length from the root law
    failing: int = 0  # the greatest length tried whose runs often fail their checks


@dataclass(frozen=True)
class RootLaw:
    """The law SD = c / √T, where T is the chain length, fitted to the runs of some lengths."""

    rows: Sequence[RunSummary]

    @property
    def freedom(self) -> int:
        """The degrees of freedom of c²."""
        return sum(len(row.estimates) - 1 for row in self.rows)

    @property
    def constant(self) -> float:
        """The constant c, from the pooled estimates SD² T of its square."""
        squares = sum((len(row.estimates) - 1) * row.sd**2 * row.length for row in self.rows)
        return math.sqrt(squares / self.freedom)

    def meets(self, row: RunSummary) -> bool:
        """Return whether the law passes through the interval of this row's SD."""
        low, high = row.sd_interval
        return low <= self.constant / math.sqrt(row.length) <= high


def root_law(rows: Sequence[RunSummary]) -> RootLaw:
    """Fit SD = c / √T to as many of the longest lengths as it describes.

    `rows` go from the shortest length to the longest. The shortest are left out until the law meets all the
    others. Runs that often fail their checks are left out too, unless they are the longest. A kernel's noise
    falls more slowly than the law says, so only its longest runs are used.
    """
    if not ESTIMATORS[rows[-1].method].kernel:
        for first in range(len(rows) - 1):
            law = RootLaw(rows[first:])
            if all(row.passes and law.meets(row) for row in law.rows):
                return law
    return RootLaw(rows[-1:])


def advise(rows: Sequence[RunSummary], wanted: float) -> Advice:
    """Return the chain length at which one estimator's SD falls to `wanted`, or the reason why there is none.

    The length is T = (c / wanted)², with c from `root_law` and a 95% interval from the chi-squared
    distribution of c². `rows` go from the shortest length to the longest.
    """
    last = rows[-1]
    if not last.chained:
        return Advice(last, "no_chain")
    if is_biased(last, wanted):
        return Advice(last, "biased")
    if last.unreliable and not _is_near_accurate(last, wanted):
        return Advice(last, "unchecked")
    law = root_law(rows)
    needed = (law.constant / wanted) ** 2
    if needed > MAX_LENGTH:
        return Advice(last, "beyond_limit")
    # Never advise a length below those tried, or one at which the runs often failed their checks.
    failing = max((row.length for row in rows if not row.passes), default=0)
    sound = [row for row in rows if row.length > failing]
    if not sound and needed <= failing:
        return Advice(last, "too_short", failing=failing)
    shortest = sound[0].length if sound else failing
    enough = [row.length for row in sound if row.sd <= wanted and not is_biased(row, wanted)]
    if needed <= shortest and enough:
        return Advice(last, "tried", enough[0], failing=failing)
    ends = needed * law.freedom / stats.chi2.ppf([0.975, 0.025], law.freedom)
    length, low, high = (max(_round_up(value), shortest) for value in (needed, *ends))
    return Advice(last, "root_law", length, (low, high), failing)


def is_biased(row: RunSummary, wanted: float) -> bool:
    """Return whether the bias is larger than `wanted` and also significant, by a t test at the 1% level."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) > max(wanted, stats.t.ppf(0.995, len(row.estimates) - 1) * row.bias_error)


def _is_near_accurate(row: RunSummary, wanted: float) -> bool:
    """Return whether the mean of the runs is demonstrably near the accurate value."""
    if row.bias is None or row.bias_error is None:
        return False
    return abs(row.bias) + 2 * row.bias_error < max(4 * wanted, 0.02)


def _round_up(length: float) -> int:
    """Round a length up to two significant digits."""
    unit = 10 ** max(int(np.log10(max(length, 1))) - 1, 0)
    return math.ceil(length / unit) * unit


@dataclass(frozen=True, eq=False)
class Stability(Record):
    """The mean and SD of P(H1 | data) over independent runs, by estimator and chain length."""

    methods: tuple[str, ...]
    lengths: tuple[int, ...]
    repeats: int
    rows: tuple[RunSummary, ...]
    log_rows: tuple[RunSummary, ...]  # the same, of the log Bayes factor
    reference: Outcome  # the run of the default method that gives the accurate value

    @property
    def precision(self) -> float:
        return self.settings.precision or DEFAULT_PRECISION

    @property
    def accurate(self) -> tuple[float, float] | None:
        """P(H1 | data) by the default method, with its error, or None if that run failed its checks."""
        evidence = self.reference.usable
        return Scale(self.settings.prior_probability).of(evidence) if evidence else None

    @property
    def on_logs(self) -> bool:
        """Whether P(H1 | data) is so near 0 or 1 that the runs are compared on the log Bayes factor."""
        values = self.accurate[:1] if self.accurate else [row.mean for row in self.rows]
        return bool(values) and all(min(value, 1 - value) < _NEAR_CERTAIN for value in values)

    @property
    def scale(self) -> Scale:
        """The scale of the table, the figures and the advice."""
        return Scale(None if self.on_logs else self.settings.prior_probability)

    @property
    def wanted_error(self) -> float:
        """The error at which the advice aims, on `scale`."""
        return self.precision * (_LOG_ERROR_MULTIPLE if self.on_logs else 1)

    @property
    def by_method(self) -> dict[str, list[RunSummary]]:
        """Each estimator's summaries on `scale`, from the shortest length to the longest."""
        rows = self.log_rows if self.on_logs else self.rows
        return {m: own for m in self.methods if (own := [row for row in rows if row.method == m])}

    @property
    def advice(self) -> tuple[Advice, ...]:
        """The advice on the chain length, for each estimator that has results."""
        return tuple(advise(rows, self.wanted_error) for rows in self.by_method.values())


def run_stability(
    question: Question,
    methods: Sequence[str],
    lengths: Sequence[float],
    repeats: float,
    executor: Executor | None = None,
) -> Run[Stability]:
    """Run each estimator `repeats` times at each length, and the default estimator accurately.

    The precision in the settings is the error at which the advice aims.
    """
    names = tuple(dict.fromkeys(methods))
    sizes = tuple(sorted({whole_number("chain length", length) for length in lengths}))
    count = whole_number("number of runs", repeats)
    check_plan(names, sizes, count)
    yield Progress(0.0, "Starting")
    start, settings = time.perf_counter(), question.settings
    pair = functools.partial(tested_pair, question.study, settings.link, settings.training)
    pair()  # a fault in the question is raised here, and not once for each run

    seed_keys = {(method, size): _seed_keys(method, size, count) for method in names for size in sizes}
    tasks = {  # a run of each in turn, so that all the rows fill together
        key: Task(
            pair,
            Effort(method, size, draws=0, looks=_LOOKS if size == sizes[-1] else 1),
            seed_at(settings.seed, *key),
            size + _START_COST,
        )
        for turn in zip(*seed_keys.values(), strict=True)
        for (method, size), key in zip(seed_keys, turn, strict=True)
    }
    references = [
        Task(pair, effort, seed_at(settings.seed), _ACCURATE_RUN_COST)
        for effort in _accurate_efforts(settings, sizes[-1])
    ]
    first = len(references)  # the position of the first repeated run

    def record(done: Sequence[Outcome]) -> Stability:
        finest, outcomes = done[first - 1], dict(zip(tasks, done[first:], strict=True))
        accurate = finest if finest.verdict is Verdict.RELIABLE else done[0]
        groups = {row: [outcomes[key] for key in group] for row, group in seed_keys.items()}

        def rows(scale: Scale) -> tuple[RunSummary, ...]:
            return tuple(
                filter(None, (summarise_runs(*row, groups[row], accurate.usable, scale) for row in groups))
            )

        both = rows(Scale(settings.prior_probability)), rows(Scale(None))
        seconds, notices = time.perf_counter() - start, (*stop_notices(done), *_refusal_notices(groups))
        return Stability(question, names, sizes, count, *both, accurate, seconds=seconds, run_notices=notices)

    def two_of_each(done: Sequence[Outcome]) -> bool:
        """Return whether every estimator has finished two runs at every length."""
        return not any(outcome.stopped for outcome in done[first : first + 2 * len(seed_keys)])

    everything = [*references, *tasks.values()]
    done = yield from run_batch(everything, executor, "Running the chains", so_far=record, enough=two_of_each)
    if not (found := record(done)).rows:
        refusals = (outcome.refusal for outcome in done[first:] if outcome.refusal)
        raise InputError(next(refusals, "No run gave an estimate. Try longer chains."))
    return found


def _accurate_efforts(settings: Settings, longest: int) -> list[Effort]:
    """Return the effort for the accurate value, then a finer one if runs of the `longest` length need it.

    An accurate value with as much error as those runs have would make them look biased. The finer goal is out
    of reach on a hard table, so it gets only half of the budget, and the first run stands if it is missed.
    """
    precision = min(settings.precision or _ACCURATE_PRECISION, _ACCURATE_PRECISION)
    effort = settings.effort(method=Settings.method, length=None, precision=precision, draws=0)
    finer = max(_ACCURATE_PRECISION * math.sqrt(_FINER_FROM / longest), MIN_PRECISION)
    return (
        [effort, replace(effort, precision=finer, budget=effort.budget / 2)]
        if finer < precision
        else [effort]
    )


def check_plan(methods: Sequence[str], lengths: Sequence[int], repeats: int) -> None:
    """Raise `InputError` unless these estimators, chain lengths and number of repeats can be run."""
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


def _seed_keys(method: str, length: int, repeats: int) -> list[tuple[int, ...]]:
    """Return the key from which each repeat's seed is derived.

    An estimator that simulates nothing gets the same key every time, and so is run only once.
    """
    number = METHODS.index(method)
    return [(number, length, at) if ESTIMATORS[method].simulates else (number,) for at in range(repeats)]


def _refusal_notices(groups: Mapping[tuple[str, int], Sequence[Outcome]]) -> list[Notice]:
    """Return a warning for each estimator and each reason why the engine refused its runs."""
    counts = Counter((method, run.refusal) for (method, _), runs in groups.items() for run in runs)
    return [
        Notice("runs_refused", {"count": count, "method": method, "refusal": refusal})
        for (method, refusal), count in counts.items()
        if refusal
    ]
