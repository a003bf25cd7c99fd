from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.analyses.links import is_saturated, run_links
from ipcore.glm.links import LINKS
from ipcore.views.links import SATURATED, VIEW, model_words
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import workspace

PAGE = StudyPage("links", VIEW, ignore=("prior_probability",))

work = workspace()
link = work.settings.link
PAGE.show_title()
about, rival, button = st.container(border=True).columns([3.4, 1.6, 1], vertical_alignment="center")
with rival:
    versus = choice(
        st.selectbox,
        f"Compare {LINKS[link].label} with",
        "links-versus",
        "",
        options=["", *(name for name in LINKS if name != link)],
        format_func=lambda name: LINKS[name].label if name else "all the others",
        help="Link functions differ most where the risks range widely, as along a dose. Try Bliss's beetles.",
    )


def prepare() -> Start:
    asked = question(
        replace(work.spec, test=(), adjust=(*work.spec.adjust, *work.spec.test)), prior_probability=0.5
    )
    st.markdown(escape(f"Every model has {model_words(asked.study)}; only the link function differs."))
    st.caption(SATURATED if is_saturated(asked.study) else "The link functions start equally probable.")
    return partial(run_links, asked, versus or None)


PAGE.show(prepare, about, button, versus)
