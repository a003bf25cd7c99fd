"""A run as the pages see it."""

import logging
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, Literal, TypeVar

from ipcore.core.runs import Progress, Run
from pages.server.worker import Event

T = TypeVar("T")
State = Literal["queued", "running", "paused", "done", "failed", "cancelled"]
Watched = Callable[[], bool]

MAX_HISTORY = 400
UNEXPECTED = (
    "The run stopped on a fault in ipcore itself. Your table and settings are unchanged. "
    "The details are in the window from which ipcore was started."
)
# Before so much of a run has been timed, a forecast of the rest would jump about.
_FORECAST_AFTER_SECONDS = 1.5
_FORECAST_AFTER_FRACTION = 1e-5


class Job(Generic[T]):
    """The queue writes the attributes, and any thread may read them.

    `start` must pickle. The job goes on while `watched()`, or that of anyone who has joined it, is true.
    A `background` job is one that nobody asked for, and lets the others go first.
    """

    def __init__(
        self, start: Callable[[], Run[T]], watched: Watched = lambda: True, background: bool = False
    ) -> None:
        self.start = pickle.dumps(start)
        self.watchers = {watched}
        self.background = background
        self.state: State = "queued"
        self.seconds = 0.0  # of running, without the waits
        self.stopping = False
        self.value: T | None = None
        self.size = 0  # of the value, in bytes
        self.error = ""
        self.ended = threading.Event()
        self._so_far: Callable[[], Any] | None = None
        self.restart()

    @property
    def pending(self) -> bool:
        """Whether it has given a value, or still may."""
        return self.state == "done" or (not self.ended.is_set() and bool(self.watchers))

    @property
    def history(self) -> tuple[Progress, ...]:
        """The last entry has what the run has found so far."""
        history, so_far = self._history, self._so_far
        return (*history[:-1], replace(history[-1], so_far=so_far)) if history else ()

    @property
    def seconds_left(self) -> float | None:
        """At the pace since the first progress, which leaves the start-up out."""
        history, first = self._history, self._first_progress
        if not (history and first):
            return None
        seconds, gained = self.seconds - first[0], history[-1].fraction - first[1]
        if seconds < _FORECAST_AFTER_SECONDS or gained < _FORECAST_AFTER_FRACTION:
            return None
        return seconds * max(1 - history[-1].fraction, 0) / gained

    def join(self, watched: Watched) -> None:
        if not self.ended.is_set():
            self.watchers |= {watched}

    def leave(self, watched: Watched) -> None:
        """The job goes on only if someone else is waiting for it."""
        self.watchers -= {watched}

    def cancel(self) -> None:
        self.watchers = set()

    def hear(self, event: Event, pickled: bytes) -> None:
        """Take in a message from the computing process."""
        try:
            content = pickle.loads(pickled)
        except Exception:
            logging.getLogger(__name__).exception("A run's message could not be read")
            event, content = "crashed", None
        match event:
            case "progress":
                self._record(content)
            case "so_far":
                self._so_far = lambda: content
            case "done":
                self.value, self.size = content, len(pickled)
                self.end("done")
            case _:
                self.end("failed", content or UNEXPECTED)

    def restart(self) -> None:
        self._history: tuple[Progress, ...] = ()
        self._so_far = None
        self._first_progress: tuple[float, float] | None = None

    def end(self, state: State, error: str = "") -> None:
        self.error, self.state = error, state
        self.start, self.watchers, self._so_far = b"", set(), None
        self.ended.set()

    def _record(self, progress: Progress) -> None:
        if self._first_progress is None and progress.fraction > 0:
            self._first_progress = self.seconds, progress.fraction
        kept = self._history if len(self._history) < MAX_HISTORY else self._history[::2]
        self._history = (*kept, progress)
