"""The sidebar's sources of a table: a sample, a file, pasted cells, a typed 2×2 table, or saved work."""

from collections.abc import Callable
from pathlib import PurePath

import streamlit as st

from ipcore.core.errors import InputError
from ipcore.design.samples import SAMPLES
from ipcore.table import read_table
from ipcore.table.phrases import counted
from ipcore.table.read import previews
from pages.shared import switching
from pages.shared.display import show_problem
from pages.shared.results import open_saved
from pages.shared.text import escape
from pages.shared.widgets import bound
from pages.shared.workspace import COUNTS, FILE, PASTE, SAMPLE, File, Workspace, workspace
from pages.sidebar.counts import show_counts

_SAMPLES = {sample.title: sample for sample in SAMPLES}


def show_source(work: Workspace) -> None:
    """Show the choice of a source, the controls of the chosen one, and the way back to earlier work.

    Each source shows the table that it last showed.
    """
    ways = {SAMPLE: _show_samples, FILE: _show_upload, PASTE: _show_paste, COUNTS: show_counts}

    def switch(way: str) -> None:
        if not (earlier := switching.latest(lambda other: other.way == way)) and way == SAMPLE:
            _attempt(lambda: switching.show_sample(SAMPLES[0]))
        else:
            _attempt(lambda: switching.show(earlier or switching.blank(way)))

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
    _show_earlier()


def _show_earlier() -> None:
    """List the user's other tables, each with a button that returns to it and one that discards it."""
    if not (earlier := switching.set_aside()):
        return

    def go_back(work: Workspace) -> None:
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1  # or it would name another file
        _attempt(lambda: switching.show(work))

    with st.expander(f"Your earlier work ({len(earlier)})", icon=":material/history:", key="earlier"):
        for at, work in enumerate(earlier):
            study = work.valid_study()
            facts = (
                [counted(int(study.totals.sum()), "subject"), counted(int(study.events.sum()), "event")]
                if study
                else []
            )
            st.button(escape(work.heading), key=f"back-{at}", on_click=go_back, args=(work,), width="stretch")
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.caption(" · ".join([*facts, counted(len(work.results), "result")]))
                with st.popover("Discard", type="tertiary", key=f"discarding-{id(work)}"):
                    label = "Yes, discard this table and its results"
                    st.button(label, key=f"discard-{at}", on_click=switching.discard, args=(work,))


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


def _show_samples(work: Workspace) -> None:
    bound(
        st.selectbox,
        "Sample",
        "sample",
        work.sample.title if work.sample else None,
        lambda title: _attempt(lambda: switching.show_sample(_SAMPLES[title]) if title else None),
        options=list(_SAMPLES),
        placeholder="Choose a sample",
        label_visibility="collapsed",
    )


def _show_upload(work: Workspace) -> None:
    key = f"upload-{st.session_state.get('uploads', 0)}"

    def take() -> None:
        if upload := st.session_state[key]:
            st.session_state["upload-pending"] = key
            _attempt(lambda: _load_file(File(upload.name, upload.getvalue())))
            del st.session_state["upload-pending"]
            st.session_state["upload-loaded"] = not st.session_state["load-problem"]
            # The browser removes one file before it sends the next, which may turn out to be unreadable.
            earlier = switching.latest(lambda other: other.way == FILE and bool(other.title))
            if earlier and st.session_state["load-problem"]:
                switching.show(earlier)
        else:  # removing a file that could not be read leaves the table that is on show
            loaded = st.session_state.get("upload-loaded")
            _attempt(lambda: switching.show(switching.blank(FILE)) if loaded else None)

    upload = st.file_uploader("Table or saved work", key=key, on_change=take, label_visibility="collapsed")
    # A click elsewhere interrupts the reading of a large file, and Streamlit does not call back again.
    if upload and st.session_state.get("upload-pending") == key:
        take()
        st.rerun()
    if work.waiting:
        st.caption("CSV or text, Excel, OpenDocument, Stata, SPSS, SAS, R, or work saved as .ipcore.")
    elif file := work.file:
        _show_readings(work, file)


def _show_readings(work: Workspace, file: File) -> None:
    """Offer the file's other sheets, and other encodings if its encoding was guessed."""
    table = work.loaded
    if len(table.sheets) > 1:
        bound(
            st.selectbox,
            "Sheet",
            "sheet",
            table.sheet,
            lambda sheet: _attempt(lambda: _read_again(file, sheet, work.spec.encoding)),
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
            lambda encoding: _attempt(lambda: _read_again(file, table.sheet, encoding)),
            options=list(shown),
            format_func=shown.get,
        )


def _read_again(file: File, sheet: str | None, encoding: str | None) -> None:
    """Show another sheet or encoding of the file, with any work that was already done on it."""
    wanted = file, sheet, encoding
    if earlier := switching.latest(lambda work: (work.file, work.loaded.sheet, work.spec.encoding) == wanted):
        switching.show(earlier)
    else:
        _load_file(*wanted)


def _load_file(file: File, sheet: str | None = None, encoding: str | None = None) -> None:
    if PurePath(file.name).suffix.lower() == ".ipcore":
        switching.show(open_saved(file.content, file.name))
        return
    table = read_table(file.content, name=file.name, sheet=sheet, encoding=encoding)
    title = f"{file.name}, sheet {table.sheet}" if len(table.sheets) > 1 else file.name
    work = switching.for_table(FILE, table, title, is_file=True)
    work.change_spec(encoding=encoding)
    work.file = file if len(table.sheets) > 1 or table.encoding_guessed or encoding else None
    switching.show(work)


def _show_paste(work: Workspace) -> None:
    def load() -> None:
        text = work.typed.get("pasting", "")
        if workspace() is work and text.strip() and text != work.typed.get("pasted"):
            table = read_table(text.encode(), name="pasted_table.csv")
            switching.show(pasted := switching.for_table(PASTE, table, "Pasted table"))
            pasted.typed["pasted"] = work.typed.pop("pasting")

    def take(text: str) -> None:
        work.typed["pasting"] = text  # so that cells which cannot be read stay in the box
        _attempt(load)

    bound(
        st.text_area,
        "Cells from a spreadsheet",
        "pasted",
        work.typed.get("pasting", work.typed.get("pasted", "")),
        take,
        always=True,
        placeholder="Copy the cells in a spreadsheet, with the row of column names, and paste them here.",
        height=110,
        label_visibility="collapsed",
    )
    st.button("Use this table", on_click=_attempt, args=(load,), width="stretch")
