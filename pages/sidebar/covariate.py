"""The controls for one covariate: how it is read, its reference level or unit, and its labels."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ipcore.choices.values import EQUAL_GROUPS, USUAL_KNOTS, knots, scores
from ipcore.core.errors import InputError
from ipcore.design.regrouping import read_as
from ipcore.design.study import Covariate
from ipcore.table.phrases import number_text
from pages.shared.entries import Numbers, number_box, refuse
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace

_KINDS = {
    "categorical": "Categories",
    "numeric": "A number",
    "spline": "A curve (spline)",
    "bands": "Groups like 45–49",
    "cut": "Groups like (45, 50]",
}
_GROUPED = {"bands": "Each cut point starts a group.", "cut": "Each cut point ends a group."}
_UNITS = Numbers(1e-9, 1e12)
_VALUES = Numbers(-1e12, 1e12, optional=True)
_LIST_ADVICE = "Put a comma and a space between the numbers, and use a point for decimals."
_MOST_LABELLED = 12  # levels


def show_covariate(work: Workspace, name: str) -> None:
    """Show a covariate's coding, reference level or unit, and labels, collapsed under a one-line summary."""
    study, column = work.valid_study(), work.columns()[name]
    read = next((c for c in study.covariates if c.name == name), None) if study else None
    kind = _kind(work, name, read) or column.kind
    levels = read.levels if read else () if kind in _GROUPED else column.levels
    reference = read.reference if read else work.spec.reference.get(name, levels[0] if levels else None)
    summary = (
        f"per {number_text(work.spec.per.get(name, 1))}"
        if kind == "numeric"
        else f"reference {reference or 'to come'}"
    )
    is_exposure = work.spec.test == (name,)
    if kind == "spline":
        summary = f"spline, reference {read.baseline if read else 'to come'}"
    elif is_exposure and work.spec.trend and levels:
        summary += ", with trend"
    with st.expander(f"**{escape(name)}**: {escape(summary)}", key=f"covariate-{name}", type="compact"):
        kinds = [each for each in _KINDS if column.numbers or each in ("categorical", kind)]
        choose = partial(_set_kind, work, name)
        bound(
            st.selectbox,
            "Read as",
            f"kind-{name}",
            kind if kind in kinds else None,
            choose,
            options=kinds,
            format_func=_KINDS.get,
            placeholder="An identifier",
        )
        if kind in _GROUPED:
            _show_cut_points(work, name, kind)
        if kind == "numeric":
            store = partial(_set_entry, work, "per", name)
            number_box("Give the effect per", f"per-{name}", work.spec.per.get(name, 1), store, _UNITS)
        elif kind == "spline":
            _show_spline(work, name)
        elif levels:
            options = levels if reference in levels else [*levels, reference]
            bound(
                st.selectbox,
                "Reference level",
                f"reference-{name}",
                reference,
                partial(_set_entry, work, "reference", name),
                options=options,
            )
        # A trend that is on keeps its switch, even if the exposure no longer suits it.
        if work.spec.test[:1] == (name,) and (work.spec.trend or (is_exposure and len(levels) > 2)):
            _show_trend(work, levels if kind not in ("numeric", "spline") else ())
        show_labels(work, name, levels if kind not in ("numeric", "spline") else ())


def show_labels(work: Workspace, name: str, levels: Sequence[str] = ()) -> None:
    """Show text boxes for the user's own names for a column and for its levels."""
    keys = {name: f"Your name for the column {escape(name)}"}
    keys |= {
        f"{name}:{level}": f"Your name for {escape(level)}"
        for level in levels
        if len(levels) <= _MOST_LABELLED
    }
    for key, label in keys.items():
        usual = work.table.declared.labels.get(key, "optional")
        bound(
            st.text_input,
            label,
            f"label-{key}",
            work.spec.label.get(key, ""),
            partial(_set_entry, work, "label", key),
            placeholder=usual,
        )


def _kind(work: Workspace, name: str, read: Covariate | None) -> str | None:
    """Return how the column is read, as a key of `_KINDS`, or None if neither the user nor the study says."""
    if opened := work.choices.get(f"grouping-{name}"):  # the cut points are not typed yet
        return str(opened)
    said = (kind for kind in reversed(_KINDS) if name in getattr(work.spec, kind))
    return next(said, None) or (read.coding.kind if read else None)


def _set_entry(work: Workspace, field: str, key: str, value: object) -> None:
    """Set one entry of a mapping in the spec, or remove the entry if `value` is empty."""
    others = {name: item for name, item in getattr(work.spec, field).items() if name != key}
    work.change_spec(**{field: others | {key: value} if value else others})


