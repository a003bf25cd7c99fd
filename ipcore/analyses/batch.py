"""Running many Bayes factors, with progress and stopping.

Each is computed whole on one worker, so no answer depends on the number of workers.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ipcore.analyses.settings import Settings
from ipcore.chain.pair import Pair
from ipcore.choices.effort import MIN_PRECISION, Effort
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Cancelled, Progress, Run, finish, relay
from ipcore.core.workers import InlineExecutor, default_executor
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.record import Evidence, Verdict

T = TypeVar("T")
Span = tuple[float, float]  # the stretch of the progress bar that a batch covers

_IN_FLIGHT = 512  # tasks submitted at once: enough to fill a cluster, and few enough to cancel at once
_POLL_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class Task:
    """One Bayes factor to compute."""

    pair: Callable[[], Pair]  # called by the worker, so that waiting tasks hold no design matrices
    effort: Effort
    seed: int | np.random.SeedSequence
    weight: float = 1.0  # its share of the progress bar
    # In place of the plain run on the pair: a run that takes the effort, the seed and an executor.
    run: Callable[..., Run[Evidence]] | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of one task: its evidence, or why there is none."""

    evidence: Evidence | None  # None where the engine refused the pair, or was stopped too soon
    refusal: str = ""
    trace: tuple[tuple[int, float], ...] = ()  # transitions so far, and the log Bayes factor then
    stopped: bool = False  # it has not run to its end

    @property
    def usable(self) -> Evidence | None:
        """The evidence if it may be quoted, and otherwise None."""
        return self.evidence if self.evidence and self.evidence.verdict.quotable else None

    @property
    def verdict(self) -> Verdict:
        """How far the Bayes factor can be trusted, or why there is none."""
        if self.stopped and not self.usable:
            return Verdict.STOPPED
        return self.evidence.verdict if self.evidence else Verdict.FAILED


UNFINISHED = Outcome(None, stopped=True)


class _Channel:
    """State shared by a batch and its running tasks: requests to stop, and each task's progress.

    A task in another process gets a fresh copy, so it neither reports progress nor stops early.
    """

    def __init__(self) -> None:
        self.stopping = self.cancelled = False
        self.fractions: dict[int, float] = {}

    def __reduce__(self) -> tuple[type["_Channel"], tuple[()]]:
        return _Channel, ()


def seed_at(seed: int | None, *place: int) -> np.random.SeedSequence:
    """Return the seed of the run at `place` in an analysis. With no place, it is the plain test's seed."""
    return np.random.SeedSequence(seed, spawn_key=place)


def aimed_at_log(settings: Settings, error: float, budget: float, draws: int) -> Effort:
    """Return the effort for a run that aims at a standard error of `error` in its log Bayes factor."""
    log_error = max(float(error), 10 * MIN_PRECISION)
    return settings.effort(precision=None, log_error=log_error, budget=budget, draws=draws, priors=False)


def more_work(usual: float, precision: float) -> float:
    """Return the factor on a budget for a finer precision: (usual / precision)², kept between 1 and 25."""
    return min(max(usual / precision, 1) ** 2, 25)


def stop_notices(outcomes: Iterable[Outcome], unit: str = "run") -> list[Notice]:
    """Return a warning if the analysis was stopped before every run had ended. `unit` is the word for one.

    A run that was cut short may still have an answer on the page, so the warning counts those too.
    """
    runs = list(outcomes)
    cut_short = sum(run.stopped and run.usable is not None for run in runs)
    not_run, untestable = (
        sum(run.verdict is v for run in runs) for v in (Verdict.STOPPED, Verdict.UNTESTABLE)
    )
    finished = len(runs) - cut_short - not_run - untestable
    facts = {
        "finished": finished,
        "cut_short": cut_short,
        "not_run": not_run,
        "untestable": untestable,
        "unit": unit,
    }
    return [Notice("study_stopped", facts)] if cut_short or not_run else []


def any_usable(outcomes: Sequence[Outcome]) -> bool:
    """Whether any run has an answer that may be quoted."""
    return any(outcome.usable for outcome in outcomes)


