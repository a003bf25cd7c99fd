"""Report and Save, which stand at the top of every page and cover the whole piece of work."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from ipcore.api import reports, saving
from ipcore.commands import COMMANDS
from ipcore.views import wording
from pages.server.tabs import TabWork
from pages.shared.downloads import download
from pages.shared.results import current_results, finished
from pages.shared.saving import work_to_save
from pages.shared.text import escape
from pages.shared.visit import desk
from pages.shared.widgets import choice


def show_take_away() -> None:
    included = list(current_results(desk()))
    left_out = [name for name in COMMANDS if name in finished() and name not in included]
    with st.popover("Report", icon=":material/description:", disabled=not included, key="report"):
        if included:
            st.markdown(f"The report has the results of: {_pages(included)}.")
            _show_left_out(left_out)
            download("Report (Word)", partial(_report, reports.to_docx, desk()), "_report.docx")
            download("Report (HTML)", partial(_report, reports.to_html, desk()), "_report.html")
    with st.popover("Save", icon=":material/save:", disabled=bool(desk().workspace.waiting), key="save"):
        _show_save(left_out)


def _show_save(left_out: list[str]) -> None:
    own, with_table = desk(), False
    if not own.workspace.collapsed:
        advice = "Then you can add a confounder or move a cut later. Keep the file as you do the data."
        with_table = choice(st.checkbox, "Include my whole table", "save-table", False, help=advice)
    work = work_to_save(own, with_table)
    st.markdown("\n".join(["The file holds:", *(f"- {escape(item)}" for item in saving.contents(work))]))
    _show_left_out(left_out)
    if work.results or work.table:
        download("Save the work", lambda: saving.dump(work_to_save(own, with_table)), ".ipcore")
        st.caption("To open it again, choose File under Data.")
    else:
        st.caption("Press Run, or include the table, to have something to save.")


def _report(render: Callable[..., bytes | str], own: TabWork) -> bytes | str:
    return render(*current_results(own).values())


def _pages(names: list[str]) -> str:
    return wording.listing([f"**{COMMANDS[name].title}**" for name in names])


def _show_left_out(names: list[str]) -> None:
    if names:
        st.markdown(f"Out of date, and left out: {_pages(names)}.")
