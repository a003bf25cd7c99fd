from functools import partial

import streamlit as st

from ipcore.analyses.selection.run import expected_wait, run_selection
from ipcore.analyses.selection.space import Space
from ipcore.choices.effort import ENCOMPASSING, MODEL_PRIORS
from ipcore.views import wording
from ipcore.views.selection import PRIORS, REFERENCES, VIEW, inclusion_chart
from pages.selection.terms import selection_spec, show_terms
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe

PAGE = StudyPage("select", VIEW, inclusion_chart, ignore=("prior_probability",))

work = workspace()
PAGE.show_title()
spec = selection_spec(work)
with st.container(border=True):
    show_terms(work, spec)
    left, right = st.columns(2)
    with left:
        encompassing = choice(
            st.selectbox,
            "Compare each model with",
            "selection-encompassing",
            ENCOMPASSING[0],
            options=ENCOMPASSING,
            format_func=REFERENCES.get,
        )
    with right:
        model_prior = choice(
            st.selectbox,
            "Start from",
            "selection-prior",
            MODEL_PRIORS[0],
            options=MODEL_PRIORS,
            format_func=PRIORS.get,
        )
    about, button = st.columns([5, 1], vertical_alignment="center")


def prepare() -> Start:
    if not spec.test:
        raise Incomplete("Choose at least one candidate.")
    asked = question(spec, prior_probability=0.5)
    space = Space.of(asked.study)
    size = f"{wording.count(len(space), 'model')}: expect {expected_wait(space, asked.settings)}"
    st.markdown(f"**{size}** :small[· {escape(' · '.join(describe(asked.settings)))}]")
    st.caption(
        "Selection finds what predicts the outcome. Known confounders belong under Always in the model."
    )
    return partial(run_selection, asked, encompassing, model_prior)


PAGE.show(prepare, about, button, (spec.test, spec.adjust, encompassing, model_prior))