def run_batch(
    tasks: Sequence[Task],
    executor: Executor | None,
    stage: str,
    span: Span = (0.0, 1.0),
    so_far: Callable[[Sequence[Outcome]], Any] | None = None,
    enough: Callable[[Sequence[Outcome]], bool] = any_usable,
) -> Run[list[Outcome]]:
    """Run the tasks, and return their outcomes in the same order.

    `stage` names the work on the progress bar, and `span` is the part of the bar that it covers. `so_far`
    makes a record from unfinished outcomes, for a live chart. Once `enough` is true of the outcomes the user
    may stop the batch, and the tasks under way then return what they have.
    """
    channel, outcomes = _Channel(), [UNFINISHED] * len(tasks)
    calls = [functools.partial(_perform, task, position, channel) for position, task in enumerate(tasks)]

    def reported(progress: Progress) -> Progress:
        record = functools.partial(so_far, list(outcomes)) if so_far else None
        return replace(progress, can_stop=enough(outcomes), so_far=record)

    weights = [task.weight for task in tasks]
    yield from relay(_collect(outcomes, calls, weights, channel, executor, stage, span), reported)
    return outcomes


def run_calls(
    calls: Sequence[Callable[[], T]],
    executor: Executor | None,
    stage: str,
    span: Span,
    can_stop: bool = False,
) -> Run[list[T]]:
    """Call plain functions on the workers, and return their results in order.

    If the user stops the run, the results of the calls that had not ended are left out.
    """
    results: list[Any] = [UNFINISHED] * len(calls)
    run = _collect(results, calls, [1] * len(calls), _Channel(), executor, stage, span, can_stop)
    yield from relay(run, lambda progress: replace(progress, stage=stage, can_stop=can_stop))
    return [result for result in results if result is not UNFINISHED]


def _collect(
    results: list[Any],
    calls: Sequence[Callable[[], Any]],
    weights: Sequence[float],
    channel: _Channel,
    executor: Executor | None,
    stage: str,
    span: Span,
    can_stop: bool = True,
) -> Run[None]:
    """Submit the calls to the workers, yield progress, and store each result in `results` as it arrives."""
    waiting, done = list(enumerate(calls))[::-1], 0
    running: dict[Future, int] = {}
    # Few tasks are submitted to the default pool at once, so that pausing the run soon frees the cores.
    most = _IN_FLIGHT if executor else 2 * (os.cpu_count() or 1)
    with contextlib.nullcontext(executor) if executor else default_executor() as workers:
        try:
            while waiting or running:
                finished = sum(weights[at] * part for at, part in channel.fractions.copy().items())
                fraction = span[0] + (span[1] - span[0]) * min(finished / sum(weights), 1)
                if (yield Progress(fraction, f"{stage}: {done:,} of {len(calls):,} done")) and can_stop:
                    channel.stopping, waiting = True, []
                    running = {future: at for future, at in running.items() if not future.cancel()}
                while waiting and len(running) < most:
                    position, call = waiting.pop()
                    running[future := workers.submit(call)] = position
                    if future.done():  # an executor that works in this thread must not hold up progress
                        break
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    position, done = running.pop(future), done + 1
                    results[position], channel.fractions[position] = future.result(), 1.0
        finally:
            channel.cancelled = True
            for future in running:
                future.cancel()


def _perform(task: Task, position: int, channel: _Channel) -> Outcome:
    """Run one task in the calling thread, and report its progress on the channel."""
    trace, stopped = [], False

    def watch(step: Progress) -> bool:
        nonlocal stopped
        channel.fractions[position] = step.fraction
        if step.log_bayes_factor is not None and step.transitions:
            trace.append((step.transitions, step.log_bayes_factor))
        stopped = stopped or (channel.stopping and step.can_stop)
        if channel.cancelled or (channel.stopping and not stopped):
            raise Cancelled
        return stopped

    try:
        run = task.run or functools.partial(estimate_bayes_factor, task.pair())
        evidence = finish(run(task.effort, task.seed, InlineExecutor()), watch)
    except InputError as error:
        return Outcome(None, str(error))
    except Cancelled:
        return UNFINISHED
    return Outcome(evidence, trace=tuple(trace), stopped=stopped)