def _set_kind(work: Workspace, name: str, kind: str, points: tuple[float, ...] | str = ()) -> None:
    """Change how a column is read, and keep its reference and labels wherever their levels still exist."""
    for box in ("cut", "knots"):
        work.typed.pop(f"{box}-{name}", None)
    points = points or (USUAL_KNOTS if kind == "spline" else ())
    work.choices[f"grouping-{name}"] = kind if kind in _GROUPED and not points else None
    # The labels of levels that have gone are set aside, in case the user returns to the former cut points.
    aside = work.choices.get("labels")
    labels = (aside if isinstance(aside, dict) else {}) | dict(work.spec.label)
    gone = {key: str(text) for key, text in labels.items() if key.startswith(f"{name}:")}
    spec = replace(work.spec, label={**work.spec.label, **gone})
    work.spec = read_as(
        work.table, spec, name, "numeric" if kind in _GROUPED and not points else kind, points
    )
    work.choices["labels"] = {key: text for key, text in labels.items() if key not in work.spec.label}


def _show_cut_points(work: Workspace, name: str, kind: str) -> None:
    key, points = f"cut-{name}", work.spec.grouped.get(name, ())

    def store(text: str) -> None:
        if (word := text.strip().lower()) in EQUAL_GROUPS:
            _set_kind(work, name, kind, word)
        elif cut_points(text) or not text.strip():
            _set_kind(work, name, kind, cut_points(text))
        else:
            work.typed[key] = text

    bound(
        st.text_input,
        "Cut points",
        key,
        work.typed.get(key, points if isinstance(points, str) else ", ".join(map(number_text, points))),
        store,
        placeholder="For example: 18, 20, 25",
        help=f"{_GROUPED[kind]} Until there is one, the column is read as a number.",
    )
    if key in work.typed:
        refuse("Cut points", _LIST_ADVICE)
    with st.container(horizontal=True, gap="xsmall"):
        for word in ("tertiles", "quartiles"):
            st.button(
                word.capitalize(), key=f"{word}-{name}", on_click=_set_kind, args=(work, name, kind, word)
            )


def _show_spline(work: Workspace, name: str) -> None:
    """Show the boxes for a spline's knots and its reference value."""
    given = work.spec.spline.get(name, USUAL_KNOTS)
    _show_list(
        work,
        "Knots",
        f"knots-{name}",
        () if given == USUAL_KNOTS else given,
        lambda numbers: _set_kind(work, name, "spline", knots(name, numbers)),
        "Give from 3 to 7 different knots, or only their number.",
        placeholder="Four, at the usual percentiles",
        help="Give the knots, as in 30, 45, 60, or only their number, from 3 to 7.",
    )
    reference = cut_points(work.spec.reference.get(name, ""))
    number_box(
        "Reference value",
        f"reference-value-{name}",
        reference[0] if reference else None,
        lambda value: _set_entry(work, "reference", name, None if value is None else number_text(value)),
        _VALUES,
        placeholder="The median",
    )


def _show_trend(work: Workspace, levels: Sequence[str]) -> None:
    """Show the switch for the test for trend and, once it is on, the box for the scores of the levels."""
    trend = work.spec.trend

    def switch(on: bool) -> None:
        work.typed.pop("scores", None)
        work.change_spec(trend=on)

    bound(st.checkbox, "Also test for trend", "trend", bool(trend), switch)
    if trend and levels:
        _show_list(
            work,
            "Scores",
            "scores",
            cut_points(trend.replace(",", " ")) if isinstance(trend, str) else (),
            lambda numbers: work.change_spec(trend=scores("trend", numbers or True)),
            "Give a number for each level, not all the same.",
            placeholder="Equally spaced",
        )
        st.caption(escape(f"In this order: {'; '.join(levels)}."))


def _show_list(
    work: Workspace,
    label: str,
    key: str,
    numbers: Sequence[float],
    store: Callable[[tuple[float, ...]], None],
    advice: str,
    **look: Any,
) -> None:
    """Show a box for a list of numbers.

    An entry that is no list, or that `store` refuses, stays in the box.
    """

    def enter(text: str) -> None:
        work.typed[key] = text
        if cut_points(text) or not text.strip():
            with contextlib.suppress(InputError):
                store(cut_points(text))
                work.typed.pop(key, None)

    bound(st.text_input, label, key, work.typed.get(key, ", ".join(map(number_text, numbers))), enter, **look)
    if key in work.typed:
        refuse(label, advice if cut_points(work.typed[key]) else _LIST_ADVICE)


def cut_points(text: str) -> tuple[float, ...]:
    """Return the numbers in `text`, or none if it is not clearly a list.

    For example, `2,5` and `1,000` could each be one number or two.
    """
    if re.search(r"\d,\d", text) and not re.fullmatch(r"\s*-?[\d.]+(,-?(?!0\d)[\d.]+){2,}\s*", text):
        return ()
    try:
        return tuple(float(word) for word in re.split(r"[\s,;]+", text) if word)
    except ValueError:
        return ()
