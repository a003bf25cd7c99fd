"""Many Bayes factors at once. Each is a whole run on one worker, so no answer depends on the workers."""

import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ipcore.analyses.settings import Settings
from ipcore.chain.pair import Pair
from ipcore.errors import InputError
from ipcore.evidence.record import Evidence
from ipcore.options import MIN_PRECISION, Effort
from ipcore.runs import Progress, Run
from ipcore.views.notices import worded

if TYPE_CHECKING:
    from ipcore.render.chart import Chart

_IN_FLIGHT = 512  # enough to fill a cluster, and few enough to cancel at once
_POLL_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class Task:
    pair: Callable[[], Pair]  # called by the worker, so that waiting tasks hold no design matrices
    effort: Effort
    seed: np.random.SeedSequence
    weight: float = 1.0  # its share of the progress bar


@dataclass(frozen=True, eq=False)
class Outcome:
    evidence: Evidence | None  # None where the engine refused the pair
    refusal: str = ""
    trace: tuple[Progress, ...] = ()  # the running estimates

    @property
    def usable(self) -> Evidence | None:
        """The evidence, unless the run failed its checks."""
        return self.evidence if self.evidence and self.evidence.verdict != "unreliable" else None

    @property
    def verdict(self) -> str:
        return self.evidence.verdict if self.evidence else "failed"

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(map(worded, self.evidence.warnings)) if self.evidence else (self.refusal,)


_WAITING = Outcome(None)
Sketch = Callable[[Sequence[Outcome]], "Chart | None"]


@dataclass(frozen=True)
class Interim(Progress):
    """Progress that can draw the runs finished so far. It costs nothing unless it is asked to."""

    chart: Callable[[], "Chart | None"] = field(kw_only=True, repr=False)


class _Line:
    """How a batch and its running tasks hear each other. In another process it is not connected."""

    def __init__(self) -> None:
        self.stopped = False
        self.fractions: dict[int, float] = {}

    def __reduce__(self) -> tuple[type["_Line"], tuple[()]]:
        return _Line, ()


def seed_at(seed: int | None, *place: int) -> np.random.SeedSequence:
    """The seed of one run, which depends on its place in the study and on no other run."""
    return np.random.SeedSequence(seed, spawn_key=place)


def aimed_at_log(settings: Settings, error: float, budget: float, draws: int) -> Effort:
    """A run that aims at `error` in its log Bayes factor. At so small a prior, that of P(H1) is tiny."""
    precision = max(float(error) / 10, MIN_PRECISION)
    return settings.effort(precision=precision, prior_probability=1e-12, budget=budget, draws=draws)


def more_work(usual: float, precision: float) -> float:
    """The factor by which a precision finer than the usual one raises a budget."""
    return min(max(usual / precision, 1) ** 2, 25)


def _perform(task: Task, position: int, line: _Line) -> Outcome:
    from ipcore.evidence.estimate import estimate_bayes_factor  # the compiler is slow to import
    from ipcore.workers import InlineExecutor

    trace = []
    try:
        with contextlib.closing(
            estimate_bayes_factor(task.pair(), task.effort, task.seed, InlineExecutor())
        ) as run:
            while not line.stopped:
                step = next(run)
                line.fractions[position] = step.fraction
                if step.log_bayes_factor is not None and step.transitions:
                    trace.append(step)
    except StopIteration as end:
        return Outcome(end.value, trace=tuple(trace))
    except InputError as error:
        return Outcome(None, str(error))
    return Outcome(None, "Cancelled.")


def weigh_all(
    tasks: Sequence[Task],
    executor: Executor | None,
    stage: str,
    span: tuple[float, float] = (0.0, 1.0),
    sketch: Sketch = lambda outcomes: None,
) -> Run[list[Outcome]]:
    """The outcome of each task. Progress moves across `span`; closing the run stops the tasks.

    `sketch` draws the outcomes so far, in which an unfinished task has no evidence.
    """
    from ipcore.workers import default_executor

    line, weights = _Line(), np.array([task.weight for task in tasks])
    waiting = list(enumerate(tasks))[::-1]
    running: dict[Future[Outcome], int] = {}
    outcomes: dict[int, Outcome] = {}

    def so_far() -> list[Outcome]:
        return [outcomes.get(position, _WAITING) for position in range(len(tasks))]

    with default_executor() if executor is None else contextlib.nullcontext(executor) as workers:
        try:
            while waiting or running:
                done = sum(weights[at] * part for at, part in line.fractions.copy().items()) / weights.sum()
                fraction = float(span[0] + (span[1] - span[0]) * min(done, 1))
                said = f"{stage}: {len(outcomes):,} of {len(tasks):,} done"
                yield Interim(fraction, said, chart=lambda: sketch(so_far()))
                while waiting and len(running) < _IN_FLIGHT:
                    position, task = waiting.pop()
                    future = workers.submit(_perform, task, position, line)
                    running[future] = position
                    if future.done():  # an executor that works in this thread must not hold up progress
                        break
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    position = running.pop(future)
                    outcomes[position], line.fractions[position] = future.result(), 1.0
        finally:
            line.stopped = True
            for future in running:
                future.cancel()
    return so_far()
