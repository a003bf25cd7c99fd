"""The ways in: a sample, a file, pasted cells, four numbers, or a saved analysis."""

from collections.abc import Callable
from pathlib import PurePath

import streamlit as st

from ipcore.design.guess import guess_spec
from ipcore.errors import InputError
from ipcore.samples import SAMPLES
from ipcore.table import Table, read_table
from pages.shared.display import show_problem
from pages.shared.saving import open_saved
from pages.shared.widgets import bound
from pages.shared.workspace import Workspace
from pages.sidebar.two_by_two import load_counts, show_counts

_SAMPLES = {sample.title: sample for sample in SAMPLES}


def show_source(work: Workspace) -> None:
    ways = {"Sample": _show_samples, "File": _show_upload, "Paste": _show_paste, "2×2": show_counts}

    def switch() -> None:
        _attempt(lambda: load_counts(work) if st.session_state.source == "2×2" else None)

    way = st.segmented_control(
        "Where the table comes from",
        list(ways),
        default="Sample",
        required=True,
        key="source",
        on_change=switch,
        label_visibility="collapsed",
        width="stretch",
    )
    ways[way](work)


def show_load_problem(work: Workspace) -> None:
    # In a slot that is always there, so that the page beneath keeps its place.
    with st.empty():
        if problem := st.session_state.get("load-problem"):
            show_problem(f"{problem} Nothing was loaded: the table is still “{work.title}”.")


def _attempt(load: Callable[[], None]) -> None:
    try:
        st.session_state["load-problem"] = ""
        with st.spinner("Reading the table…"):
            load()
    except InputError as error:
        st.session_state["load-problem"] = str(error)


def _adopt(work: Workspace, table: Table, title: str) -> None:
    """A corrected copy of the user's table keeps the choices that she made for it."""
    again = work.sample is None and set(table.frame.columns) == set(work.table.frame.columns)
    work.load(table, title, work.spec if again else guess_spec(table))


def _show_samples(work: Workspace) -> None:
    def load(title: str | None) -> None:
        if sample := _SAMPLES.get(title or ""):
            _attempt(lambda: work.load(read_table(sample.path), sample.title, sample.spec, sample))

    bound(
        st.selectbox,
        "Sample",
        "sample",
        work.sample.title if work.sample else None,
        load,
        options=list(_SAMPLES),
        placeholder="Choose a sample",
        label_visibility="collapsed",
    )


def _show_upload(work: Workspace) -> None:
    def load(sheet: str | None = None) -> None:
        st.session_state["chosen-sheet"] = sheet
        _attempt(lambda: _load_file(work, sheet))

    file = st.file_uploader(
        "Table or saved analysis", key="upload", on_change=load, label_visibility="collapsed"
    )
    if file is None:
        st.caption("CSV or text, Excel, OpenDocument, Stata, SPSS, SAS, or a saved .ipcore analysis.")
    elif len(sheets := st.session_state.get("sheets", ())) > 1:
        bound(st.selectbox, "Sheet", "sheet", st.session_state["chosen-sheet"], load, options=sheets)


def _load_file(work: Workspace, sheet: str | None) -> None:
    file = st.session_state.upload
    if sheet is None:
        st.session_state.sheets = ()
    if file is None:
        return
    if PurePath(file.name).suffix.lower() == ".ipcore":
        open_saved(file.getvalue(), file.name)
        return
    table = read_table(file.getvalue(), name=file.name, sheet=sheet)
    st.session_state.update({"sheets": table.sheets, "chosen-sheet": table.sheet})
    _adopt(work, table, f"{file.name}, sheet {table.sheet}" if len(table.sheets) > 1 else file.name)


def _show_paste(work: Workspace) -> None:
    def load() -> None:
        if (text := st.session_state.pasted).strip():
            _attempt(lambda: _adopt(work, read_table(text.encode(), name="pasted_table.csv"), "Pasted table"))

    st.text_area(
        "Cells from a spreadsheet",
        key="pasted",
        on_change=load,
        placeholder="Copy the cells in a spreadsheet, with the row of column names, and paste them here.",
        height=110,
        label_visibility="collapsed",
        persist_state="session",
    )
    st.button("Use this table", on_click=load, width="stretch")
