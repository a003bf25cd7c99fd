"""Streamlit's sessions, of which there is one for each time that a tab loads the app."""

import time
from collections.abc import Callable
from functools import partial

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.server.desks import Desk

# Streamlit lets a session reconnect for two minutes, but frees its uploads only when another one ends.
RECONNECT_SECONDS = 90

_sessions: dict[str, tuple[Desk, float]] = {}  # each with its desk, and when it was last connected


def connection() -> Callable[[], bool]:
    """A function that tells any thread whether this session's tab is open."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return lambda: True
    return partial(runtime.get_instance().is_active_session, context.session_id)


def register(desk: Desk) -> None:
    if (context := get_script_run_ctx()) is not None:
        _sessions[context.session_id] = desk, time.monotonic()


def close_abandoned(now: float) -> bool:
    """Close those that will not come back, and say if there were any. For the event loop's thread."""
    server, before = runtime.get_instance(), len(_sessions)
    for session, (desk, seen) in _sessions.copy().items():
        if server.is_active_session(session):
            _sessions[session] = desk, now
        elif desk.cleared or desk.is_open() or now - seen > RECONNECT_SECONDS:
            server.close_session(session)
            del _sessions[session]
    return len(_sessions) < before
