"""A 2×2 table, typed as four numbers."""

import pandas as pd
import streamlit as st

from ipcore.design.spec import Spec
from ipcore.table import read_table
from ipcore.table.limits import MAX_SUBJECTS
from pages.shared.workspace import Workspace

_TITLE = "2×2 table"
_ROWS, _COLUMNS = ("exposed", "unexposed"), ("events", "non-events")
_SPEC = Spec(
    events="events", non_events="non-events", test=("exposure",), reference={"exposure": "unexposed"}
)


def show_counts(work: Workspace) -> None:
    with st.container(key="two-by-two"):
        for row in _ROWS:
            for column, place in zip(_COLUMNS, st.columns(2, gap="xsmall"), strict=True):
                place.number_input(
                    f"{row.capitalize()}: {column}",
                    min_value=0,
                    max_value=MAX_SUBJECTS,
                    value=None,
                    key=f"{row}-{column}",
                    on_change=load_counts,
                    args=(work,),
                    persist_state="session",
                )
    if _counts() is None:
        st.caption("The table is ready once all four counts are in.")


def load_counts(work: Workspace) -> None:
    if (counts := _counts()) is not None:
        work.load(read_table(counts, name="two_by_two.csv"), _TITLE, _SPEC)
    elif work.title == _TITLE:
        work.bad_edit = "A count of the 2×2 table is empty. Fill it in, with 0 if there were none."


def _counts() -> pd.DataFrame | None:
    cells = {column: [st.session_state.get(f"{row}-{column}") for row in _ROWS] for column in _COLUMNS}
    return (
        None if any(None in pair for pair in cells.values()) else pd.DataFrame({"exposure": _ROWS, **cells})
    )
