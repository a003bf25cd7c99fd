"""The sidebar's sources of a table: a sample, a file, pasted cells, a typed 2×2 table, or saved work."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import pandas as pd
import streamlit as st

from ipcore.core.errors import InputError
from ipcore.design.guess import guess_spec
from ipcore.design.samples import SAMPLES
from ipcore.design.spec import Spec
from ipcore.table import Table, read_table
from ipcore.table.limits import MAX_SUBJECTS
from ipcore.table.read import previews
from pages.shared.display import show_problem
from pages.shared.results import open_saved
from pages.shared.widgets import bound
from pages.shared.workspace import COUNTS, FILE, PASTE, SAMPLE, File, Workspace

_2X2_TITLE = "2×2 table"
_2X2_ROWS, _2X2_COLUMNS = ("exposed", "unexposed"), ("events", "non-events")
_2X2_SPEC = Spec(
    events="events", non_events="non-events", test=("exposure",), reference={"exposure": "unexposed"}
)
_SAMPLES = {sample.title: sample for sample in SAMPLES}


def show_counts(work: Workspace) -> None:
    """Show the four number inputs of a 2×2 table."""

    def store(key: str, count: int | None) -> None:
        work.choices[key] = count
        load_counts(work)

    with st.container(key="two-by-two"):
        for row in _2X2_ROWS:
            for column, place in zip(_2X2_COLUMNS, st.columns(2, gap="xsmall"), strict=True):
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
    """Load the 2×2 table if all four counts are typed. Otherwise mark the workspace as waiting for them."""
    cells = {column: [work.choices.get(f"{row}-{column}") for row in _2X2_ROWS] for column in _2X2_COLUMNS}
    if not any(None in pair for pair in cells.values()):
        table = read_table(pd.DataFrame({"exposure": _2X2_ROWS, **cells}), name="two_by_two.csv")
        work.load(table, _2X2_TITLE, work.spec if work.title == _2X2_TITLE else _2X2_SPEC)
    elif work.came_by == COUNTS:
        work.came_by = None


def show_source(work: Workspace) -> None:
    """Show the choice of a source, and the controls of the chosen one."""
    ways = {SAMPLE: _show_samples, FILE: _show_upload, PASTE: _show_paste, COUNTS: show_counts}

    def switch(way: str) -> None:
        work.way = way
        _attempt(lambda: load_counts(work) if way == COUNTS and work.waiting else None)

    bound(
        st.segmented_control,
        "Where the table comes from",
        "source",
        work.way,
        switch,
        options=list(ways),
        required=True,
        label_visibility="collapsed",
        width="stretch",
    )
    ways[work.way](work)


def show_load_problem(work: Workspace) -> None:
    """Show why the last table could not be loaded, if it could not."""
    # The slot is drawn even when it is empty, so that the page below does not jump.
    with st.empty():
        if problem := st.session_state.get("load-problem"):
            show_problem(
                problem + ("" if work.waiting else f" Nothing was loaded: the table is still “{work.title}”.")
            )


def _attempt(load: Callable[[], None]) -> None:
    """Call `load`, and keep the message of any InputError for `show_load_problem`."""
    try:
        st.session_state["load-problem"] = ""
        with st.spinner("Reading the table…"):
            load()
    except InputError as error:
        st.session_state["load-problem"] = str(error)


def _load_table(work: Workspace, table: Table, title: str) -> None:
    """Load a table and guess its spec. If it has the columns of the user's last table, keep that spec."""
    again = work.sample is None and set(table.frame.columns) == set(work.table.frame.columns)
    work.load(table, title, work.spec if again else guess_spec(table))
    if not again:
        found = {"outcome": work.spec.outcome or work.spec.events, "test": work.spec.test}
        work.guessed = {name for name, guess in found.items() if guess}


def _show_samples(work: Workspace) -> None:
    def load(title: str | None) -> None:
        if sample := _SAMPLES.get(title or ""):
            _attempt(lambda: work.load(read_table(sample.path), sample.title, sample.spec, sample))

    bound(
        st.selectbox,
        "Sample",
        "sample",
        work.sample.title if work.sample and not work.waiting else None,
        load,
        options=list(_SAMPLES),
        placeholder="Choose a sample",
        label_visibility="collapsed",
    )


def _show_upload(work: Workspace) -> None:
    def take() -> None:
        if upload := st.session_state.upload:
            _attempt(lambda: _load_file(work, File(upload.name, upload.getvalue())))

    st.file_uploader("Table or saved work", key="upload", on_change=take, label_visibility="collapsed")
    if work.waiting:
        st.caption("CSV or text, Excel, OpenDocument, Stata, SPSS, SAS, or work saved as .ipcore.")
    elif file := work.file:
        _show_readings(work, file)


def _show_readings(work: Workspace, file: File) -> None:
    """Offer the file's other sheets, and other encodings if its encoding was guessed."""
    table = work.table
    if len(table.sheets) > 1:
        bound(
            st.selectbox,
            "Sheet",
            "sheet",
            table.sheet,
            lambda sheet: _attempt(lambda: _load_file(work, file, sheet, work.spec.encoding)),
            options=table.sheets,
        )
    if table.encoding_guessed or work.spec.encoding:
        found = work.remembered("previews", None, lambda: previews(file.content))
        shown = {preview.encoding: f"{preview.title}: {preview.text}" for preview in found}
        bound(
            st.selectbox,
            "Which of these reads correctly?",
            "encoding",
            work.spec.encoding or table.encoding,
            lambda encoding: _attempt(lambda: _load_file(work, file, table.sheet, encoding)),
            options=list(shown),
            format_func=shown.get,
        )


def _load_file(work: Workspace, file: File, sheet: str | None = None, encoding: str | None = None) -> None:
    if PurePath(file.name).suffix.lower() == ".ipcore":
        open_saved(file.content, file.name)
        work.file = None
        return
    table = read_table(file.content, name=file.name, sheet=sheet, encoding=encoding)
    _load_table(work, table, f"{file.name}, sheet {table.sheet}" if len(table.sheets) > 1 else file.name)
    work.change_spec(encoding=encoding)
    work.file = file if len(table.sheets) > 1 or table.encoding_guessed or encoding else None


def _show_paste(work: Workspace) -> None:
    def load() -> None:
        if (text := st.session_state.pasted).strip():
            _attempt(
                lambda: _load_table(work, read_table(text.encode(), name="pasted_table.csv"), "Pasted table")
            )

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
