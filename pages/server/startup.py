"""The server's start-up and shutdown, and its periodic clearing of old work."""

import asyncio
import gc
import importlib
import logging
import threading
import time
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st

from ipcore.cli.launcher import address_of
from pages.server.scheduler import QUEUE, start_warm_up
from pages.server.tabs import TABS, close_abandoned_sessions

_SWEEP_SECONDS = 1.0
_COLLECT_SECONDS = 10.0


@asynccontextmanager
async def lifespan(_app: object) -> AsyncIterator[None]:
    """Warm up the engine and open the browser when the server starts, and end the runs when it stops."""
    start_warm_up()
    importlib.import_module("pages.frame.app")  # now, so that the first visitors do not all import at once
    gc.freeze()  # the libraries' objects are permanent, and scanning them makes every collection slow
    if not st.get_option("server.headless"):
        where = address_of(st.get_option("server.address") or "localhost", st.get_option("server.port"))
        path = st.get_option("server.baseUrlPath").strip("/")
        threading.Thread(target=webbrowser.open, args=(f"{where}/{path}",), daemon=True).start()
    sweeping = asyncio.create_task(_sweep())
    try:
        yield
    finally:
        sweeping.cancel()
        QUEUE.close()


async def _sweep() -> None:
    """Every second, clear expired work and close abandoned sessions."""
    collected, garbage = time.monotonic(), False
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        now = time.monotonic()
        try:
            await asyncio.to_thread(TABS.sweep, now)
            garbage |= close_abandoned_sessions(now)
        except Exception:
            logging.getLogger(__name__).exception("Old work could not be cleared")
        if garbage and now - collected > _COLLECT_SECONDS:  # a session is full of reference cycles
            gc.collect()
            collected, garbage = now, False
