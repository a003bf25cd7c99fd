from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.errors import InputError
from ipcore.evidence.outcome import Progress
from ipcore.figures.running import running_chart
from ipcore.options import LINKS
from ipcore.result import reading
from ipcore.studies.links.fitted import SATURATED, is_saturated
from ipcore.studies.links.run import run_links
from pages.shared.display import show_chart, show_problem, show_title
from pages.shared.results import finished
from pages.shared.runs import run_panel
from pages.shared.studies import question, show_finding, starter
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe

NAME = "Links"
ALL = "All the others"

work = workspace()
link = work.settings.link
spec = replace(work.spec, test=(), adjust=(*work.spec.adjust, *work.spec.test))


def show_live(history: Sequence[Progress]) -> None:
    show_chart(running_chart(history, name=f"P({link} | data)"), "running-estimate")


show_title("Link comparison", "Which curve from the covariates to the risk do the data support?")
model, choice, button = st.container(border=True).columns([3.4, 1.6, 1], vertical_alignment="center")
rival = choice.selectbox(
    f"Compare {link} with",
    [ALL, *(name for name in LINKS if name != link)],
    key="links-versus",
    help="The first link is the one in the sidebar. In a ranking of all five it is the reference.",
    persist_state="session",
)
versus = None if rival == ALL else rival

start = None
with model.container(gap=None):
    try:
        asked = question(work.study(spec), spec, prior_probability=0.5)
        start = starter(run_links, asked, versus)
        terms = reading.terms_words(asked.study.adjust) or "the intercept alone"
        st.markdown(escape(f"Every model has {terms}; only the link differs."))
        st.caption(escape(" · ".join(describe(asked.settings)[1:])))
        if is_saturated(asked.study) and not (NAME in finished() and finished()[NAME].inputs.current):
            st.info(SATURATED, icon=":material/info:")
    except InputError as error:
        show_problem(error)

run_panel(
    NAME,
    start,
    partial(show_finding, NAME),
    options=versus,
    ignore=("prior_probability",),
    live=show_live,
    button_in=button.container(horizontal_alignment="right"),
)
