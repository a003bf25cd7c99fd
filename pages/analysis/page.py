from functools import partial

import streamlit as st

from ipcore.analyses.question import Question
from ipcore.analyses.test import run_test
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.views import sections, wording
from pages.analysis import NAME, UNUSED_SETTINGS
from pages.analysis.answer import show_answer
from pages.analysis.grid import show_grid
from pages.shared.display import show_blocks, show_hypotheses, show_problem, show_title, show_warnings
from pages.shared.results import finished
from pages.shared.runs import run_panel
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe

work = workspace()
sample = work.sample
show_title(work.heading, sample.question if sample and work.spec == sample.spec else "")

question, button = st.container(border=True).columns([5, 1], vertical_alignment="center")
study: Study | None = None
problem: InputError | None = None
with question.container(gap=None):
    try:
        study = work.tested_study()
    except InputError as error:
        problem = error
        show_problem(problem)
    else:
        show_hypotheses(study)
        counts = wording.count(study.totals.sum(), "subject"), wording.count(study.events.sum(), "event")
        st.caption(escape(" · ".join([*counts, *describe(work.settings)])))

run_panel(
    NAME,
    partial(run_test, Question(study, work.spec, work.settings, **work.origin)) if study else None,
    show_answer,
    button,
    ignore=UNUSED_SETTINGS,
)

result = finished().get(NAME)
answered = result is not None and result.inputs.current
with st.container():
    if problem and result:  # the first notice is far above the grid in which to mend it
        show_problem(problem)
    if not answered:
        show_warnings(study.warnings if study else work.table.warnings)
    st.subheader("The table", anchor=False)
show_grid(work)
if study and not answered:
    st.subheader("How it will be read", anchor=False)
    show_blocks([sections.data_facts(study)])
