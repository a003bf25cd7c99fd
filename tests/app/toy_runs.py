"""Runs for the queue's tests. They have their own module because the computing process must import them."""

import os
import stat
import time

from ipcore.core.runs import Progress


def count_to(last):
    for step in range(last):
        yield Progress(step / last, "counting", step)
    return last


def endless(mark=None):
    """Goes on until it is stopped, and makes the file `mark` when it ends in any way."""
    steps = 0
    try:
        while not (yield Progress(0.5, "working", steps, can_stop=True, so_far=lambda: "a picture")):
            steps += 1
            time.sleep(0.01)
        return steps
    finally:
        if mark:
            mark.touch()


def process_id():
    yield Progress(0.0, "looking")
    return os.getpid()


def fail(error):
    yield Progress(0.0, "failing")
    raise error


def die():
    yield Progress(0.0, "dying")
    os._exit(1)


def standard_input():
    """Return what a library would find on standard input while it loads."""
    yield Progress(0.0, "looking")
    return "a pipe" if stat.S_ISFIFO(os.fstat(0).st_mode) else os.read(0, 1)
