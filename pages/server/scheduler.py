"""The queue of runs that all visitors share, and the server's side of the computing process.

It is a multilevel feedback queue: the jobs that have run least go first, and ties go in order of arrival. So
a long run pauses for a short one, and nobody has to know beforehand which is which.
"""

import itertools
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, Generic, Literal, TypeVar

from ipcore.cli.launcher import warm_up
from ipcore.core.runs import Progress, Run
from pages.server import limits
from pages.server.worker import Event, Order

T = TypeVar("T")
State = Literal["queued", "running", "paused", "done", "failed", "cancelled"]
Watched = Callable[[], bool]
MAX_HISTORY = 400
UNEXPECTED = (
    "The run stopped on a fault in ipcore itself. Your table and settings are unchanged. "
    "The details are in the window from which ipcore was started."
)
# The time left is forecast only after this much of a run, because an earlier forecast is erratic.
_FORECAST_AFTER_SECONDS = 1.5
_FORECAST_AFTER_FRACTION = 1e-5
FIRST_TURN_SECONDS = 3.0  # enough for most tests
TURN_GROWTH = 4  # a run gives way again after 12 s, 48 s and so on
PAUSED_PER_SLOT = 2  # paused runs hold memory, so any beyond this number restart later
_TICK_SECONDS = 0.25
DIED = (
    "The computing process ended, perhaps for want of memory. Your table and settings are unchanged. "
    "Press Run to try again."
)


class WorkerProcess:
    """Starts the computing process (`worker.py`) and exchanges messages with it.

    `receive` is called with each message from the process, and `ended` when the process exits.
    """

    def __init__(self, receive: Callable[[Event, int, bytes], None], ended: Callable[[], None]) -> None:
        # multiprocessing is avoided because it reruns the main module, which under Streamlit is a page.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pages.server.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._orders: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._write, name="ipcore-orders", daemon=True).start()
        threading.Thread(target=self._read, args=(receive, ended), name="ipcore-events", daemon=True).start()

    def order(self, order: Order, number: int, start: bytes = b"") -> None:
        """Send an order about the run with this `number`. It never blocks, even while the process starts."""
        self._orders.put(pickle.dumps((order, number, start)))

    def close(self) -> None:
        """Close the input of the process, which makes it exit."""
        self._orders.put(b"")

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while pipe.write(self._orders.get()):
                pipe.flush()

    def _read(self, receive: Callable[[Event, int, bytes], None], ended: Callable[[], None]) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                receive(*pickle.load(pipe))
        self.close()
        self._process.wait()
        ended()


class Job(Generic[T]):
    """One run in the queue, with its state, progress and result.

    `start` makes the run, and must be picklable. The job is cancelled once `watched()` is false for everyone
    who waits for it. A `background` job is one that the user did not ask for, and it lets the others go
    first.

    Only the queue writes the attributes, and any thread may read them.
    """

    def __init__(
        self, start: Callable[[], Run[T]], watched: Watched = lambda: True, background: bool = False
    ) -> None:
        self.start = pickle.dumps(start)
        self.watchers = {watched}
        self.background = background
        self.state: State = "queued"
        self.seconds = 0.0  # spent running, not counting time in the queue
        self.stopping = False
        self.value: T | None = None
        self.size = 0  # of the value, in bytes
        self.error = ""
        self.ended = threading.Event()
        self._so_far: Callable[[], Any] | None = None
        self.restart()

    @property
    def pending(self) -> bool:
        """Whether the job has returned a value or still may, that is, it has not failed or been abandoned."""
        return self.state == "done" or (not self.ended.is_set() and bool(self.watchers))

    @property
    def history(self) -> tuple[Progress, ...]:
        """The progress reports so far. The last one carries the partial result, if the run gives one."""
        history, so_far = self._history, self._so_far
        return (*history[:-1], replace(history[-1], so_far=so_far)) if history else ()

    @property
    def seconds_left(self) -> float | None:
        """A forecast of the time left, or None if it is too early to tell.

        It assumes the pace since the first progress report, so start-up time does not count.
        """
        history, first = self._history, self._first_progress
        if not (history and first):
            return None
        seconds, gained = self.seconds - first[0], history[-1].fraction - first[1]
        if seconds < _FORECAST_AFTER_SECONDS or gained < _FORECAST_AFTER_FRACTION:
            return None
        return seconds * max(1 - history[-1].fraction, 0) / gained

    def join(self, watched: Watched) -> None:
        """Add a watcher, so that the job continues for as long as `watched()` is true."""
        if not self.ended.is_set():
            self.watchers |= {watched}

    def leave(self, watched: Watched) -> None:
        """Remove a watcher. The job is cancelled unless someone else is waiting for it."""
        self.watchers -= {watched}

    def cancel(self) -> None:
        self.watchers = set()

    def receive(self, event: Event, pickled: bytes) -> None:
        """Update the job with a message from the computing process."""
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
        """Forget the progress, because the run will start again from the beginning."""
        self._history: tuple[Progress, ...] = ()
        self._so_far = None
        self._first_progress: tuple[float, float] | None = None

    def end(self, state: State, error: str = "") -> None:
        """Put the job in its final `state`, and release the user's data that it held."""
        self.error, self.state = error, state
        self.start, self.watchers, self._so_far = b"", set(), None
        self.ended.set()

    def _record(self, progress: Progress) -> None:
        if self._first_progress is None and progress.fraction > 0:
            self._first_progress = self.seconds, progress.fraction
        kept = self._history if len(self._history) < MAX_HISTORY else self._history[::2]
        self._history = (*kept, progress)


