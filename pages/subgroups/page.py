from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.analyses.subgroups import run_subgroups, split
from ipcore.views import terms
from ipcore.views.subgroups import VIEW
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe
from pages.sidebar.model import free_columns

PAGE = StudyPage("subgroups", VIEW)

work = workspace()
PAGE.show_title()
about, column, button = st.container(border=True).columns([3.4, 1.6, 1], vertical_alignment="center")
columns = [name for name in free_columns(work) if name not in (*work.spec.test, work.spec.outcome)]
usual = work.sample.by if work.sample and work.sample.by in columns else None
with column:
    by = choice(
        st.selectbox,
        "Form the groups by",
        "subgroups-by",
        usual,
        options=columns,
        placeholder="Choose a column",
    )


def prepare() -> Start:
    """Say what will be run, and return the function that starts it."""
    asked = question()
    if by is None:
        raise Incomplete(
            "Choose the column that forms the groups."
            if columns
            else "The table has no other column to form groups."
        )
    groups = work.remembered("subgroups", (work.spec, by), lambda: split(asked, work.table, by))
    study = groups.question.study
    subject = terms.effect_of(terms.terms_words(study, study.test), asked.settings.design)
    st.markdown(
        escape(
            f"Does the {subject} differ between the {len(study.covariate(by).levels)} levels of"
            f" {study.covariate(by).label}?"
        )
    )
    st.caption(escape(" · ".join(describe(asked.settings))))
    return partial(run_subgroups, replace(groups, question=replace(groups.question, settings=asked.settings)))


PAGE.show(prepare, about, button, by)
