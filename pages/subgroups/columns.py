"""The choice of the columns that form the groups, and of where to cut those that are measurements."""

import streamlit as st

from ipcore.choices.values import EQUAL_GROUPS, cut_points
from ipcore.design.regrouping import read_as
from ipcore.design.spec import Spec
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import Workspace
from pages.sidebar.model import free_columns

_BY = "subgroups-by"


def candidates(work: Workspace) -> list[str]:
    """Return the columns that may form groups."""
    return [name for name in free_columns(work) if name not in (*work.spec.test, work.spec.outcome)]


def show_columns(work: Workspace) -> tuple[str, ...]:
    """Show the choice of columns, and return them."""
    if isinstance(saved := work.choices.get(_BY), str):  # files of earlier versions hold a single name
        work.choices[_BY] = [saved]
    columns = candidates(work)
    usual = [work.sample.by] if work.sample and work.sample.by in columns else []
    label, hint = "Form the groups by", "Choose one or more columns"
    return tuple(choice(st.multiselect, label, _BY, usual, options=columns, placeholder=hint) or ())


def show_cuts(measurements: list[str]) -> dict[str, str]:
    """Show where each measurement is cut, and return that as the user gave it."""
    if not measurements:
        return {}
    with st.container(horizontal=True):
        return {
            name: choice(
                st.text_input,
                f"Cut {escape(name)} at",
                f"subgroups-cut-{name}",
                "tertiles",
                width=240,
                help=f"Type cut points, as in 45, 60, or one of: {', '.join(EQUAL_GROUPS)}. Each group"
                " includes its upper end. The other pages are not affected.",
            )
            for name in measurements
        }


def with_cuts(work: Workspace, cuts: dict[str, str]) -> Spec:
    """Return the workspace's spec with these measurements cut into groups. Raises InputError."""
    spec = work.spec
    for name, text in cuts.items():
        spec = read_as(work.table, spec, name, "cut", cut_points(name, text))
    return spec
