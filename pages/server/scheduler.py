"""Compiles the engine when the server starts, so that no run has to.

The server's end of the computing process.

A run as the pages see it.

Which runs go on, and which wait: a multilevel feedback queue.

Those that have run least go first, and equals in order of arrival. So a long run pauses for a short one,
and nobody has to know beforehand which is which.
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
# Before so much of a run has been timed, a forecast of the rest would jump about.
_FORECAST_AFTER_SECONDS = 1.5
_FORECAST_AFTER_FRACTION = 1e-5
FIRST_TURN_SECONDS = 3.0  # enough for most tests
TURN_GROWTH = 4  # a run gives way again after 12 s, 48 s and so on
PAUSED_PER_SLOT = 2  # a paused run keeps its memory, so any more than these must start afresh later
_TICK_SECONDS = 0.25
DIED = (
    "The computing process ended, perhaps for want of memory. Your table and settings are unchanged. "
    "Press Run to try again."
)


class WorkerProcess:
    """Starts the process. `receive` gets each of its messages, and `ended` is called if it dies."""

    def __init__(self, receive: Callable[[Event, int, bytes], None], ended: Callable[[], None]) -> None:
        # Not multiprocessing, which would run the page that Streamlit has made the main module.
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
        """Never waits, even while the process is starting."""
        self._orders.put(pickle.dumps((order, number, start)))

    def close(self) -> None:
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

    def receive(self, event: Event, pickled: bytes) -> None:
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


def rank(job: Job) -> tuple[int, bool]:
    """Lower goes first. A run that is being stopped has little left to do."""
    turns = max(job.seconds / FIRST_TURN_SECONDS, 1 / TURN_GROWTH)
    level = math.floor(math.log(turns, TURN_GROWTH)) + 1
    return -1 if job.stopping and job.state != "queued" else level, job.background


class JobQueue:
    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._jobs: list[Job] = []  # in order of arrival
        self._numbers_in_worker: dict[Job, int] = {}  # each with its number in the computing process
        self._shared: dict[Hashable, Job] = {}  # the least recently asked for comes first
        self._numbers = itertools.count()
        self._worker: WorkerProcess | None = None
        self._ticking = False
        self._clock = time.monotonic()
        self._lock = threading.RLock()

    def submit(self, job: Job, key: Hashable | None = None) -> Job:
        """Gives the job to follow, which is an earlier one if that had the same `key`."""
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
        """How many are waiting for a run to end."""
        with self._lock:
            return sum(len(job.watchers) for job in self._jobs)

    def close(self) -> None:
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
        """The next run starts another."""
        with self._lock:
            self._worker = None
            for job in self._numbers_in_worker:
                job.end("failed", DIED)
            self._reschedule()

    def _trim_shared(self) -> None:
        self._shared = {key: job for key, job in self._shared.items() if job.pending}
        while sum(job.size for job in self._shared.values()) > limits.SHARED_MEGABYTES * 1e6:
            del self._shared[next(iter(self._shared))]


QUEUE = JobQueue(limits.CONCURRENT_RUNS)


_warm_up_jobs: list[Job[None]] = []


def start_warm_up() -> None:
    _warm_up_jobs.append(QUEUE.submit(Job(warm_up, background=True)))


def warm_up_step() -> str | None:
    """What is being compiled just now, if anything."""
    for job in _warm_up_jobs:
        if not job.ended.is_set() and (history := job.history):
            return history[-1].stage
    return None
