"""The part of the page that repeats the test with every link function and training rule."""

from functools import partial

import streamlit as st

from ipcore.analyses.robustness import run_robustness
from ipcore.views.robustness import VIEW, robustness_chart
from pages.shared.display import show_hypotheses
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question

PAGE = StudyPage("robustness", VIEW, robustness_chart)


def _prepare() -> Start:
    asked = question()
    show_hypotheses(asked.study, asked.settings.design)
    st.caption(
        "The test is repeated with every link function, and every rule for the imaginary training samples"
        " from which the priors are learnt."
    )
    return partial(run_robustness, asked)


def show_choices() -> None:
    """Show what will be run, the Run button and the result."""
    PAGE.show(_prepare, *st.container(border=True).columns([5, 1], vertical_alignment="center"))
