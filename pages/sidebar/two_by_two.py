"""A 2×2 table, typed as four numbers."""

from functools import partial

import pandas as pd
import streamlit as st

from ipcore.design.spec import Spec
from ipcore.table import read_table
from ipcore.table.limits import MAX_SUBJECTS
from pages.shared.widgets import bound
from pages.shared.workspace import COUNTS, Workspace

_TITLE = "2×2 table"
_ROWS, _COLUMNS = ("exposed", "unexposed"), ("events", "non-events")
_SPEC = Spec(
    events="events", non_events="non-events", test=("exposure",), reference={"exposure": "unexposed"}
)


def show_counts(work: Workspace) -> None:
    def store(key: str, count: int | None) -> None:
        work.choices[key] = count
        load_counts(work)

    with st.container(key="two-by-two"):
        for row in _ROWS:
            for column, place in zip(_COLUMNS, st.columns(2, gap="xsmall"), strict=True):
                key, label = f"{row}-{column}", f"{row.capitalize()}: {column}"
                bound(
                    place.number_input,
                    label,
                    key,
                    work.choices.get(key),
                    partial(store, key),
                    min_value=0,
                    max_value=MAX_SUBJECTS,
                )


def load_counts(work: Workspace) -> None:
    cells = {column: [work.choices.get(f"{row}-{column}") for row in _ROWS] for column in _COLUMNS}
    if not any(None in pair for pair in cells.values()):
        table = read_table(pd.DataFrame({"exposure": _ROWS, **cells}), name="two_by_two.csv")
        work.load(table, _TITLE, work.spec if work.title == _TITLE else _SPEC)
    elif work.came_by == COUNTS:
        work.came_by = None
