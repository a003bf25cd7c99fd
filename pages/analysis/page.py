"""The main page: the hypotheses, Run, the result and the table."""

from functools import partial

import streamlit as st

from ipcore.analyses.question import Question
from ipcore.analyses.test import HypothesisTest, run_sensitivity, run_test
from ipcore.core.errors import InputError
from ipcore.design.study import Study
from ipcore.views import doubts, sections, wording
from pages.analysis import NAME, UNUSED_SETTINGS
from pages.analysis.answer import present, show_answer, show_classical, show_run
from pages.analysis.grid import show_grid
from pages.analysis.keeping import show_keep, show_kept
from pages.compare.rows import EACH
from pages.shared.display import show_blocks, show_hypotheses, show_problem, show_title
from pages.shared.doubts import is_listed_above, show_doubts, show_with_remedies
from pages.shared.navigation import script_of
from pages.shared.results import finished
from pages.shared.runs import run_on, run_panel
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe, show_design


def other_rules(test: HypothesisTest) -> partial | None:
    """Return the follow-up run that tries the other training rules, or None if none is needed."""
    return partial(run_sensitivity, test) if test.sensitivity is None and test.verdict.quotable else None


def lacks_yes_or_no() -> bool:
    """Whether no outcome is chosen, or the chosen column has more values than yes and no."""
    if work.spec.outcome is None:
        return work.spec.events is None
    column = work.columns().get(work.spec.outcome)
    return work.spec.event is None and column is not None and len(column.levels) not in (1, 2)


work = workspace()
sample = work.sample
if work.waiting:
    show_title("Your table")
    raise Incomplete(work.waiting)
show_title(work.heading, sample.question if sample and work.spec == sample.spec else "")

hypotheses, design, button = st.container(border=True).columns([4.2, 1.7, 1.1], vertical_alignment="center")
study: Study | None = None
problem: InputError | None = None
with hypotheses.container(gap=None):
    try:
        study = work.tested_study()
    except InputError as error:
        problem = error
        show_problem(problem)
        if lacks_yes_or_no():
            st.space("xsmall")
            st.page_link(
                script_of("data"), label="Make a yes/no outcome on the Data page", icon=":material/rule:"
            )
    else:
        show_hypotheses(study, work.settings.design)
        used = study.to_analyse
        counts = [wording.count(used.totals.sum(), "subject"), wording.count(used.events.sum(), "event")]
        if more := used.totals.sum() - study.totals.sum():
            counts.append(f"{more:,} with values to impute")
        if study.excluded:
            counts.append(f"{study.excluded:,} left out by your steps")
        st.caption(escape(" · ".join([*counts, *describe(work.settings)])))
with design:
    show_design(work)

if study and study.test[1:]:
    with hypotheses:
        if st.button(":primary[Test them one at a time instead]", key="one-at-a-time", type="tertiary"):
            work.choices[EACH] = list(work.spec.test)
            run_on("compare")
show_doubts(study)
question = Question(study, work.spec, work.settings, **work.origin) if study else None
run_panel(
    NAME,
    partial(run_test, question) if question else None,
    partial(show_answer, beside_verdict=partial(show_keep, work)),
    button,
    ignore=[name for name in UNUSED_SETTINGS if name != "label" or not work.spec.impute],
    present=present,
    live=partial(show_run, question),
    meanwhile=partial(show_classical, question) if question and not question.study.incomplete else None,
    follow_up=other_rules,
)
with st.container():
    show_kept(work)

result = finished().get(NAME)
answered = result is not None and result.inputs.current
with st.container():
    if problem and result:  # repeated here, next to the grid in which the user can correct it
        show_problem(problem)
    if not answered:
        found = used.warnings if study else work.table.notices
        show_with_remedies([notice for notice in found if not is_listed_above(notice)], "advice")
    st.subheader("The table", anchor=False)
if sample:
    st.markdown(escape(sample.story))
show_grid(work, doubts.marks(study) if study else {})
if study and not answered:
    st.subheader("How it will be read", anchor=False)
    show_blocks([sections.data_facts(used)])
