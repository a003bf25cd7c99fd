"""Widgets that show a value kept elsewhere, and hand every change back."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.shared.workspace import workspace


def bound(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], None],
    /,
    **options: Any,
) -> None:
    """Draw `widget` showing `value`. `store` gets a new value before the page is redrawn.

    When the value is changed from elsewhere, a new widget takes the place of the old. Setting the old
    one's state is not safe: a busy browser can miss that, and send another value back as the user's choice.
    """
    generations = st.session_state.setdefault("generations", {})
    generations[key] = generations.get(key, 0) + (shown(key, value) != value)
    own_key, loads = _own_key(key), workspace().loads

    def changed() -> None:
        if workspace().loads == loads:  # or it is a choice about a table that has just gone
            store(st.session_state[own_key])

    widget(label, key=own_key, on_change=changed, **options, **_starting_at(widget, value, options))


def shown(key: str, default: Any) -> Any:
    """What the bound widget with this key holds in the browser."""
    return st.session_state.get(_own_key(key), default)


def _own_key(key: str) -> str:
    return f"{key}--{st.session_state.get('generations', {}).get(key, 0)}"


def _starting_at(widget: Callable[..., Any], value: Any, options: dict[str, Any]) -> dict[str, Any]:
    if widget.__name__ in ("selectbox", "radio"):
        choices = list(options["options"])
        return {"index": choices.index(value) if value in choices else None}
    return {"default" if widget.__name__ in ("multiselect", "segmented_control") else "value": value}
