"""The control that keeps a result under a name, and the table of the kept results."""

from dataclasses import replace
from pathlib import PurePath

import streamlit as st

from ipcore.analyses.kept import COLLAPSED, MAX_NAME, MAX_TESTS, checked_name
from ipcore.analyses.test import HypothesisTest
from ipcore.core.errors import InputError
from ipcore.storage.tables import restore
from ipcore.views.kept import report
from pages.analysis import NAME, UNUSED_SETTINGS
from pages.analysis.answer import present
from pages.shared import switching
from pages.shared.display import download_chart, show_blocks, show_chart, show_problem
from pages.shared.entries import refusals
from pages.shared.kept import Kept, digest_of, origin_of
from pages.shared.results import Finished, Inputs, Page, current_test, kept_tests
from pages.shared.started import cancel_run
from pages.shared.text import escape
from pages.shared.workspace import FILE, Workspace, workspace


def show_kept(work: Workspace) -> None:
    """Show the table of the kept results, with a menu for each, if any has been kept."""
    if not work.kept:
        return
    record = kept_tests(work)
    st.subheader(report.TITLE, anchor=False)
    show_blocks([replace(report.table(record), title="")])
    charts = report.forests(record) if len(record.tests) > 1 else []
    for at, chart in enumerate(charts):
        show_chart(chart, f"kept-forest-{at}")
    with st.container(horizontal=True, gap="xsmall"):
        for at, own in enumerate(work.kept):
            _show_menu(work, own, at)
        for at, chart in enumerate(charts, 1):
            with st.popover("Figure", icon=":material/download:", type="tertiary", key=f"kept-figure-{at}"):
                download_chart("Figure", chart, f"sensitivity_{at}")
    if _name_of_current(work) != (first := next(iter(work.kept))):
        st.caption(
            escape(f"The report's main result is the one on this page. To report “{first}”, return to it.")
        )


def _name_of_current(work: Workspace) -> str | None:
    """Return the name under which the current result is kept, if it is."""
    test = current_test(work)
    return next((name for name, kept in work.kept.items() if test and kept.is_same(test)), None)


def show_keep(work: Workspace) -> None:
    """Show the control that keeps the current result, or the name under which it is kept."""
    if refusals() or not (test := current_test(work)):
        return
    if name := _name_of_current(work):
        st.markdown(
            f":small[:material/bookmark: Kept as “{escape(name)}”, in the table below]", width="content"
        )
        return
    key = f"keep-{len(work.kept)}"
    with st.popover("Keep this result", icon=":material/bookmark:", type="tertiary", key=key):
        st.caption("Then change anything and run again. The results form a table of sensitivity analyses.")
        if len(work.kept) >= MAX_TESTS - 1:  # the last row is for the current result
            st.info(f"At most {MAX_TESTS - 1} results can be kept. Remove one first.")
        elif name := _ask_name(key, "" if work.kept else "Main", "Keep", work.kept):
            work.kept[name] = Kept(test, digest_of(work, test), origin_of(work))
            st.rerun()


def _ask_name(key: str, value: str, action: str, taken: dict[str, Kept]) -> str | None:
    """Show a form for a name, and return the name if a valid one has just been submitted."""
    with st.form(f"form-{key}", border=False):
        typed = st.text_input("Name", value, MAX_NAME, key=f"name-{key}", placeholder="such as Over 40")
        if not st.form_submit_button(action, key=f"submit-{key}"):
            return None
    try:
        return checked_name(typed, taken)
    except InputError as error:
        show_problem(error)
        return None


def _show_menu(work: Workspace, name: str, at: int) -> None:
    """Show the menu of one kept result. Each of its actions changes its key, which closes it."""
    key, kept = f"kept-{at}-{name.encode().hex()}", work.kept[name]
    others = {own: item for own, item in work.kept.items() if own != name}
    with st.popover(escape(name), icon=":material/bookmark:", key=f"{key}-{name == _name_of_current(work)}"):
        st.button("Return to it", key=f"return-{key}", on_click=_return_to, args=(kept,))
        st.caption("Its settings take the place of the present ones.")
        if at and st.button("Make it the first", key=f"first-{key}"):
            work.kept = {name: kept} | others
            st.rerun()
        if new := _ask_name(key, name, "Rename", others):
            work.kept = {new if own == name else own: item for own, item in work.kept.items()}
            st.rerun()
        if st.button("Remove", key=f"remove-{key}", icon=":material/delete:", type="tertiary"):
            work.kept = others
            st.rerun()


def _return_to(kept: Kept) -> None:
    """Show a kept result again, with its table and its options.

    If it had another table, the workspace on show is set aside as earlier work, so that nothing is lost.
    """
    work, test = workspace(), kept.test
    origin = kept.origin or _rebuilt(work, test)
    if origin.table is not work.table:
        work = _workspace_with(origin, work.kept)
        switching.show(work)
    cancel_run(NAME)
    work.spec, work.bad_edit, work.typed = origin.spec, "", {}
    work.settings = replace(test.settings, prior_probability=test.prior_probability)
    work.runs.pop(NAME, None)
    work.results[NAME] = Finished(test, Inputs.now(work, Page(NAME, None, UNUSED_SETTINGS, present)))


def _workspace_with(origin: Workspace, kept: dict[str, Kept]) -> Workspace:
    """Return a workspace with the table of `origin` and these kept results.

    An earlier one is used again unless it has kept results of its own, which would be lost.
    """
    earlier = switching.latest(
        lambda work: work.table is origin.table and all(own in kept.values() for own in work.kept.values())
    )
    work = earlier or origin.copy()
    work.kept = dict(kept)
    return work


def _rebuilt(work: Workspace, test: HypothesisTest) -> Workspace:
    """Return a workspace with the counts of a test whose table was not saved."""
    stem = PurePath((test.question.source or "saved").removesuffix(COLLAPSED)).stem
    table, spec = restore(test.question, stem + COLLAPSED)
    return Workspace(FILE, table, work.title, spec, collapsed=True, source_spec=test.spec)
