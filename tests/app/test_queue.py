"""The queue, with a real computing process."""

import os
import time
from functools import partial

import pytest

from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, finish, relay
from pages.server import limits, scheduler
from pages.server.scheduler import DIED, MAX_HISTORY, UNEXPECTED, Job, JobQueue
from tests.app.toy_runs import count_to, die, endless, fail, process_id, standard_input

PATIENCE = 60  # seconds before a test that hangs gives up


@pytest.fixture
def queue(monkeypatch):
    """With two slots, and turns that end only when a test sets a job's `seconds`."""
    monkeypatch.setattr(scheduler, "FIRST_TURN_SECONDS", 1000)
    queue = JobQueue(2)
    yield queue
    queue.close()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def ending(job):
    assert job.ended.wait(PATIENCE)
    return job.state, job.error or job.value


def long_run(queue, seconds=2000):
    job = queue.submit(Job(endless))
    until(lambda: job.history)
    job.seconds = seconds
    return job


def test_a_job_runs_in_another_process_and_keeps_both_ends_of_a_bounded_history(queue):
    assert ending(queue.submit(Job(process_id)))[1] != os.getpid()
    job = queue.submit(Job(partial(count_to, 5000)))
    assert ending(job) == ("done", 5000)
    steps = [progress.transitions for progress in job.history]
    assert len(steps) <= MAX_HISTORY
    assert (steps[0], steps[-1]) == (0, 4999)
    assert steps == sorted(steps)


def test_the_orders_do_not_come_by_standard_input(queue):
    """On Windows, NumPy's import waits for ever behind a thread that is blocked reading it."""
    assert ending(queue.submit(Job(standard_input))) == ("done", b"")


def test_a_library_that_cannot_load_is_named(queue):
    state, message = ending(queue.submit(Job(partial(fail, ImportError("DLL load failed: _multiarray")))))
    assert state == "failed"
    assert "could not be loaded on this computer (DLL load failed: _multiarray)" in message


def test_stopping_keeps_a_value_and_cancelling_closes_the_run(queue, tmp_path):
    stopped, cancelled = queue.submit(Job(endless)), queue.submit(Job(partial(endless, tmp_path / "closed")))
    until(lambda: len(stopped.history) > 3 and cancelled.history)
    assert stopped.history[-1].so_far() == "a picture"
    queue.stop(stopped)
    cancelled.cancel()
    assert ending(stopped) == ("done", stopped.history[-1].transitions)
    assert ending(cancelled) == ("cancelled", None)
    until((tmp_path / "closed").exists)


def test_thirty_are_served_two_at_a_time_in_order_and_before_background_work(queue):
    background = queue.submit(Job(endless, background=True))
    jobs = [queue.submit(Job(endless)) for _ in range(30)]
    for turn, job in enumerate(jobs[:-1]):
        until(lambda job=job: job.history)
        assert background.state == "paused"
        assert [queue.position(later) for later in jobs[turn:]] == [0, 0, *range(1, 29 - turn)]
        queue.stop(job)
        assert ending(job)[0] == "done"
    until(lambda: background.state == "running")


def test_long_runs_pause_for_short_ones_and_go_on_where_they_were(queue):
    first, second = long_run(queue), long_run(queue)
    short = queue.submit(Job(endless))
    assert (first.state, second.state, short.state) == ("running", "paused", "running")
    until(lambda: len(short.history) > 10)
    paused_at = second.history
    until(lambda: len(short.history) > 30)
    assert second.history == paused_at
    short.cancel()
    until(lambda: len(second.history) > len(paused_at))
    assert second.history[len(paused_at)].transitions == paused_at[-1].transitions + 1


def test_however_many_long_runs_there_are_few_hold_memory_and_a_short_one_gets_through(queue):
    jobs = [long_run(queue, 3000 - 100 * place) for place in range(9)]
    assert ending(queue.submit(Job(partial(count_to, 3)))) == ("done", 3)
    assert [job.state for job in jobs] == 2 * ["running"] + 3 * ["paused"] + 4 * ["queued"]


def test_a_shared_job_goes_on_until_its_last_watcher_leaves_and_a_stopped_one_is_not_shared(queue):
    here = {"first": True, "second": True}
    job = queue.submit(Job(endless, lambda: here["first"]), "key")
    assert queue.submit(Job(endless, lambda: here["second"]), "key") is job
    here["first"] = False
    until(lambda: len(job.history) > 60)
    assert job.state == "running"
    here["second"] = False
    assert ending(job) == ("cancelled", None)

    stopped = queue.submit(Job(endless), "key")
    until(lambda: stopped.history)
    queue.stop(stopped)
    assert ending(stopped)[0] == "done"
    assert queue.submit(Job(endless), "key") not in (job, stopped)


def test_only_results_with_a_key_are_shared_and_only_so_many(queue, monkeypatch):
    def run(key):
        job = queue.submit(Job(partial(count_to, 3)), key)
        ending(job)
        return job

    assert run(None) is not run(None)
    first = run("first")
    assert run("first") is first
    monkeypatch.setattr(limits, "SHARED_MEGABYTES", 1.5 * first.size / 1e6)
    second = run("second")
    assert run("second") is second
    assert run("first") is not first


def test_a_failure_gives_a_message_and_the_next_run_is_served(queue):
    for start, message in (
        (partial(fail, InputError("Row 3 is empty.")), "Row 3 is empty."),
        (partial(fail, KeyError("x")), UNEXPECTED),
        (die, DIED),
    ):
        assert ending(queue.submit(Job(start))) == ("failed", message)
        assert ending(queue.submit(Job(partial(count_to, 3)))) == ("done", 3)


def test_the_time_left_follows_the_pace_after_the_start_up():
    job = Job(endless)
    for job.seconds, fraction in ((30, 0.0), (60, 0.1), (64, 0.3)):
        assert job.seconds_left is None
        job._record(Progress(fraction, "working"))
    assert job.seconds_left == pytest.approx(14)


def test_the_signal_to_stop_passes_through_a_relay():
    run = relay(endless(), lambda progress: Progress(0.0, "outer", 10 * progress.transitions))
    assert finish(run, watch=lambda progress: progress.transitions == 30) == 3
