from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.analyses.comparison import Comparison, plan_comparison, run_comparison
from ipcore.analyses.question import Setup
from ipcore.core.errors import InputError
from ipcore.views import wording
from ipcore.views.comparison import tables
from ipcore.views.comparison.report import VIEW
from pages.compare.rows import check_rows, show_rows
from pages.shared import switching
from pages.shared.results import finished
from pages.shared.runs import run_on
from pages.shared.started import Start
from pages.shared.studies import StudyPage
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe, show_design

PAGE = StudyPage("compare", VIEW, partial(tables.main_table, running=True), ignore=("test", "trend"))

work = workspace()
PAGE.show_title()
with st.container(border=True):
    spec, layout = show_rows(work)
    about, design, button = st.columns([4.2, 1.7, 1.1], vertical_alignment="center")
with design:
    show_design(work)


def prepare() -> Start:
    """Fit the classical models, say what will be run, and return the function that starts it."""
    check_rows(work, layout)
    if work.bad_edit:
        raise InputError(work.bad_edit)
    setup = Setup(work.table, spec, work.settings, **work.origin)
    planned = work.remembered(
        "compare", (spec, work.settings, layout), lambda: plan_comparison(setup, layout).comparison
    )
    size = wording.count(len(planned.rows), "test")
    st.markdown(escape(f"{size}. {'' if layout.models else ' '.join(tables.adjustments(planned))}"))
    st.caption(escape(" · ".join(describe(work.settings))))
    return partial(run_comparison, planned)


def show_opening(record: Comparison) -> None:
    """Offer to open a row as a full test. It gets a workspace of its own, so the table stays as it is."""
    questions = {
        f"{at}. {tables.row_label(record, row)}": row.question
        for at, row in enumerate(record.rows, 1)
        if row.question
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.selectbox("Look closer at one row", questions, key="compare-row", width=420)
        if st.button("Open as a full test", key="compare-open", icon=":material/open_in_new:"):
            title = f"{work.title}: {label.partition(' ')[2]}"
            switching.show(replace(work.copy(), title=title, spec=questions[label].spec, results={}, runs={}))
            run_on("test")
    st.caption("To come back to this table, choose it under Your earlier work in the sidebar.")


# Adjustment sets take the place of the sidebar's adjustment, so a change there does not outdate their table.
ignored = (*PAGE.ignore, "adjust") if layout.models else PAGE.ignore
replace(PAGE, ignore=ignored).show(prepare, about, button, layout)
if (result := finished().get(PAGE.name)) and result.inputs.current and not result.as_saved:
    show_opening(result.value)
