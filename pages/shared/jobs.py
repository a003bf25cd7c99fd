"""Runs on worker threads: a few at a time, first come first served. Nothing here knows of Streamlit."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import Generic, Literal, TypeVar

from ipcore.errors import InputError
from ipcore.runs import Progress, Run

T = TypeVar("T")
State = Literal["queued", "running", "done", "failed", "cancelled"]

MAX_HISTORY = 400
CHECK_SECONDS = 0.2  # how often a waiting job asks whether it is still wanted
UNEXPECTED = (
    "The run stopped on a fault in ipcore itself. Your table and settings are unchanged. "
    "The details are in the window from which ipcore was started."
)


class Job(Generic[T]):
    """One run. Its worker writes the attributes, and any thread may read them.

    The job cancels itself once `watched` has been false for `grace` seconds, which lets a dropped
    connection come back.
    """

    def __init__(
        self, start: Callable[[], Run[T]], watched: Callable[[], bool] = lambda: True, grace: float = 5.0
    ) -> None:
        self.state: State = "queued"
        self.history: tuple[Progress, ...] = ()
        self.value: T | None = None
        self.error = ""
        self.ended = threading.Event()
        self._start = start
        self._watched = watched
        self._grace = grace
        self._last_seen = time.monotonic()
        self._cancelled = False

    @property
    def pending(self) -> bool:
        """Whether it has given a value, or still may."""
        return self.state != "failed" and not self._cancelled

    def cancel(self) -> None:
        """Stop at the run's next report of progress."""
        self._cancelled = True

    def wanted(self) -> bool:
        if self._watched():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen >= self._grace:
            self.cancel()
        return not self._cancelled

    def drive(self) -> State:
        """Run to the end, and give the state that it ended in."""
        self.state = "running"
        try:
            with closing(self._start()) as run:
                while self.wanted():
                    self._record(next(run))
        except StopIteration as end:
            self.value = end.value
            return "done"
        except InputError as error:
            self.error = str(error)
        except Exception:
            logging.getLogger(__name__).exception("A run failed")
            self.error = UNEXPECTED
        return "failed" if self.error else "cancelled"

    def _record(self, progress: Progress) -> None:
        kept = self.history if len(self.history) < MAX_HISTORY else self.history[::2]
        self.history = (*kept, progress)


class JobQueue:
    """Lets the first `slots` jobs of a line run. It holds a job only until that job ends."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._line: list[Job] = []
        self._moved = threading.Condition()

    def submit(self, job: Job) -> None:
        with self._moved:
            self._line.append(job)
        threading.Thread(target=self._work, args=(job,), name="ipcore-run", daemon=True).start()

    def position(self, job: Job) -> int:
        """1 for the next job to start, 2 for the one after it; 0 for a job that is not waiting."""
        with self._moved:
            return max(0, self._line.index(job) + 1 - self._slots) if job in self._line else 0

    def _work(self, job: Job) -> None:
        state: State = "cancelled"
        try:
            with self._moved:
                while job.wanted() and self.position(job):
                    self._moved.wait(CHECK_SECONDS)
            if job.wanted():
                state = job.drive()
        finally:
            with self._moved:
                self._line.remove(job)
                self._moved.notify_all()
            job.state = state
            job.ended.set()
