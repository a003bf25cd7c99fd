"""Keeps each tab's work after the tab has gone, for the browser that it came from and for no other."""

import copy
import gc
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from pages.server import limits

UNWATCHED_SECONDS = 120  # for which a run goes on with no tab open
RELOAD_SECONDS = 30  # for which work is kept whatever the limits


@dataclass(eq=False)
class TabWork:
    """One tab's work."""

    browser: str | None  # the secret in its cookie
    is_open: Callable[[], bool]
    workspace: Any = None
    results: dict[str, Any] = field(default_factory=dict)  # by the name of the page's command
    runs: dict[str, Any] = field(default_factory=dict)  # likewise
    seen: float = field(default_factory=time.monotonic)  # when its tab was last open
    used: float = field(default_factory=time.monotonic)  # when she last did something in it
    size: int | None = None  # in bytes, measured once its tab has gone
    cleared: bool = False

    def watched(self) -> bool:
        return not self.cleared and (self.is_open() or time.monotonic() - self.seen < UNWATCHED_SECONDS)

    def clear(self) -> None:
        self.workspace, self.cleared = None, True
        self.results.clear()
        self.runs.clear()

    def duplicate(self, is_open: Callable[[], bool]) -> "TabWork":
        """For a second tab. Tables and results are never changed in place, so the two may share them."""
        workspace = copy.copy(self.workspace)
        for name, value in vars(workspace).items() if workspace else ():
            if isinstance(value, dict | list | set):
                setattr(workspace, name, copy.copy(value))
        twin = TabWork(self.browser, is_open, workspace, dict(self.results), dict(self.runs))
        for run in twin.runs.values():
            run.job.join(twin.watched)
        return twin


class TabStore:
    def __init__(self, seconds: float, total_bytes: float) -> None:
        self._seconds, self._total_bytes = seconds, total_bytes
        self._desks: list[TabWork] = []
        self._lock = threading.Lock()

    def take(self, browser: str | None, is_open: Callable[[], bool]) -> TabWork:
        """A desk for a new tab: the one that its browser has just left, or a copy of one that is in use."""
        with self._lock:
            own = [desk for desk in self._desks if browser and desk.browser == browser]
            latest = max(own, key=lambda desk: desk.used, default=None)
            left = max((desk for desk in own if not desk.is_open()), key=lambda desk: desk.seen, default=None)
            if left and latest and (left.seen >= latest.used or not latest.is_open()):
                left.is_open, left.size = is_open, None
                return left
            self._desks.append(latest.duplicate(is_open) if latest else TabWork(browser, is_open))
            return self._desks[-1]

    def forget(self, desk: TabWork) -> None:
        """Clear it, with all the others of its browser."""
        with self._lock:
            for other in self._desks:
                if other is desk or (desk.browser and other.browser == desk.browser):
                    other.clear()
            self._desks = [other for other in self._desks if not other.cleared]

    def sweep(self, now: float) -> None:
        """Clear the work of closed tabs once it is too old or, starting with the oldest, too much."""
        with self._lock:
            total = 0
            for desk in sorted(self._desks, key=lambda desk: -desk.seen):
                if desk.is_open():
                    desk.seen, desk.size = now, None
                    continue
                if now - desk.seen < RELOAD_SECONDS:
                    continue
                if desk.size is None or (desk.runs and desk.watched()):  # a result may still come in
                    desk.size = size_of(desk)
                # With no cookie, only the same session can come back, after a break in the connection.
                age = self._seconds if desk.browser else UNWATCHED_SECONDS
                if now - desk.seen > age or total + desk.size > self._total_bytes:
                    desk.clear()
                else:
                    total += desk.size
            self._desks = [desk for desk in self._desks if not desk.cleared]


def size_of(root: object) -> int:
    """Roughly the bytes that an object holds on to."""
    total, seen, waiting = 0, set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType | MethodType):
            continue
        seen.add(id(item))
        total += item.nbytes if isinstance(item, np.ndarray) else sys.getsizeof(item)
        if not isinstance(item, pd.DataFrame | pd.Series):  # these count their cells themselves
            waiting.extend(gc.get_referents(item))
    return total


TABS = TabStore(limits.KEEP_HOURS * 3600, limits.KEEP_MEGABYTES * 1e6)
