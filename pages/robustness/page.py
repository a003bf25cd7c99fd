from functools import partial

import streamlit as st

from ipcore.errors import InputError
from ipcore.options import STUDY_PRECISION
from ipcore.studies.robustness.run import run_robustness
from pages.shared.display import show_hypotheses, show_problem, show_title
from pages.shared.runs import run_panel
from pages.shared.studies import ask_precision, question, show_finding, starter
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe

NAME = "Robustness"

show_title(NAME, "Does the conclusion depend on the link, the training samples or the prior probability?")
hypotheses, choice, button = st.container(border=True).columns([3.8, 1.2, 1], vertical_alignment="center")
with choice:
    advice = "The error allowed in each P(H1). A finer one allows more work."
    precision = ask_precision("Precision", "robustness-precision", STUDY_PRECISION, advice)

start = None
with hypotheses.container(gap=None):
    try:
        asked = question(workspace().tested_study(), precision=precision)
        start = starter(run_robustness, asked)
        show_hypotheses(asked.study)
        st.caption(escape(" · ".join(["Five links × three training rules", *describe(asked.settings)[1:]])))
    except InputError as error:
        show_problem(error)

run_panel(
    NAME,
    start,
    partial(show_finding, NAME),
    options=precision,
    ignore=("precision",),
    button_in=button.container(horizontal_alignment="right"),
)
