"""Which runs go on, and which wait: a multilevel feedback queue.

Those that have run least go first, and equals in order of arrival. So a long run pauses for a short one,
and nobody has to know beforehand which is which.
"""

import itertools
import math
import threading
import time
from collections.abc import Hashable

from pages.server import limits
from pages.server.computer import Computer
from pages.server.jobs import Job
from pages.server.worker import Event

FIRST_TURN_SECONDS = 3.0  # enough for most tests
TURN_GROWTH = 4  # a run gives way again after 12 s, 48 s and so on
PAUSED_PER_SLOT = 2  # a paused run keeps its memory, so any more than these must start afresh later
_TICK_SECONDS = 0.25
DIED = (
    "The computing process ended, perhaps for want of memory. Your table and settings are unchanged. "
    "Press Run to try again."
)


def rank(job: Job) -> tuple[int, bool]:
    """Lower goes first. A run that is being stopped has little left to do."""
    turns = max(job.seconds / FIRST_TURN_SECONDS, 1 / TURN_GROWTH)
    level = math.floor(math.log(turns, TURN_GROWTH)) + 1
    return -1 if job.stopping and job.state != "queued" else level, job.background


class JobQueue:
    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._line: list[Job] = []  # in order of arrival
        self._started: dict[Job, int] = {}  # each with its number in the computing process
        self._shared: dict[Hashable, Job] = {}  # the least recently asked for comes first
        self._numbers = itertools.count()
        self._computer: Computer | None = None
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
                self._line.append(job)
            if key is not None:
                self._shared[key] = job
            self._share_turns()
            if not self._ticking:
                self._ticking = True
                threading.Thread(target=self._tick, name="ipcore-queue", daemon=True).start()
        return job

    def stop(self, job: Job) -> None:
        """Ask the run to return what it has."""
        with self._lock:
            if self._computer and job in self._started:
                job.stopping = True
                self._computer.order("stop", self._started[job])
                self._share_turns()

    def position(self, job: Job) -> int:
        """1 for the next job to go on, 2 for the one after it; 0 for a job that is not waiting."""
        with self._lock:
            waiting = sorted((other for other in self._line if other.state != "running"), key=rank)
            return waiting.index(job) + 1 if job in waiting else 0

    def watchers(self) -> int:
        """How many are waiting for a run to end."""
        with self._lock:
            return sum(len(job.watchers) for job in self._line)

    def close(self) -> None:
        with self._lock:
            for job in self._line:
                job.cancel()
            self._share_turns()
            if self._computer:
                self._computer.close()

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                self._share_turns()
                if not self._line:
                    self._ticking = False
                    return

    def _share_turns(self) -> None:
        before, self._clock = self._clock, time.monotonic()
        for job in self._line:
            if job.state == "running":
                job.seconds += self._clock - before
            if not job.ended.is_set() and not any(watched() for watched in job.watchers.copy()):
                job.end("cancelled")
            if job.ended.is_set():
                self._withdraw(job)
        self._line = [job for job in self._line if not job.ended.is_set()]
        ranked = sorted(self._line, key=rank)
        waiting = [job for job in ranked[self._slots :] if job in self._started]
        for place, job in enumerate(sorted(waiting, key=lambda job: -job.seconds)):
            if place < PAUSED_PER_SLOT * self._slots:
                self._pause(job)
            else:
                self._withdraw(job)
                job.restart()
                job.state = "queued"
        for job in ranked[: self._slots]:
            self._go_on(job)

    def _go_on(self, job: Job) -> None:
        self._computer = self._computer or Computer(self._hear, self._lose_computer)
        if job.state == "queued":
            self._started[job] = next(self._numbers)
            self._computer.order("start", self._started[job], job.start)
        elif job.state == "paused":
            self._computer.order("resume", self._started[job])
        job.state = "running"

    def _pause(self, job: Job) -> None:
        if self._computer and job.state == "running":
            self._computer.order("pause", self._started[job])
            job.state = "paused"

    def _withdraw(self, job: Job) -> None:
        if (number := self._started.pop(job, None)) is not None and self._computer:
            self._computer.order("cancel", number)

    def _hear(self, event: Event, number: int, content: bytes) -> None:
        with self._lock:
            for job in [job for job, its_number in self._started.items() if its_number == number]:
                job.hear(event, content)
                if job.ended.is_set():
                    self._share_turns()
                    self._trim_shared()

    def _lose_computer(self) -> None:
        """The next run starts another."""
        with self._lock:
            self._computer = None
            for job in self._started:
                job.end("failed", DIED)
            self._share_turns()

    def _trim_shared(self) -> None:
        self._shared = {key: job for key, job in self._shared.items() if job.pending}
        while sum(job.size for job in self._shared.values()) > limits.SHARED_MEGABYTES * 1e6:
            del self._shared[next(iter(self._shared))]


QUEUE = JobQueue(limits.CONCURRENT_RUNS)
