"""How one covariate is read and named: its kind, groups, reference level, units and labels."""

import re
from collections.abc import Sequence
from functools import partial

import streamlit as st

from ipcore.design.guess import quartiles
from ipcore.design.study import Covariate
from ipcore.table.phrases import number_text
from pages.shared.text import escape
from pages.shared.widgets import bound, shown
from pages.shared.workspace import Workspace

_KINDS = {
    "categorical": "Categories",
    "numeric": "A number",
    "bands": "Groups like 45–49",
    "cut": "Groups like (45, 50]",
}
_GROUPED = {"bands": "Each cut point starts a group.", "cut": "Each cut point ends a group."}
_MOST_LABELLED = 12  # levels


def show_covariate(work: Workspace, name: str) -> None:
    """Folded under a line that says how it is read."""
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
            limits = {"min_value": 1e-9, "max_value": 1e12, "step": 1.0, "format": "%g"}
            bound(
                st.number_input,
                "Give the effect per",
                f"per-{name}",
                float(work.spec.per.get(name, 1)),
                partial(_set, work, "per", name),
                **limits,
            )
        elif levels:
            options = levels if reference in levels else [*levels, reference]
            bound(
                st.selectbox,
                "Reference level",
                f"reference-{name}",
                reference,
                partial(_set, work, "reference", name),
                options=options,
            )
        show_labels(work, name, levels if kind != "numeric" else ())


def show_labels(work: Workspace, name: str, levels: Sequence[str] = ()) -> None:
    """Her words for a column and for its levels."""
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
            partial(_set, work, "label", key),
            placeholder=usual,
        )


def _kind(work: Workspace, name: str, read: Covariate | None) -> str | None:
    if opened := work.choices.get(f"grouping-{work.loads}-{name}"):  # she has yet to type the cut points
        return str(opened)
    said = (kind for kind in reversed(_KINDS) if name in getattr(work.spec, kind))
    return next(said, None) or (read.coding.kind if read else None)


def _set(work: Workspace, field: str, key: str, value: object) -> None:
    others = {name: item for name, item in getattr(work.spec, field).items() if name != key}
    work.change_spec(**{field: others | {key: value} if value else others})


def _set_kind(work: Workspace, name: str, kind: str, points: tuple[float, ...] = ()) -> None:
    """Other levels come with another kind, so the reference and their labels go."""
    for field in ("cut", "bands", "per", "reference"):
        _set(work, field, name, points if field == kind else None)
    work.choices[f"grouping-{work.loads}-{name}"] = kind if kind in _GROUPED and not points else None
    plain = "numeric" if kind in _GROUPED and not points else kind
    lists = {f: [c for c in getattr(work.spec, f) if c != name] for f in ("categorical", "numeric")}
    work.change_spec(
        **{field: (*names, name) if field == plain else tuple(names) for field, names in lists.items()},
        label={key: text for key, text in work.spec.label.items() if not key.startswith(f"{name}:")},
    )


def _show_cut_points(work: Workspace, name: str, kind: str) -> None:
    key, points = f"cut-{name}", work.spec.grouped.get(name, ())
    typed = shown(key, "")
    bound(
        st.text_input,
        "Cut points",
        key,
        typed if cut_points(typed) == points else ", ".join(map(number_text, points)),
        lambda text: _set_kind(work, name, kind, cut_points(text)),
        placeholder="For example: 18, 20, 25",
        help=f"{_GROUPED[kind]} Until there is one, the column is read as a number.",
    )
    if typed and not points:
        st.caption(":red[Put a comma and a space between the numbers, and use a point for decimals.]")
    st.button(
        "Use the quartiles",
        key=f"quartiles-{name}",
        on_click=lambda: _set_kind(work, name, kind, quartiles(work.table, work.spec, name)),
    )


def cut_points(text: str) -> tuple[float, ...]:
    """Nothing, unless the text is plainly a list of numbers: `2,5` and `1,000` could each be one."""
    if re.search(r"\d,\d", text) and not re.fullmatch(r"\s*-?[\d.]+(,-?(?!0\d)[\d.]+){2,}\s*", text):
        return ()
    try:
        return tuple(float(word) for word in re.split(r"[\s,;]+", text) if word)
    except ValueError:
        return ()
