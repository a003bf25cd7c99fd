"""Streamlit's sessions, of which there is one for each time that a tab loads the app."""

import time
from collections.abc import Callable

from pages.server.internals import close_session, connection_of, current_session
from pages.server.tabs import TabWork

# Streamlit lets a session reconnect for two minutes, but frees its uploads only when another one ends.
RECONNECT_SECONDS = 90

_sessions: dict[str, tuple[TabWork, float]] = {}  # each with its desk, and when it was last connected


def connection() -> Callable[[], bool]:
    """A function that tells any thread whether this session's tab is open."""
    session = current_session()
    return (lambda: True) if session is None else connection_of(session)


def register(desk: TabWork) -> None:
    if (session := current_session()) is not None:
        _sessions[session] = desk, time.monotonic()


def close_abandoned(now: float) -> bool:
    """Close those that will not come back, and say if there were any. For the event loop's thread."""
    before = len(_sessions)
    for session, (desk, seen) in _sessions.copy().items():
        if connection_of(session)():
            _sessions[session] = desk, now
        elif desk.cleared or desk.is_open() or now - seen > RECONNECT_SECONDS:
            close_session(session)
            del _sessions[session]
    return len(_sessions) < before
