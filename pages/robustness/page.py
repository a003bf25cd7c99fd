from functools import partial

import streamlit as st

from ipcore.analyses.robustness import run_robustness
from ipcore.views.robustness import VIEW, robustness_chart
from pages.shared.display import show_hypotheses
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question

PAGE = StudyPage("robustness", VIEW, robustness_chart)


def prepare() -> Start:
    """Say what will be run, and return the function that starts it."""
    asked = question()
    show_hypotheses(asked.study, asked.settings.design)
    st.caption(
        "The test is repeated with every link function, and every rule for the imaginary training samples"
        " from which the priors are learnt."
    )
    return partial(run_robustness, asked)


PAGE.show_title()
PAGE.show(prepare, *st.container(border=True).columns([5, 1], vertical_alignment="center"))