def rank(job: Job) -> tuple[int, bool]:
    """Return the job's priority, where lower goes first.

    It rises in steps with the time that the job has run. A job that is being stopped has little left to do,
    so it goes first of all.
    """
    turns = max(job.seconds / FIRST_TURN_SECONDS, 1 / TURN_GROWTH)
    level = math.floor(math.log(turns, TURN_GROWTH)) + 1
    return -1 if job.stopping and job.state != "queued" else level, job.background


class JobQueue:
    """Runs at most `slots` jobs at a time in the computing process. Any thread may call its methods."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._jobs: list[Job] = []  # in order of arrival
        self._numbers_in_worker: dict[Job, int] = {}  # for the jobs that have been started
        self._shared: dict[Hashable, Job] = {}  # by key, the least recently requested first
        self._numbers = itertools.count()
        self._worker: WorkerProcess | None = None
        self._ticking = False
        self._clock = time.monotonic()
        self._lock = threading.RLock()

    def submit(self, job: Job, key: Hashable | None = None) -> Job:
        """Queue `job` and return it.

        If an earlier job has the same `key`, join and return that one instead.
        """
        with self._lock:
            earlier = self._shared.pop(key, None)
            if earlier and earlier.pending and not earlier.stopping:
                earlier.join(*job.watchers)
                job = earlier
            else:
                self._jobs.append(job)
            if key is not None:
                self._shared[key] = job
            self._reschedule()
            if not self._ticking:
                self._ticking = True
                threading.Thread(target=self._tick, name="ipcore-queue", daemon=True).start()
        return job

    def stop(self, job: Job) -> None:
        """Ask the run to return what it has."""
        with self._lock:
            if self._worker and job in self._numbers_in_worker:
                job.stopping = True
                self._worker.order("stop", self._numbers_in_worker[job])
                self._reschedule()

    def position(self, job: Job) -> int:
        """1 for the next job to go on, 2 for the one after it; 0 for a job that is not waiting."""
        with self._lock:
            waiting = sorted((other for other in self._jobs if other.state != "running"), key=rank)
            return waiting.index(job) + 1 if job in waiting else 0

    def watchers(self) -> int:
        """Return the number of tabs that are waiting for a run to end."""
        with self._lock:
            return sum(len(job.watchers) for job in self._jobs)

    def close(self) -> None:
        """Cancel every job and end the computing process."""
        with self._lock:
            for job in self._jobs:
                job.cancel()
            self._reschedule()
            if self._worker:
                self._worker.close()

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                self._reschedule()
                if not self._jobs:
                    self._ticking = False
                    return

    def _reschedule(self) -> None:
        """Drop the ended and abandoned jobs, run those of best rank, and pause or requeue the rest."""
        before, self._clock = self._clock, time.monotonic()
        for job in self._jobs:
            if job.state == "running":
                job.seconds += self._clock - before
            if not job.ended.is_set() and not any(watched() for watched in job.watchers.copy()):
                job.end("cancelled")
            if job.ended.is_set():
                self._withdraw(job)
        self._jobs = [job for job in self._jobs if not job.ended.is_set()]
        ranked = sorted(self._jobs, key=rank)
        waiting = [job for job in ranked[self._slots :] if job in self._numbers_in_worker]
        for place, job in enumerate(sorted(waiting, key=lambda job: -job.seconds)):
            if place < PAUSED_PER_SLOT * self._slots:
                self._pause(job)
            else:
                self._withdraw(job)
                job.restart()
                job.state = "queued"
        for job in ranked[: self._slots]:
            self._start_or_resume(job)

    def _start_or_resume(self, job: Job) -> None:
        self._worker = self._worker or WorkerProcess(self._receive, self._on_worker_exit)
        if job.state == "queued":
            self._numbers_in_worker[job] = next(self._numbers)
            self._worker.order("start", self._numbers_in_worker[job], job.start)
        elif job.state == "paused":
            self._worker.order("resume", self._numbers_in_worker[job])
        job.state = "running"

    def _pause(self, job: Job) -> None:
        if self._worker and job.state == "running":
            self._worker.order("pause", self._numbers_in_worker[job])
            job.state = "paused"

    def _withdraw(self, job: Job) -> None:
        """Remove the job from the computing process, if it was started there."""
        if (number := self._numbers_in_worker.pop(job, None)) is not None and self._worker:
            self._worker.order("cancel", number)

    def _receive(self, event: Event, number: int, content: bytes) -> None:
        with self._lock:
            for job in [job for job, its_number in self._numbers_in_worker.items() if its_number == number]:
                job.receive(event, content)
                if job.ended.is_set():
                    self._reschedule()
                    self._trim_shared()

    def _on_worker_exit(self) -> None:
        """Fail the jobs that the dead process held. The next job starts a new process."""
        with self._lock:
            self._worker = None
            for job in self._numbers_in_worker:
                job.end("failed", DIED)
            self._reschedule()

    def _trim_shared(self) -> None:
        """Drop the least recently requested shared results until the rest fit the memory limit."""
        self._shared = {key: job for key, job in self._shared.items() if job.pending}
        while sum(job.size for job in self._shared.values()) > limits.SHARED_MEGABYTES * 1e6:
            del self._shared[next(iter(self._shared))]


QUEUE = JobQueue(limits.CONCURRENT_RUNS)


_warm_up_jobs: list[Job[None]] = []


def start_warm_up() -> None:
    """Queue a background job that compiles the engine, so that no user's run has to."""
    _warm_up_jobs.append(QUEUE.submit(Job(warm_up, background=True)))


def warm_up_step() -> str | None:
    """Return a description of what the warm-up is compiling, or None if it is not running."""
    for job in _warm_up_jobs:
        if not job.ended.is_set() and (history := job.history):
            return history[-1].stage
    return None
