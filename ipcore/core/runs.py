"""A run is a generator: it yields its progress and returns its result.

The caller drives it. Closing the generator cancels the run. Sending it True asks it to stop early and
return what it has; the caller then sends True at every step, so that the run's later stages hear it too.
"""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """One report from a run: how far it is, and its estimate so far."""

    fraction: float  # of the time expected, from 0 to 1
    stage: str  # what is going on, in a user's words
    transitions: int = 0
    log_bayes_factor: float | None = None
    error: float | None = None
    failing: bool = False  # the run is not expected to give an answer that can be quoted
    can_stop: bool = False  # it has enough to return a result
    # Builds a record of what has been found so far, for a live picture. It costs nothing unless it is called.
    so_far: Callable[[], Any] | None = field(default=None, repr=False, compare=False)


Run = Generator[Progress, bool | None, T]


def relay(run: Run[T], change: Callable[[Progress], Progress]) -> Run[T]:
    """Like `yield from run`, with each report of progress changed on its way out."""
    with closing(run):
        stop = None
        while True:
            try:
                progress = run.send(stop)
            except StopIteration as end:
                result: T = end.value
                return result
            stop = yield change(progress)


def with_heartbeat(run: Run[T], seconds: float = 0.5) -> Run[T]:
    """Wrap a run so that it repeats its last report every `seconds` during a long step, such as compiling."""
    with closing(run), ThreadPoolExecutor(1, thread_name_prefix="ipcore-run") as thread:
        progress, stop = Progress(0.0, "Starting"), None
        step = thread.submit(next, run)
        while True:
            while wait([step], seconds).not_done:
                stop = yield progress
            if isinstance(end := step.exception(), StopIteration):
                result: T = end.value
                return result
            progress = step.result()
            stop = (yield progress) or stop
            step = thread.submit(run.send, stop)


def finish(run: Run[T], watch: Callable[[Progress], object] = lambda progress: False) -> T:
    """Drive a run to its end, and return its result. This is the only loop that does so.

    `watch` sees each report of progress. Once it has returned something true, the run is asked to stop early.
    An exception from it, or Ctrl+C, cancels the run.
    """
    stop = None
    with closing(run):
        while True:
            try:
                progress = run.send(stop)
            except StopIteration as end:
                result: T = end.value
                return result
            stop = bool(watch(progress)) or stop


class Cancelled(Exception):
    """Raised by the watcher of a run whose result is no longer wanted."""
