"""Compiles the engine when the server starts, so that no run has to."""

from ipcore.cli.launcher import warm_up
from pages.server.jobs import Job
from pages.server.scheduler import QUEUE

_started: list[Job[None]] = []


def start_warm_up() -> None:
    _started.append(QUEUE.submit(Job(warm_up, background=True)))


def warm_up_step() -> str | None:
    """What is being compiled just now, if anything."""
    for job in _started:
        if not job.ended.is_set() and (history := job.history):
            return history[-1].stage
    return None
