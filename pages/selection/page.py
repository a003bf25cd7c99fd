from functools import partial

import streamlit as st

from ipcore.errors import InputError
from ipcore.options import ENCOMPASSING, MODEL_PRIORS, STUDY_PRECISION
from ipcore.result import wording
from ipcore.studies.selection.account import REFERENCES, reference_note
from ipcore.studies.selection.plan import expected_wait
from ipcore.studies.selection.run import run_selection
from ipcore.studies.selection.space import Space
from pages.selection.terms import selection_spec, show_terms
from pages.shared.display import show_problem, show_title
from pages.shared.runs import run_panel
from pages.shared.studies import ask_precision, question, show_finding, starter
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe

NAME = "Selection"

work = workspace()
spec = selection_spec(work)
show_title(
    "Variable selection", "Which covariates matter? Every model that the candidates can form is weighed."
)
with st.container(border=True):
    show_terms(work, spec)
    first, second, third = st.columns([1.5, 1.5, 2])
    encompassing = first.selectbox(
        "Compare each model with",
        ENCOMPASSING,
        format_func=lambda name: f"The {REFERENCES[name]} model ({name})",
        key="selection-encompassing",
        persist_state="session",
    )
    model_prior = second.selectbox(
        "Prior over the models",
        MODEL_PRIORS,
        format_func=str.capitalize,
        key="selection-prior",
        help="Uniform makes all models equally probable, and beta-binomial all numbers of candidates.",
        persist_state="session",
    )
    with third:
        advice = "The error allowed in each inclusion probability. A finer one allows more work."
        precision = ask_precision("Precision", "selection-precision", STUDY_PRECISION, advice)
    forecast, button = st.columns([5, 1], vertical_alignment="center")

start = None
with forecast.container(gap=None):
    try:
        if not spec.test:
            raise Incomplete("Choose at least one candidate.")
        asked = question(work.study(spec), spec, precision=precision, prior_probability=0.5)
        space = Space.of(asked.study)
        start = starter(run_selection, asked, encompassing, model_prior)
        size = f"{wording.count(len(space), 'model')}: expect {expected_wait(space, asked.settings)}"
        st.markdown(f"**{size}** :small[· {escape(' · '.join(describe(asked.settings)))}]")
        st.caption(escape(reference_note(encompassing)))
    except InputError as error:
        show_problem(error)

run_panel(
    NAME,
    start,
    partial(show_finding, NAME),
    options=(spec, encompassing, model_prior, precision),
    ignore=("precision", "prior_probability"),
    button_in=button.container(horizontal_alignment="right"),
)
