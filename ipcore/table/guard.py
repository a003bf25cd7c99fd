"""Parsing in a child process with caps on its memory and time, so that no file can take the program down.

A few hundred bytes of a workbook can stand for gigabytes of cells, and a parser in Rust or C cannot be
interrupted. The child is a fresh interpreter. `multiprocessing` would run the caller's script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil

from ipcore.core.errors import InputError
from ipcore.table.limits import MEGABYTE, REMEDY

T = TypeVar("T")

_AT_ONCE = threading.BoundedSemaphore(2)  # or many uploads would add up their allowances
_POLL_SECONDS = 0.01  # a process fills some tens of megabytes in this time
_CLOCK_FACTOR = 10  # a busy machine may give the child only a part of a core
_OUT_OF_MEMORY = 3  # the child's exit status


@dataclass(frozen=True)
class Allowance:
    megabytes: float
    seconds: float  # of processor time

    @classmethod
    def for_file(cls, size: int) -> "Allowance":
        """Several times what ordinary files of this size need: see docs/data.md."""
        return cls(min(600 + 50 * size / MEGABYTE, 4000), min(8 + 6 * size / MEGABYTE, 300))


def guarded(allowance: Allowance, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, or an `InputError` if that takes more than is allowed or crashes."""
    if not sys.executable or getattr(sys, "frozen", False):  # an embedded Python has no interpreter to start
        return function(*arguments)
    request = pickle.dumps((allowance, function, arguments))
    with _AT_ONCE, _start() as child, ThreadPoolExecutor(1) as helper:
        exchange, started = helper.submit(child.communicate, request), time.monotonic()
        try:
            while wait([exchange], _POLL_SECONDS).not_done:
                _check(_processes(child), allowance, time.monotonic() - started)
        finally:
            for process in reversed(_processes(child)):
                with contextlib.suppress(psutil.Error):
                    process.kill()
    reply, complaints = exchange.result()
    if child.returncode == 0:
        value = pickle.loads(reply)
        if isinstance(value, InputError | ImportError):
            raise value
        return value
    if child.returncode == _OUT_OF_MEMORY or b"memory allocation" in complaints:  # as Rust says it
        raise _too_much(f"{allowance.megabytes:,.0f} MB of memory")
    if child.returncode == 1:  # an exception, which is no fault of the file
        raise RuntimeError(f"The process that reads files failed:\n{complaints.decode(errors='replace')}")
    raise InputError(
        "The file is damaged, or too large for this computer. Save it again, or export it as CSV."
    )


def _start() -> "subprocess.Popen[bytes]":
    settings = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        # Thread pools and Arrow's own allocator reserve memory that would count against the cap.
        "OPENBLAS_NUM_THREADS": "1",
        "ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as guard; guard.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | settings,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _processes(child: "subprocess.Popen[bytes]") -> list[psutil.Process]:
    """On Windows, a virtual environment's python.exe only starts the real one."""
    if child.returncode is None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(child.pid)
            return [process, *(process.children() if os.name == "nt" else ())]
    return []


def _check(processes: list[psutil.Process], allowance: Allowance, elapsed: float) -> None:
    try:
        memory = sum(process.memory_info().rss for process in processes)
        seconds = sum(sum(process.cpu_times()[:2]) for process in processes)
    except psutil.Error:  # it has just ended
        memory = seconds = 0
    if memory > allowance.megabytes * MEGABYTE:
        raise _too_much(f"{allowance.megabytes:,.0f} MB of memory")
    # The clock bounds the processor time on both sides. Wine reports the parent's time for the child's.
    if max(min(seconds, elapsed), elapsed / _CLOCK_FACTOR) > allowance.seconds:
        raise _too_much(f"{allowance.seconds:.0f} seconds")


def _too_much(allowed: str) -> InputError:
    return InputError(
        f"Reading the file takes more than {allowed}, the limit for a file of its size. {REMEDY} "
        "Delete any stray cell far from the table, or export the table as CSV."
    )


def serve() -> None:
    """The child's side: one request in, one reply out."""
    reply, sys.stdout = sys.stdout.buffer, sys.stderr  # parsers may print
    allowance, function, arguments = pickle.load(sys.stdin.buffer)
    _limit_self(allowance)
    try:
        pickle.dump(function(*arguments), reply, pickle.HIGHEST_PROTOCOL)
    except (InputError, ImportError) as refusal:
        pickle.dump(refusal, reply)
    except MemoryError:
        os._exit(_OUT_OF_MEMORY)
    reply.flush()
    os._exit(0)  # freeing a large table takes time


def _limit_self(allowance: Allowance) -> None:
    """Looser limits that the system itself enforces, where it can, in case the parent is slow or gone."""
    if sys.platform != "win32":
        import resource

        for kind, most in (
            (resource.RLIMIT_CORE, 0),  # a crash must not write the data to disk
            (resource.RLIMIT_CPU, 2 * allowance.seconds + 1),
            (resource.RLIMIT_DATA, 1.4 * allowance.megabytes * MEGABYTE),
        ):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(kind, (int(most), int(most)))
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # where memory runs out first, the kernel is to end this process
            Path("/proc/self/oom_score_adj").write_text("1000")
