import streamlit as st

from ipcore.analyses.robustness.run import run_robustness
from ipcore.views import primers
from pages.shared.display import show_hypotheses
from pages.shared.studies import Plan, StudyPage, ask_study_precision, question
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe

PAGE = StudyPage("Robustness", primers.ROBUSTNESS, ignore=("precision",))

PAGE.show_title("Does the conclusion depend on the link, the training samples or the prior probability?")
about, choice, button = st.container(border=True).columns([3.8, 1.2, 1], vertical_alignment="center")
with choice:
    precision = ask_study_precision("robustness-precision", "P(H1)")


def prepare() -> Plan:
    asked = question(workspace().tested_study(), precision=precision)
    show_hypotheses(asked.study)
    prior = f"prior probability {asked.settings.prior_probability:g}"
    st.caption(
        escape(" · ".join(["Five links × three training rules", prior, *describe(asked.settings)[1:]]))
    )
    return Plan(run_robustness, asked)


PAGE.show(prepare, about, button, options=precision)
