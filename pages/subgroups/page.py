from functools import partial

import streamlit as st

from ipcore.analyses.subgroups import measurements, run_subgroups, split
from ipcore.views import terms, wording
from ipcore.views.subgroup_rows import subgroups_table
from ipcore.views.subgroups import VIEW
from pages.shared.started import Start
from pages.shared.studies import StudyPage, question
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace
from pages.sidebar.computing import describe
from pages.sidebar.model import chosen_columns
from pages.subgroups.columns import candidates, show_columns, show_cuts, with_cuts

PAGE = StudyPage("subgroups", VIEW, partial(subgroups_table, running=True))

work = workspace()
PAGE.show_title()
with st.container(border=True):
    by = show_columns(work)
    cuts = show_cuts(
        work.remembered(
            "subgroups-measured", (work.spec, by), lambda: measurements(work.table, work.spec, by)
        )
    )
    about, button = st.columns([5, 1], vertical_alignment="center")


def prepare() -> Start:
    """Say what will be run, and return the function that starts it."""
    asked = question()
    if not by:
        raise Incomplete(
            "Choose the columns that form the groups."
            if candidates(work)
            else "The table has no other column to form groups."
        )
    if cuts:
        asked = question(work.remembered("subgroups-spec", (work.spec, cuts), lambda: with_cuts(work, cuts)))
    groupings = work.remembered("subgroups", (asked.spec, by), lambda: split(asked, work.table, by))
    subject = terms.effect_of(terms.terms_words(asked.study, asked.study.test), asked.settings.design)
    columns = [
        f"{each.label} ({len(each.split.within.study.covariate(each.column).levels)} groups)"
        for each in groupings
        if each.split
    ]
    st.markdown(escape(f"Does the {subject} differ by {wording.listing(columns, 'or')}?"))
    notes = [f"{each.label} is left out: {each.difference.refusal}" for each in groupings if not each.split]
    if by[1:]:
        notes += [
            f"The adjustment for {name} uses its groups." for name in cuts if name in chosen_columns(work)
        ]
    for note in (*notes, " · ".join(describe(asked.settings))):
        st.caption(escape(note))
    return partial(run_subgroups, asked, groupings)


PAGE.show(prepare, about, button, (by, cuts))
