from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.analyses.sequence import DEFAULT_LOOKS, MAX_LOOKS, run_sequence, schedule
from ipcore.design.build import prepare_dataset
from ipcore.views.sequence import VIEW, sequence_chart
from pages.shared.entries import Numbers, number_choice
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe
from pages.sidebar.model import free_columns

PAGE = StudyPage("sequence", VIEW, sequence_chart)

work = workspace()
PAGE.show_title()
about, column, number, button = st.container(border=True).columns(
    [2.8, 1.6, 1.2, 1.1], vertical_alignment="center"
)
columns = [name for name in free_columns(work) if name != work.spec.outcome]
with column:
    usual = work.sample.order if work.sample else None
    order = choice(
        st.selectbox,
        "In the order of",
        "sequence-order",
        usual,
        options=columns,
        placeholder="A date, year or trial",
    )
with number:
    looks = number_choice(
        "Looks, at most", "sequence-looks", DEFAULT_LOOKS, Numbers(2, MAX_LOOKS, whole=True)
    )


def prepare() -> Start:
    """Say what will be run, and return the function that starts it."""
    asked = question()
    if order is None:
        raise Incomplete(
            "Choose a column of dates, years or trials. The sample “Steroids before preterm birth” has one."
        )
    covariates = [covariate.name for covariate in asked.study.covariates]
    planned = work.remembered(
        "sequence",
        (work.spec, order, looks),
        lambda: schedule(asked, prepare_dataset(work.table, asked.spec, covariates), order, looks),
    )
    times, label = len(planned.looks), planned.order_label
    st.markdown(escape(f"The test is made {times} times, on the data up to each {label}."))
    st.caption(escape(" · ".join(describe(asked.settings))))
    return partial(run_sequence, replace(planned, question=asked))


PAGE.show(prepare, about, button, (order, looks))
