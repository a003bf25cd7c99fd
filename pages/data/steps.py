"""The list of the user's steps, each with what came of it and with buttons to edit and to remove it."""

import streamlit as st

from ipcore.core.errors import InputError
from ipcore.design.drafts import draft_of
from ipcore.design.editing import STEP_OPTIONS, has_steps, without_step
from ipcore.table.phrases import quoted
from ipcore.views import wording
from ipcore.views.steps import StepReport, losses, step_report
from pages.data.editor import adopt, show_editor, show_report
from pages.shared.display import show_blocks, show_problem
from pages.shared.text import escape
from pages.shared.workspace import Workspace, preparation
from pages.sidebar.model import use_column


def show_steps(work: Workspace) -> None:
    """Show the steps in the order in which they apply. The one that is being edited shows its form."""
    steps = [(option, text) for option in STEP_OPTIONS for text in getattr(work.spec, option)]
    try:
        reports = work.remembered(
            "steps",
            preparation(work.spec),
            lambda: {step: step_report(work.subjects(), *step) for step in steps},
        )
        work.subjects()
    except InputError as error:
        show_problem(error)
        reports = {}
    if work.source_spec and has_steps(work.source_spec):
        saved = (quoted(text) for option in STEP_OPTIONS for text in getattr(work.source_spec, option))
        st.markdown(escape(f"The saved counts were made with {wording.listing(list(saved))}."))
        st.caption("To change these steps, open the whole table under File. They will be applied to it.")
    elif not steps:
        st.caption("There are none yet. Add one with the buttons above.")
    said: set[str] = set()
    for at, (option, text) in enumerate(dict.fromkeys(steps)):
        with st.container(border=True, gap="xsmall"):
            if work.draft and (work.draft.option, work.draft.replaces) == (option, text):
                show_editor(work, work.draft)
                continue
            report = reports.get((option, text), StepReport(text))
            st.markdown(f"**{escape(report.title)}**")
            show_report(report, str(at), said)
            with st.container(horizontal=True, vertical_alignment="center"):
                _show_buttons(work, option, text, report, at)
    if sum(bool(getattr(work.spec, option)) for option in STEP_OPTIONS) > 1:
        st.caption("New columns are made first, then levels are changed, and then subjects are selected.")


def _show_buttons(work: Workspace, option: str, text: str, report: StepReport, at: int) -> None:
    def edit() -> None:
        work.draft = draft_of(option, text, work.names)

    def remove() -> None:
        adopt(work, without_step(work.table, work.spec, option, text))

    st.button("Edit", f"edit-{at}", on_click=edit, icon=":material/edit:", type="tertiary")
    if lost := losses(work.spec, without_step(work.table, work.spec, option, text), text):
        with st.popover("Remove", icon=":material/delete:", type="tertiary", key=f"removing-{option}-{text}"):
            st.markdown(escape(f"This column is in use. Removing it also removes {wording.listing(lost)}."))
            st.button("Remove them all", f"remove-all-{at}", on_click=remove, type="primary")
    else:
        st.button("Remove", f"remove-{at}", on_click=remove, icon=":material/delete:", type="tertiary")
    if report.rows:
        with st.popover("First rows", icon=":material/table_rows:", type="tertiary"):
            show_blocks([report.rows])
    of_subjects = work.spec.events is None or "outcome" in work.guessed
    if (name := report.yes_no) and of_subjects and name != work.spec.outcome:
        st.button("Use as the outcome", f"as-outcome-{at}", on_click=_use_as_outcome, args=(work, name))


def _use_as_outcome(work: Workspace, name: str) -> None:
    work.change_spec(events=None, total=None, non_events=None)
    use_column(work, "outcome", name)
    work.change_spec(event="yes")
