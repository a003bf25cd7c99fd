"""Boxes for numbers, and the entries that were refused.

Streamlit's own number input keeps its last valid value while it shows a refused one, and rounds silently. So
numbers are typed as text and read here. While any entry is refused, no page runs or shows a current result.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from ipcore.core.errors import InputError
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import workspace

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")


@dataclass(frozen=True)
class Numbers:
    """The numbers that a box accepts. It may be left empty only if it is `optional`."""

    low: float
    high: float
    whole: bool = False
    optional: bool = False
    percent: bool = False

    def read(self, text: str) -> float | None:
        """Return the number in the text, or None for an empty optional box. Raises InputError."""
        plain = "".join(text.split()).replace("−", "-").removesuffix("%" if self.percent else "")
        if not plain and self.optional:
            return None
        wanted = (
            f"Give a {'whole ' * self.whole}number from {_shown(self.low, ',')} to {_shown(self.high, ',')}."
        )
        if self.whole:
            plain = plain.replace(",", "") if _THOUSANDS.fullmatch(plain) else plain
        elif _THOUSANDS.fullmatch(plain):
            raise InputError(f"The comma in {plain} could mark thousands or decimals. Write it without one.")
        try:
            number = int(plain) if self.whole else float(plain.replace(",", "."))
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            raise InputError(f"“{text.strip()}” cannot be used. {wanted}" if plain else wanted)
        return number

    def holds(self, value: object) -> bool:
        """Whether the box can show this value, which may come from a saved file."""
        if value is None:
            return self.optional
        return isinstance(value, int if self.whole else int | float) and self.low <= value <= self.high


def number_box(
    label: str, key: str, value: float | None, store: Callable[[Any], None], allowed: Numbers, **look: Any
) -> None:
    """Draw a box that shows `value`, and pass each valid entry to `store`.

    A refused entry stays in the box, with the reason beneath it. It clears an optional value.
    """
    typed = workspace().typed

    def enter(text: str) -> None:
        try:
            number = allowed.read(text)
        except InputError:
            typed[key], number = text, None
        else:
            typed.pop(key, None)
        if number is not None or allowed.optional:
            store(number)

    text = typed.get(key, "" if value is None else _shown(value))
    with st.container(gap="xxsmall"):
        bound(st.text_input, label, key, text, enter, autocomplete="off", **look)
        try:
            if key in typed:
                allowed.read(text)
        except InputError as error:
            refuse(label, str(error))
        if allowed.percent and key not in typed and value and value < 1:
            st.caption(escape(f"Read as {value:g}%. For {100 * value:g}%, type {100 * value:g}."))


def number_choice(label: str, key: str, default: float | None, allowed: Numbers, **look: Any) -> Any:
    """Draw a box for one of a page's own options, and return its last valid value. See `widgets.choice`."""
    work = workspace()
    value = work.choices.get(key, default)
    work.drawn[key] = value = value if allowed.holds(value) else default
    number_box(label, key, value, partial(work.choices.__setitem__, key), allowed, **look)
    return value


def refuse(label: str, reason: str) -> None:
    """Show, beneath the box with this label, why its entry is refused, and hold up the page's run."""
    st.markdown(f":red[:small[{escape(reason)}]]")
    refusals().append(f"{label}: {reason}")


def refusals() -> list[str]:
    """Return the refused entries among the boxes drawn so far. The app empties it before each redrawing."""
    return st.session_state.setdefault("refusals", [])


def _shown(number: float, separator: str = "") -> str:
    return f"{number:{separator}d}" if isinstance(number, int) else f"{number:{separator}.12g}"
