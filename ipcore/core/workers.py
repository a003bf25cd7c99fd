"""Where independent pieces of work run. Seeds are fixed beforehand, so the executor changes no number."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class InlineExecutor(Executor):
    """Runs each task at once, in the calling thread."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def default_executor() -> Iterator[Executor]:
    """Threads on all cores: the compiled loops release the GIL."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    executor = ThreadPoolExecutor(cores, thread_name_prefix="ipcore")
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def gather(executor: Executor, function: Callable[..., T], calls: Iterable[tuple]) -> list[T]:
    """Call `function` with each tuple of arguments on the executor, and return the results in order."""
    futures = [executor.submit(function, *arguments) for arguments in calls]
    try:
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def generator(seed: np.random.SeedSequence) -> np.random.Generator:
    """The random number generator that all simulations use."""
    return np.random.Generator(np.random.SFC64(seed))
