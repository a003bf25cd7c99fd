"""Widgets whose value is kept in the workspace, so that it survives a reload or a change of page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages.shared.workspace import workspace

LIST_LOOK: dict[str, Any] = {"select_all": False, "wrap": True}  # the options of a multiselect for columns


def bound(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], None],
    /,
    always: bool = False,
    **options: Any,
) -> None:
    """Draw `widget` showing `value`. `store` gets a new value before the page is redrawn.

    A value that arrives after the user has moved to another table is dropped, unless `always` is set.

    When the value is changed from elsewhere, a new widget takes the place of the old. Setting the old
    one's state is not safe: a busy browser can miss that, and send another value back as the user's choice.
    """
    generations = st.session_state.setdefault("generations", {})
    generations[key] = generations.get(key, 0) + (shown(key, value) != value)
    own_key, work = _own_key(key), workspace()

    def changed() -> None:
        if always or workspace() is work:
            store(st.session_state[own_key])

    widget(label, key=own_key, on_change=changed, **options, **_starting_at(widget, value, options))


def choice(widget: Callable[..., Any], label: str, key: str, default: Any, /, **options: Any) -> Any:
    """Draw a widget for one of a page's own options, and return its value.

    The value is kept in `Workspace.choices` under `key`, so it survives a reload and goes into a saved file.
    """
    choices = workspace().choices
    value = choices.get(key, default)
    if not _offered(value, default, options):  # it was chosen for another table, or came from a file
        value = default
    workspace().drawn[key] = value
    bound(widget, label, key, value, partial(choices.__setitem__, key), **options)
    return value


def _offered(value: Any, default: Any, options: dict[str, Any]) -> bool:
    """Whether a widget with this default and these options can hold `value`."""
    if value is None or value == default:
        return True
    if isinstance(default, list | tuple) != isinstance(value, list | tuple):
        return False
    values = value if isinstance(value, list | tuple) else [value]
    if "options" in options:
        return options.get("accept_new_options") or all(item in options["options"] for item in values)
    return default is None or isinstance(value, type(default))


def shown(key: str, default: Any) -> Any:
    """Return the value that the bound widget with this key has in the browser, or else `default`."""
    return st.session_state.get(_own_key(key), default)


def _own_key(key: str) -> str:
    return f"{key}--{st.session_state.get('generations', {}).get(key, 0)}"


def _starting_at(widget: Callable[..., Any], value: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword argument that sets the initial value of this kind of widget."""
    if widget.__name__ in ("selectbox", "radio"):
        choices = list(options["options"])
        return {"index": choices.index(value) if value in choices else None}
    return {"default" if widget.__name__ in ("multiselect", "segmented_control", "pills") else "value": value}
