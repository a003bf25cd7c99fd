"""The controls for one covariate: how it is read, its reference level or unit, and its labels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.design.regrouping import quartiles, read_as
from ipcore.design.study import Covariate
from ipcore.table.phrases import number_text
from pages.shared.entries import Numbers, number_box, refuse
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace

_KINDS = {
    "categorical": "Categories",
    "numeric": "A number",
    "bands": "Groups like 45–49",
    "cut": "Groups like (45, 50]",
}
_GROUPED = {"bands": "Each cut point starts a group.", "cut": "Each cut point ends a group."}
_UNITS = Numbers(1e-9, 1e12)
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
        show_labels(work, name, levels if kind != "numeric" else ())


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


def _set_kind(work: Workspace, name: str, kind: str, points: tuple[float, ...] = ()) -> None:
    """Change how a column is read, and keep its reference and labels wherever their levels still exist."""
    work.typed.pop(f"cut-{name}", None)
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
        if cut_points(text) or not text.strip():
            _set_kind(work, name, kind, cut_points(text))
        else:
            work.typed[key] = text

    bound(
        st.text_input,
        "Cut points",
        key,
        work.typed.get(key, ", ".join(map(number_text, points))),
        store,
        placeholder="For example: 18, 20, 25",
        help=f"{_GROUPED[kind]} Until there is one, the column is read as a number.",
    )
    if key in work.typed:
        refuse("Cut points", "Put a comma and a space between the numbers, and use a point for decimals.")
    st.button(
        "Use the quartiles",
        key=f"quartiles-{name}",
        on_click=lambda: _set_kind(work, name, kind, quartiles(work.table, work.spec, name)),
    )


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
