"""Widgets that show a value kept elsewhere, and hand every change back."""

from collections.abc import Callable
from typing import Any

import streamlit as st


def bound(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], None],
    /,
    **options: Any,
) -> None:
    """Draw `widget` showing `value`. `store` gets a new value before the page is redrawn."""
    # Set only on a difference, so that what the user is typing is not overwritten.
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=lambda: store(st.session_state[key]), **options)
