import itertools
import threading

import pytest

from ipcore.errors import InputError
from ipcore.runs import Progress
from pages.shared.jobs import MAX_HISTORY, UNEXPECTED, Job, JobQueue

PATIENCE = 30  # seconds before a test that hangs gives up


class Endless:
    """A run that goes on until it is released or closed."""

    def __init__(self):
        self.started, self.released, self.closed = (threading.Event() for _ in range(3))

    def __call__(self):
        self.started.set()
        try:
            while not self.released.wait(0.005):
                yield Progress(0.5, "working")
            return "answer"
        finally:
            self.closed.set()


def submit(queue, start, **options):
    job = Job(start, **options)
    queue.submit(job)
    return job


def final_state(job):
    assert job.ended.wait(PATIENCE)
    return job.state


def test_a_job_gives_its_value_and_a_bounded_history_that_keeps_both_ends():
    def run():
        for step in range(5000):
            yield Progress(step / 5000, "working", step)
        return 42

    job = submit(JobQueue(1), run)
    assert (final_state(job), job.value) == ("done", 42)
    steps = [progress.transitions for progress in job.history]
    assert len(steps) <= MAX_HISTORY
    assert (steps[0], steps[-1]) == (0, 4999)
    assert steps == sorted(steps)


def test_cancelling_closes_the_generator():
    run = Endless()
    job = submit(JobQueue(1), run)
    assert run.started.wait(PATIENCE)
    job.cancel()
    assert (final_state(job), job.value) == ("cancelled", None)
    assert run.closed.is_set()


def test_a_class_of_thirty_is_served_two_at_a_time_in_order():
    queue = JobQueue(2)
    runs = [Endless() for _ in range(30)]
    jobs = [submit(queue, run) for run in runs]
    for turn, (run, job) in enumerate(zip(runs, jobs, strict=True)):
        assert run.started.wait(PATIENCE)
        assert not any(later.started.is_set() for later in runs[turn + 2 :])
        assert [queue.position(later) for later in jobs[turn + 2 :]] == list(range(1, 29 - turn))
        run.released.set()
        assert final_state(job) == "done"


def test_a_job_cancelled_in_the_queue_never_starts_and_gives_up_its_place():
    queue = JobQueue(1)
    runs = [Endless() for _ in range(3)]
    first, second, third = (submit(queue, run) for run in runs)
    second.cancel()
    assert final_state(second) == "cancelled"
    assert not runs[1].started.is_set()
    assert queue.position(third) == 1
    first.cancel()
    third.cancel()


def test_a_job_that_nobody_watches_stops():
    run, gone = Endless(), threading.Event()
    job = submit(JobQueue(1), run, watched=lambda: not gone.is_set(), grace=0)
    assert run.started.wait(PATIENCE)
    gone.set()
    assert final_state(job) == "cancelled"


def test_a_short_loss_of_connection_is_forgiven():
    def run():
        yield from [Progress(0.5, "working")] * 10

    flicker = itertools.cycle([False, False, True])
    assert final_state(submit(JobQueue(1), run, watched=lambda: next(flicker), grace=PATIENCE)) == "done"


@pytest.mark.parametrize(
    ("error", "message"), [(InputError("Row 3 is empty."), "Row 3 is empty."), (KeyError("x"), UNEXPECTED)]
)
def test_a_failure_gives_a_message_and_frees_the_slot(error, message):
    def fail():
        raise error

    queue, run = JobQueue(1), Endless()
    run.released.set()
    failed, after = submit(queue, fail), submit(queue, run)
    assert (final_state(failed), failed.error) == ("failed", message)
    assert final_state(after) == "done"
