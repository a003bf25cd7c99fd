"""The choice of candidate terms, and of the terms that are in every model.

Both follow the sidebar until the user changes them on this page.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ipcore.choices.effort import MAX_CANDIDATES
from ipcore.choices.values import as_names
from ipcore.design.spec import Spec
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace
from pages.sidebar.model import offered_terms

_KEPT = "selection-terms"
_CANDIDATES = (
    f"Up to {MAX_CANDIDATES}. A factor enters or leaves whole. Interactions (a × b) are at the end of the "
    "list, and enter only with their main effects. To change how a column is read, choose it in the sidebar."
)


def selection_spec(work: Workspace) -> Spec:
    """Return the session's spec, with the candidates as `test` and the fixed terms as `adjust`."""
    columns, kept = set(work.names), work.choices.get(_KEPT)
    if not isinstance(kept, dict) or kept.get("columns") != sorted(columns):
        return replace(work.spec, test=(*work.spec.test, *work.spec.adjust), adjust=())
    return replace(work.spec, test=as_names(kept.get("test", ())), adjust=as_names(kept.get("adjust", ())))


def show_terms(work: Workspace, spec: Spec) -> None:
    """Show the two lists of terms. Adding a term to one list removes it from the other."""

    def store(field: str, other: str, names: list[str]) -> None:
        terms = {field: tuple(names), other: tuple(n for n in getattr(spec, other) if n not in names)}
        work.choices[_KEPT] = terms | {"columns": sorted(work.names)}

    offered = offered_terms(replace(work, spec=spec))
    look: dict[str, Any] = {
        "options": list(offered),
        "format_func": lambda name: " × ".join(offered.get(name, (name,))),
        "select_all": False,
        "wrap": True,
    }
    left, right = st.columns([3, 2])
    with left:
        change = partial(store, "test", "adjust")
        bound(
            st.multiselect,
            "Candidates",
            "selection-candidates",
            list(spec.test),
            change,
            help=_CANDIDATES,
            **look,
        )
    with right:
        change = partial(store, "adjust", "test")
        label = "Always in the model"
        bound(
            st.multiselect,
            label,
            "selection-adjust",
            list(spec.adjust),
            change,
            placeholder="Nothing",
            **look,
        )
