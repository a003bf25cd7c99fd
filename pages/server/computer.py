"""The server's end of the computing process."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from pages.server.worker import Event, Order


class Computer:
    """Starts the process. `hear` gets each of its messages, and `ended` is called if it dies."""

    def __init__(self, hear: Callable[[Event, int, bytes], None], ended: Callable[[], None]) -> None:
        # Not multiprocessing, which would run the page that Streamlit has made the main module.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pages.server.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._orders: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._write, name="ipcore-orders", daemon=True).start()
        threading.Thread(target=self._read, args=(hear, ended), name="ipcore-events", daemon=True).start()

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

    def _read(self, hear: Callable[[Event, int, bytes], None], ended: Callable[[], None]) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                hear(*pickle.load(pipe))
        self.close()
        self._process.wait()
        ended()
