import streamlit as st

from ipcore.analyses.selection.account import REFERENCES, reference_note
from ipcore.analyses.selection.plan import expected_wait
from ipcore.analyses.selection.run import run_selection
from ipcore.analyses.selection.space import Space
from ipcore.options import ENCOMPASSING, MODEL_PRIORS
from ipcore.views import primers, wording
from pages.selection.terms import selection_spec, show_terms
from pages.shared.studies import Plan, StudyPage, ask_study_precision, question
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe

PAGE = StudyPage("Selection", primers.SELECTION, ignore=("precision", "prior_probability"))

work = workspace()
spec = selection_spec(work)
PAGE.show_title("Which covariates matter? Every model that the candidates can form is weighed.")
with st.container(border=True):
    show_terms(work, spec)
    first, second, third = st.columns([1.8, 1.2, 2])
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
        precision = ask_study_precision("selection-precision", "inclusion probability")
    about, button = st.columns([5, 1], vertical_alignment="center")


def prepare() -> Plan:
    if not spec.test:
        raise Incomplete("Choose at least one candidate.")
    asked = question(work.study(spec), spec, precision=precision, prior_probability=0.5)
    space = Space.of(asked.study)
    size = f"{wording.count(len(space), 'model')}: expect {expected_wait(space, asked.settings)}"
    st.markdown(f"**{size}** :small[· {escape(' · '.join(describe(asked.settings)))}]")
    st.caption(escape(reference_note(encompassing)))
    return Plan(run_selection, asked, [encompassing, model_prior])


PAGE.show(prepare, about, button, options=(spec, encompassing, model_prior, precision))
