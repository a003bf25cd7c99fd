"""Everything that the app takes from outside the public interfaces of Streamlit and Starlette.

Each name is looked up when this module is imported. A version that lacks one stops the app with a clear
message, where it might otherwise run without a safeguard for the user's data.
"""

import pkgutil
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st


def require(name: str) -> Any:
    """The object called `module:attribute`."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError) as error:
        raise RuntimeError(
            f"ipcore needs {name}, which the installed version lacks (Streamlit is {st.__version__}). Start "
            "the app with `python run.py`, or install the tested versions: pip install -r requirements.txt"
        ) from error


if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator as Container
else:
    Container = require("streamlit.delta_generator:DeltaGenerator")  # the type of a column or a container

_script_context = require("streamlit.runtime.scriptrunner:get_script_run_ctx")
_runtime_exists = require("streamlit.runtime:exists")
_runtime = require("streamlit.runtime:get_instance")
require("streamlit.runtime:Runtime.is_active_session")
require("streamlit.runtime:Runtime.close_session")


def current_session() -> str | None:
    """The identifier of the session that is being drawn. None without a server, as in a test harness."""
    context = _script_context()
    return context.session_id if context is not None and _runtime_exists() else None


def connection_of(session: str) -> Callable[[], bool]:
    """A function that tells any thread whether the session's tab is open."""
    return partial(_runtime().is_active_session, session)


def close_session(session: str) -> None:
    """Free the session and its uploads. Only the event loop's thread may call this."""
    _runtime().close_session(session)


def keep_data_private() -> None:
    """Change two behaviours for which there is no setting."""
    # Otherwise an upload of over 1 MB passes through a temporary file.
    _replace("starlette.formparsers:MultiPartParser", "spool_max_size", sys.maxsize)
    # Otherwise Streamlit asks an outside service for this computer's address, to print it or check an origin.
    for look_up in ("get_external_ip", "get_internal_ip"):
        _replace("streamlit:net_util", look_up, lambda: None)


def _replace(owner: str, attribute: str, value: object) -> None:
    require(f"{owner}.{attribute}")
    setattr(require(owner), attribute, value)
