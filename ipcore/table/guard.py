"""Runs a parser in a child process with limits on memory and time, so that no file can crash the program.

A few hundred bytes of a workbook can expand to gigabytes of cells, and a parser in Rust or C cannot be
interrupted. The child is a fresh interpreter, because `multiprocessing` would run the caller's script again.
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

_AT_ONCE = threading.BoundedSemaphore(2)  # limits the total memory when many files are uploaded together
_POLL_SECONDS = 0.01  # a process fills some tens of megabytes in this time
_CLOCK_FACTOR = 10  # a busy machine may give the child only a part of a core
_OUT_OF_MEMORY = 3  # the child's exit status


@dataclass(frozen=True)
class Allowance:
    """The most memory and processor time that parsing one file may take."""

    megabytes: float
    seconds: float  # of processor time

    @classmethod
    def for_file(cls, size: int) -> "Allowance":
        """Return the allowance for a file of `size` bytes: several times what ordinary files need."""
        return cls(min(600 + 50 * size / MEGABYTE, 4000), min(8 + 6 * size / MEGABYTE, 300))


def guarded(allowance: Allowance, function: Callable[..., T], *arguments: Any) -> T:
    """Return `function(*arguments)`, computed in a child process.

    Raises `InputError` if the child exceeds the allowance or crashes. An `InputError` or `ImportError` in the
    child is raised again here.
    """
    if not sys.executable or getattr(sys, "frozen", False):  # an embedded Python has no interpreter to start
        return function(*arguments)
    request = pickle.dumps((allowance, function, arguments))
    with _AT_ONCE, _start() as child, ThreadPoolExecutor(1) as helper:
        # Memory is counted from the first reading, because Wine reports the parent's memory as the child's.
        idle = _usage(_processes(child))[0]
        exchange, started = helper.submit(child.communicate, request), time.monotonic()
        try:
            while wait([exchange], _POLL_SECONDS).not_done:
                memory, seconds = _usage(_processes(child))
                _check_usage(memory - idle, seconds, time.monotonic() - started, allowance)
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
    if child.returncode == _OUT_OF_MEMORY or b"memory allocation" in complaints:  # Rust's message
        raise _limit_error(f"{allowance.megabytes:,.0f} MB of memory")
    if child.returncode == 1:  # an unexpected exception: a bug, and not a bad file
        raise RuntimeError(f"The process that reads files failed:\n{complaints.decode(errors='replace')}")
    raise InputError(
        "The file is damaged, or too large for this computer. Save it again, or export it as CSV."
    )


def _start() -> "subprocess.Popen[bytes]":
    """Start a Python process that runs `serve`."""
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
    """Return the child's running processes.

    On Windows, a virtual environment's python.exe starts a second one.
    """
    if child.returncode is None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(child.pid)
            return [process, *(process.children() if os.name == "nt" else ())]
    return []


def _usage(processes: list[psutil.Process]) -> tuple[int, float]:
    """Return the bytes of memory that the processes hold, and their seconds of processor time."""
    try:
        memory = sum(process.memory_info().rss for process in processes)
        return memory, sum(sum(process.cpu_times()[:2]) for process in processes)
    except psutil.Error:  # it has just ended
        return 0, 0.0


def _check_usage(memory: int, seconds: float, elapsed: float, allowance: Allowance) -> None:
    """Raise `InputError` if the bytes of memory or the seconds of processor time are more than allowed."""
    if memory > allowance.megabytes * MEGABYTE:
        raise _limit_error(f"{allowance.megabytes:,.0f} MB of memory")
    # Cap the processor time by the elapsed time, because Wine reports the parent's time as the child's. A
    # share of the elapsed time always counts, so that a child that hangs idle is stopped too.
    if max(min(seconds, elapsed), elapsed / _CLOCK_FACTOR) > allowance.seconds:
        raise _limit_error(f"{allowance.seconds:.0f} seconds")


def _limit_error(allowed: str) -> InputError:
    return InputError(
        f"Reading the file takes more than {allowed}, the limit for a file of its size. {REMEDY} "
        "Delete any stray cell far from the table, or export the table as CSV."
    )


def serve() -> None:
    """Run in the child: read one pickled call from stdin, write its result to stdout, and exit."""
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
    """Have the operating system enforce looser limits too, in case the parent is slow or has died."""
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
        # If the machine runs out of memory, the kernel should end this process first.
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
