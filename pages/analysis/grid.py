"""The table in a grid, to edit and to download."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import pandas as pd
import streamlit as st

from ipcore.core.errors import InputError
from ipcore.table import Table, read_table
from ipcore.table.frames import to_csv
from ipcore.table.table import ROW
from ipcore.views import wording
from pages.shared.display import download
from pages.shared.entries import Numbers, number_choice
from pages.shared.text import escape
from pages.shared.workspace import Workspace

MAX_CELLS = 50_000  # sent to the browser at a time
_EDITED = "_edited.csv"
_TIDIED = "tidied"


@dataclass
class EditedGrid:
    """The table as it was when the grid was opened. The browser records edits as changes to this copy."""

    table: Table
    rows: range
    marks: Mapping[int, str]
    key: str = field(default_factory=lambda: f"grid-{uuid.uuid4().hex}")
    touched: bool = False
    latest: Table | None = None  # the table with the edits so far

    def shown(self) -> pd.DataFrame:
        """Return the data frame for the grid, with the row numbers as its first column.

        Columns are named by position, because the grid reserves some names.
        """
        part = self.table.frame.iloc[self.rows.start : self.rows.stop]
        part = part.set_axis([str(position) for position in range(part.shape[1])], axis=1)
        # In an integer column, the grid would silently round a typed 2.5.
        part = part.astype(dict.fromkeys(part.select_dtypes("number"), float)).reset_index(names=ROW)
        return part.assign(**{_TIDIED: part[ROW].map(self.marks)}) if self.marks else part

    def with_edits(self, edited: pd.DataFrame) -> Table:
        """Return the whole table with the `edited` rows in place of those shown.

        It is renamed to match its download, because the original file no longer holds these data.
        """
        whole = self.table.frame
        part = edited.drop(columns=_TIDIED, errors="ignore").set_index(ROW).set_axis(whole.columns, axis=1)
        pieces = [whole.iloc[: self.rows.start], part, whole.iloc[self.rows.stop :]]
        name = PurePath(self.table.name.removesuffix(_EDITED)).stem + _EDITED
        table = read_table(pd.concat([piece for piece in pieces if len(piece)] or [part]), name=name)
        # Missing values are taken from the edited table. The file's labels and weights still apply.
        declared = replace(
            self.table.declared, missing={**self.table.declared.missing, **table.declared.missing}
        )
        return replace(table, notices=self.table.notices, declared=declared)


def show_grid(work: Workspace, marks: Mapping[int, str]) -> None:
    """Show the editable table. `marks` maps a row number of the file to what tidying did to that row."""
    frame = work.table.frame
    with st.container():
        rows = _choose_rows(work)
    sheet: EditedGrid | None = st.session_state.get("grid")
    if sheet and work.table is not (sheet.latest or sheet.table):  # it was changed from elsewhere
        sheet = None
    if sheet and work.valid_study() is None:  # new marks would reset the grid and lose the bad edit
        marks = sheet.marks
    if sheet is None or sheet.key not in st.session_state or (sheet.rows, sheet.marks) != (rows, marks):
        sheet = st.session_state.grid = EditedGrid(work.table, rows, marks)
        if work.bad_edit:  # the new grid no longer holds that edit
            work.bad_edit = ""
            st.rerun()
    _show_editor(work, sheet)
    with st.container(horizontal=True, vertical_alignment="center"):
        size = f"{wording.count(len(frame), 'row')}. Double-click a cell to change it."
        st.caption(escape(f"Source: {work.sample.source}. {size}" if work.sample else size))
        if work.before_edits:
            st.button("Undo the last edit", key="undo-edit", on_click=work.undo_edit, icon=":material/undo:")
        download("Table (CSV)", lambda: to_csv(frame), ".csv")


def _choose_rows(work: Workspace) -> range:
    """Return the positions of the rows to show. A large table is shown in parts, and the user picks one."""
    count, width = work.table.frame.shape
    step = max(MAX_CELLS // width, 10)
    part = 1
    if count > step:
        parts = -(-count // step)
        label = f"Part of the table (1 to {parts:,}, of {step:,} rows each)"
        part = number_choice(label, "grid-part", 1, Numbers(1, parts, whole=True), width=280)
    return range((part - 1) * step, part * step)


def _show_editor(work: Workspace, sheet: EditedGrid) -> None:
    shown = sheet.shown()
    columns = {ROW: st.column_config.NumberColumn(ROW, disabled=True, format="%d", width=60, pinned=True)}
    for position, name in zip(shown.columns[1:], sheet.table.frame.columns, strict=False):
        if pd.api.types.is_numeric_dtype(shown[position]):
            columns[position] = st.column_config.NumberColumn(name, format="%.15g")
        else:
            columns[position] = st.column_config.Column(name)
    columns[_TIDIED] = st.column_config.TextColumn("✎ Tidied", disabled=True, pinned=True)
    edited = st.data_editor(
        shown,
        key=sheet.key,
        column_config=columns,
        hide_index=True,
        num_rows="dynamic",
        placeholder="",
        row_height=30,
        on_change=lambda: setattr(sheet, "touched", True),
    )
    if sheet.touched:
        try:
            work.edit(sheet.with_edits(edited))
            sheet.latest = work.table
        except InputError as error:
            work.bad_edit = str(error)
        sheet.touched = False
        st.rerun()
