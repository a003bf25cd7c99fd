"""The four boxes of a typed 2×2 table. They show the table itself, so an edit in the grid shows here too."""

from functools import partial

import pandas as pd
import streamlit as st

from ipcore.design.spec import Spec
from ipcore.table import Table, read_table
from ipcore.table.limits import MAX_SUBJECTS
from pages.shared import switching
from pages.shared.entries import Numbers, number_box
from pages.shared.workspace import COUNTS, Workspace, workspace

_ROWS, _COLUMNS = ("exposed", "unexposed"), ("events", "non-events")
_CELLS = {f"{row}-{column}": (row, column) for row in _ROWS for column in _COLUMNS}
_SPEC = Spec(
    events="events", non_events="non-events", test=("exposure",), reference={"exposure": "unexposed"}
)
_COUNT = Numbers(0, int(MAX_SUBJECTS), whole=True)


def show_counts(work: Workspace) -> None:
    counts = _counts_in(work.table) or {}
    if not (counts or work.waiting):
        st.caption("The grid has made this more than four counts. Edit it there, or start again.")
        st.button("Type a new table", on_click=lambda: switching.show(switching.blank(COUNTS)))
        return
    with st.container(key="two-by-two"):
        places = [place for _ in _ROWS for place in st.columns(2, gap="xsmall")]
        for place, (key, (row, column)) in zip(places, _CELLS.items(), strict=True):
            with place:
                value = counts.get(key, work.choices.get(key))
                number_box(f"{row.capitalize()}: {column}", key, value, partial(_store, key), _COUNT)


def _store(key: str, count: int) -> None:
    """Put one typed count into the table.

    Once two counts differ from those of the latest result, the user is typing another study. The former one
    is then set aside, with its own counts, prior probability and results.
    """
    work = workspace()
    counts = (_counts_in(work.table) or {cell: work.choices.get(cell) for cell in _CELLS}) | {key: count}
    work.choices |= counts
    if None in counts.values():
        return
    if work.before_edits:  # the user is correcting this table, in the grid too
        work.edit(_table_of(counts))
        return
    ran = next((r.inputs.table for r in reversed(work.results.values()) if r.inputs.page.uses_table), None)
    before = _counts_in(ran) if ran else None
    if ran and before and sum(before[cell] != counts[cell] for cell in _CELLS) > 1:
        switching.start_afresh(work, ran)
    elif work.waiting:
        work.spec = _SPEC
    work.table, work.title, work.bad_edit = _table_of(counts), "2×2 table", ""


def _table_of(counts: dict[str, int | None]) -> Table:
    cells = {column: [counts[f"{row}-{column}"] for row in _ROWS] for column in _COLUMNS}
    return read_table(pd.DataFrame({"exposure": _ROWS, **cells}), name="two_by_two.csv")


def _counts_in(table: Table) -> dict[str, int | None] | None:
    """Return the count for each box, or None if the table is not four counts under the usual labels."""
    frame = table.frame
    if "exposure" not in frame or sorted(map(str, frame["exposure"])) != sorted(_ROWS):
        return None
    cells = frame.set_index("exposure").apply(pd.to_numeric, errors="coerce")
    if not ((cells >= 0) & (cells % 1 == 0)).all(axis=None):
        return None
    return {key: int(cells[column][row]) for key, (row, column) in _CELLS.items()}
