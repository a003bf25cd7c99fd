"""Keeps each browser tab's work in memory, so that it survives a reload or the closing of the tab.

Work is returned only to the browser that it came from. Browsers are told apart by a secret in a cookie, so
the address holds nothing and is safe to share. Streamlit starts a new session each time that a tab loads the
app, and this module also closes the sessions that were left behind.
"""

import gc
import re
import secrets
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pages.server import limits
from pages.server.internals import close_session, connection_of, current_session

COOKIE_NAME = "ipcore_browser"
_SECRET_BYTES = 32
UNWATCHED_SECONDS = 120  # how long a run continues after its tab is closed
RELOAD_SECONDS = 30  # how long work is kept regardless of the limits, to allow a reload
# Streamlit lets a session reconnect for two minutes, but frees its uploads only when another one ends.
RECONNECT_SECONDS = 90


def secret_in(cookies: Mapping[str, str]) -> str | None:
    """Return the browser's secret from its cookies, or None if it is absent or malformed."""
    secret = cookies.get(COOKIE_NAME)
    return (
        secret
        if isinstance(secret, str) and re.fullmatch(f"[0-9a-f]{{{2 * _SECRET_BYTES}}}", secret)
        else None
    )


class BrowserCookie:
    """Middleware that gives a new browser its secret, in a cookie that lasts for the browser's session."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _is_new_visit(request := HTTPConnection(scope)):
            return await self._app(scope, receive, send)
        secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
        # With SameSite=Strict, a visit from another site's link would lack the cookie and get a new secret.
        cookie = f"{COOKIE_NAME}={secrets.token_hex(_SECRET_BYTES)}; Path=/; HttpOnly; SameSite=Lax"

        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("set-cookie", f"{cookie}; Secure" if secure else cookie)
                headers["cache-control"] = "no-store"  # a proxy must not hand one secret to two people
            await send(message)

        return await self._app(scope, receive, send_with_cookie)


def _is_new_visit(request: HTTPConnection) -> bool:
    return "text/html" in request.headers.get("accept", "") and secret_in(request.cookies) is None


@dataclass(eq=False)
class TabWork:
    """One browser tab's work: a workspace for each table, with its settings, results and runs."""

    browser: str | None  # the secret in its cookie
    is_open: Callable[[], bool]
    workspaces: list[Any] = field(default_factory=list)  # the last is on show
    seen: float = field(default_factory=time.monotonic)  # when its tab was last open
    used: float = field(default_factory=time.monotonic)  # when the user last acted in it
    size: int | None = None  # in bytes, measured once its tab has gone
    cleared: bool = False

    def watched(self) -> bool:
        """Whether this tab's runs should continue: it is open, or was closed only a moment ago."""
        return not self.cleared and (self.is_open() or time.monotonic() - self.seen < UNWATCHED_SECONDS)

    @property
    def runs(self) -> list[Any]:
        """The runs of all its workspaces."""
        return [run for work in self.workspaces for run in work.runs.values()]

    def clear(self) -> None:
        self.workspaces, self.cleared = [], True

    def duplicate(self, is_open: Callable[[], bool]) -> "TabWork":
        """Return a copy for a second tab."""
        twin = TabWork(self.browser, is_open, [work.copy() for work in self.workspaces])
        for run in twin.runs:
            run.job.join(twin.watched)
        return twin


class TabStore:
    """The work of all tabs. That of closed tabs is kept for at most `seconds`, and `total_bytes` in all."""

    def __init__(self, seconds: float, total_bytes: float) -> None:
        self._seconds, self._total_bytes = seconds, total_bytes
        self._tabs: list[TabWork] = []
        self._lock = threading.Lock()

    def work_for_new_tab(self, browser: str | None, is_open: Callable[[], bool]) -> TabWork:
        """Return the work with which a newly loaded tab starts.

        After a reload, this is the work of the tab that the browser just closed. If the browser is using
        another tab, it is a copy of that tab's work. Otherwise it is empty.
        """
        with self._lock:
            own = [tab for tab in self._tabs if browser and tab.browser == browser]
            latest = max(own, key=lambda tab: tab.used, default=None)
            left = max((tab for tab in own if not tab.is_open()), key=lambda tab: tab.seen, default=None)
            if left and latest and (left.seen >= latest.used or not latest.is_open()):
                left.is_open, left.size = is_open, None
                return left
            self._tabs.append(latest.duplicate(is_open) if latest else TabWork(browser, is_open))
            return self._tabs[-1]

    def forget(self, tab: TabWork) -> None:
        """Erase this tab's work, and that of every other tab of the same browser."""
        with self._lock:
            for other in self._tabs:
                if other is tab or (tab.browser and other.browser == tab.browser):
                    other.clear()
            self._tabs = [other for other in self._tabs if not other.cleared]

    def sweep(self, now: float) -> None:
        """Erase closed tabs' expired work, and then the oldest until the rest fits in memory."""
        with self._lock:
            total = 0
            for tab in sorted(self._tabs, key=lambda tab: -tab.seen):
                if tab.is_open():
                    tab.seen, tab.size = now, None
                    continue
                if now - tab.seen < RELOAD_SECONDS:
                    continue
                if tab.size is None or (tab.runs and tab.watched()):  # a result may still come in
                    tab.size = size_of(tab)
                # With no cookie, only the same session can come back, after a break in the connection.
                age = self._seconds if tab.browser else UNWATCHED_SECONDS
                if now - tab.seen > age or total + tab.size > self._total_bytes:
                    tab.clear()
                else:
                    total += tab.size
            self._tabs = [tab for tab in self._tabs if not tab.cleared]


def size_of(root: object) -> int:
    """Estimate the bytes held by an object and by everything that it refers to."""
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


_sessions: dict[str, tuple[TabWork, float]] = {}  # each session's work and last connected time


def connection() -> Callable[[], bool]:
    """Return a function that tells any thread whether the current session's tab is open."""
    session = current_session()
    return (lambda: True) if session is None else connection_of(session)


def register_session(tab: TabWork) -> None:
    """Record that the current Streamlit session belongs to `tab`, so that it can be closed later."""
    if (session := current_session()) is not None:
        _sessions[session] = tab, time.monotonic()


def close_abandoned_sessions(now: float) -> bool:
    """Close the sessions that will not reconnect, and return whether there were any.

    Only the event loop's thread may call this.
    """
    before = len(_sessions)
    for session, (tab, seen) in _sessions.copy().items():
        if connection_of(session)():
            _sessions[session] = tab, now
        elif tab.cleared or tab.is_open() or now - seen > RECONNECT_SECONDS:
            close_session(session)
            del _sessions[session]
    return len(_sessions) < before
