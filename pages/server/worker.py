"""The computing process. It has an interpreter of its own, so that no run slows the pages.

It reads pickled `(order, number, start)` from its input, and writes `(event, number, content)` to its
output. It ends when its input is closed, and so cannot outlive the server.
"""

import logging
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO, Literal

from ipcore.core.errors import InputError, explain_load_failure
from ipcore.core.runs import Cancelled, Progress, finish

Order = Literal["start", "pause", "resume", "stop", "cancel"]
Event = Literal["progress", "so_far", "done", "refused", "crashed"]

SO_FAR_SECONDS = 1.0  # between two partial results, which take time to build and to send


class RunningJob:
    """One run, on a thread of its own. Orders take effect when it next reports progress."""

    def __init__(self, start: bytes, report: Callable[[Event, Any], None]) -> None:
        self._start, self._report = start, report
        self._may_go_on = threading.Event()
        self._stopping = self._cancelled = False
        self._next_picture = 0.0

    def obey(self, order: Order) -> None:
        self._stopping |= order == "stop"
        self._cancelled |= order == "cancel"
        if order == "pause":
            self._may_go_on.clear()
        else:
            self._may_go_on.set()

    def work(self) -> None:
        """Drive the run to its end, and report its result or its error."""
        try:
            with suppress(Cancelled), explain_load_failure():
                self._report("done", finish(pickle.loads(self._start)(), self._watch))
        except InputError as error:
            self._report("refused", str(error))
        except Exception:
            logging.getLogger(__name__).exception("A run failed")
            self._report("crashed", None)

    def _watch(self, progress: Progress) -> bool:
        """Pass the progress on, wait while paused, and say whether the user wants the run to stop."""
        if not self._cancelled:
            self._pass_on(progress)
            self._may_go_on.wait()
        if self._cancelled:
            raise Cancelled
        return self._stopping

    def _pass_on(self, progress: Progress) -> None:
        """Send the progress to the server, with the partial result if one is due."""
        if progress.so_far and time.monotonic() >= self._next_picture:
            self._report("so_far", progress.so_far())
            self._next_picture = time.monotonic() + SO_FAR_SECONDS
        self._report("progress", replace(progress, so_far=None))


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """The pipes from and to the server, moved away from standard input and output.

    On Windows, a library that loads (NumPy's OpenBLAS does) inspects standard input, and waits for ever if
    another thread is blocked reading it. And a stray print must not land among the messages.
    """
    orders, output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as null_device:
        os.dup2(null_device.fileno(), 0)
    os.dup2(2, 1)
    return orders, output


def serve() -> None:
    """Carry out the server's orders until it closes the input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the server too, which then closes our input
    orders, output = _private_pipes()
    tasks: dict[int, RunningJob] = {}
    writing = threading.Lock()

    def work(number: int) -> None:
        try:
            tasks[number].work()
        finally:
            del tasks[number]

    def reporter(number: int) -> Callable[[Event, Any], None]:
        def report(event: Event, content: Any) -> None:
            message = pickle.dumps((event, number, pickle.dumps(content)))
            with writing, suppress(OSError):
                output.write(message)
                output.flush()

        return report

    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            order, number, start = pickle.load(orders)
            if order == "start":
                tasks[number] = RunningJob(start, reporter(number))
                tasks[number].obey(order)
                threading.Thread(target=work, args=(number,), daemon=True).start()
            elif task := tasks.get(number):
                task.obey(order)
            del start  # do not keep a user's data while waiting for the next order
    os._exit(0)  # without waiting for the runs' threads


if __name__ == "__main__":
    serve()
