"""How each covariate is read: its kind, cut points and reference level; and the missing values."""

import re

import streamlit as st

from ipcore.design.guess import ColumnInfo
from ipcore.table.phrases import number_text
from pages.shared.text import escape
from pages.shared.widgets import bound, shown
from pages.shared.workspace import Workspace
from pages.sidebar.model import chosen_columns, free_columns, valid_study

_KINDS = {"categorical": "Categorical", "numeric": "Numeric", "cut": "Cut points"}


def show_columns(work: Workspace) -> None:
    with st.expander("How columns are read", icon=":material/view_column:"):
        chosen = chosen_columns(work)
        for name in chosen:
            _show_column(work, work.columns()[name])
        if others := [name for name in free_columns(work) if name not in chosen]:
            advice = "For a column that is not in the model, such as a candidate for variable selection."
            other = st.selectbox(
                "Another column", others, index=None, key="other", placeholder="Choose", help=advice
            )
            if other is not None:
                _show_column(work, work.columns()[other])
        bound(
            st.multiselect,
            "Treat as missing",
            "missing",
            list(work.spec.missing),
            lambda values: work.change_spec(missing=tuple(values)),
            options=list(dict.fromkeys(["9", "99", "999", "-9", *work.spec.missing])),
            accept_new_options=True,
            select_all=False,
            placeholder="Type a value, then Enter",
            help="These values count as missing in every covariate and in the outcome, as blanks always do.",
        )


def _show_column(work: Workspace, column: ColumnInfo) -> None:
    spec, name = work.spec, column.name
    said = (kind for kind in ("cut", "numeric", "categorical") if name in getattr(spec, kind))
    kind = next(said, column.kind)
    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    with left:
        bound(
            st.selectbox,
            f"**{escape(name)}**",
            f"kind-{name}",
            kind if kind in _KINDS else None,
            lambda kind: _set_kind(work, name, kind),
            options=list(_KINDS),
            format_func=_KINDS.get,
            placeholder="Identifier",
        )
    with right:
        if kind in ("categorical", "cut"):
            _show_reference(work, name, () if kind == "cut" else column.levels)
    if kind == "cut":
        _show_cut_points(work, name)


def _set_kind(work: Workspace, name: str, kind: str | None, points: tuple[float, ...] = ()) -> None:
    """Other levels come with another kind, so the reference goes."""
    spec = work.spec
    work.change_spec(
        categorical=tuple(c for c in spec.categorical if c != name) + (name,) * (kind == "categorical"),
        numeric=tuple(c for c in spec.numeric if c != name) + (name,) * (kind == "numeric"),
        cut={c: old for c, old in spec.cut.items() if c != name} | ({name: points} if kind == "cut" else {}),
        reference={c: level for c, level in spec.reference.items() if c != name},
    )


def _show_reference(work: Workspace, name: str, levels: tuple[str, ...]) -> None:
    study = valid_study(work)
    reference = work.spec.reference.get(name, levels[0] if levels else None)
    for covariate in study.covariates if study else ():
        if covariate.name == name:
            levels, reference = covariate.levels, covariate.reference
    bound(
        st.selectbox,
        "Reference",
        f"reference-{name}",
        reference,
        lambda level: work.change_spec(reference={**work.spec.reference, name: level}),
        options=levels if reference is None or reference in levels else [*levels, reference],
        placeholder="The first",
    )


def _show_cut_points(work: Workspace, name: str) -> None:
    key, points = f"cut-{name}", work.spec.cut[name]
    typed = shown(key, "")
    bound(
        st.text_input,
        f"Cut {escape(name)} at",
        key,
        typed if cut_points(typed) == points else ", ".join(map(number_text, points)),
        lambda text: _set_kind(work, name, "cut", cut_points(text)),
        placeholder="For example: 18, 20, 25",
        help="Each cut point belongs to the group below it.",
    )
    if typed and not points:
        st.caption(":red[Put a comma and a space between the numbers, and use a point for decimals.]")


def cut_points(text: str) -> tuple[float, ...]:
    """Nothing, unless the text is plainly a list of numbers: `2,5` and `1,000` could each be one."""
    if re.search(r"\d,\d", text) and not re.fullmatch(r"\s*-?[\d.]+(,-?(?!0\d)[\d.]+){2,}\s*", text):
        return ()
    try:
        return tuple(float(word) for word in re.split(r"[\s,;]+", text) if word)
    except ValueError:
        return ()
