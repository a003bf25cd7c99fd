from dataclasses import replace

import streamlit as st

from ipcore.analyses.links.fitted import is_saturated
from ipcore.analyses.links.run import run_links
from ipcore.options import LINKS
from ipcore.views import primers
from ipcore.views.test import headline as reading
from pages.shared.studies import Plan, StudyPage, question
from pages.shared.text import escape
from pages.shared.workspace import workspace
from pages.sidebar.computing import describe

PAGE = StudyPage("Links", primers.LINKS, ignore=("prior_probability",))
ALL = "All the others"

work = workspace()
link = work.settings.link
PAGE.show_title("Which curve from the covariates to the risk do the data support?")
about, choice, button = st.container(border=True).columns([3.4, 1.6, 1], vertical_alignment="center")
rival = choice.selectbox(
    f"Compare {link} with",
    [ALL, *(name for name in LINKS if name != link)],
    key="links-versus",
    help="The first link is the one in the sidebar. In a ranking of all five it is the reference.",
    persist_state="session",
)
versus = None if rival == ALL else rival


def prepare() -> Plan:
    spec = replace(work.spec, test=(), adjust=(*work.spec.adjust, *work.spec.test))
    asked = question(work.study(spec), spec, prior_probability=0.5)
    terms = reading.terms_words(asked.study.adjust) or "the intercept alone"
    st.markdown(escape(f"Every model has {terms}; only the link differs."))
    st.caption(escape(" · ".join(["The links start equally probable", *describe(asked.settings)[1:]])))
    if is_saturated(asked.study):
        st.markdown(":orange[:material/warning:] It is saturated, so the data cannot tell the links apart.")
    return Plan(run_links, asked, [versus])


PAGE.show(prepare, about, button, options=versus)
