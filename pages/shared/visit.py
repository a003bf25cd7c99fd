"""Joins a session to its desk, where the work outlives a reload."""

import time

import streamlit as st

from pages.server import sessions
from pages.server.cookie import secret_in
from pages.server.tabs import TABS, TabWork
from pages.shared.workspace import workspace


def desk() -> TabWork:
    """This tab's."""
    return st.session_state.desk


def sit_down() -> bool:
    """Call before anything else at each redrawing. Says whether earlier work has just been brought back."""
    if "desk" in st.session_state and desk().cleared:
        st.session_state.clear()
    returning = False
    if "desk" not in st.session_state:
        st.session_state.desk = TABS.take(secret_in(st.context.cookies), sessions.connection())
        sessions.register(desk())
        if returning := desk().workspace is not None:
            st.session_state.workspace = desk().workspace
    desk().workspace = workspace()
    desk().seen = desk().used = time.monotonic()
    return returning
