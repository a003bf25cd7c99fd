"""A run is a generator: it yields its progress and returns its result."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar


@dataclass(frozen=True)
class Progress:
    fraction: float  # of the work expected, from 0 to 1
    stage: str  # what is going on, in a user's words
    transitions: int = 0
    log_bayes_factor: float | None = None
    error: float | None = None
    failing: bool = False  # the run is not expected to give an answer that can be quoted


T = TypeVar("T")

# The caller drives a run, so she owns its progress; closing the generator cancels it.
Run = Generator[Progress, None, T]


def finish(run: Run[T]) -> T:
    """Drive a run to its end."""
    while True:
        try:
            next(run)
        except StopIteration as end:
            result: T = end.value
            return result
