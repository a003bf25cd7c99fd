from dataclasses import replace
from functools import partial

import streamlit as st

from ipcore.analyses.description import Contents, Offer, offer_for, run_description
from ipcore.analyses.question import Setup
from ipcore.core.errors import InputError
from ipcore.views.description import VIEW
from pages.compare.rows import adjusted_terms
from pages.shared.results import finished
from pages.shared.started import Start, collect
from pages.shared.studies import StudyPage
from pages.shared.widgets import LIST_LOOK, choice
from pages.shared.workspace import Incomplete, preparation, workspace

# A report makes Table 1 again for its main result's subjects, so another adjustment does not outdate it.
PAGE = StudyPage("describe", VIEW, ignore=("adjust",))

work = workspace()
PAGE.show_title()
has_model = bool(work.spec.outcome or (work.spec.events and (work.spec.total or work.spec.non_events)))
panel = st.container(border=True)
top, middle, bottom = panel.container(), panel.container(), panel.container()
about, button = panel.columns([6, 1.1], vertical_alignment="center")
groups, whom, tests = top.columns([3, 3, 2], vertical_alignment="bottom")
with whom:
    # The counts of a table of events and totals are part of its model, so it has no other subjects.
    analysed = has_model and (
        bool(work.spec.events) or choice(st.checkbox, "Only the model's subjects", "describe-analysed", True)
    )
with tests:
    p_values = choice(st.checkbox, "Add p-values", "describe-p-values", False)

spec = (
    work.spec if analysed else replace(preparation(work.spec), test=work.spec.test, adjust=work.spec.adjust)
)
setup, problem = Setup(work.table, spec, work.settings, **work.origin), work.bad_edit
try:
    offer = work.remembered("describe", spec, partial(offer_for, setup))
except InputError as error:
    offer, problem = Offer(), problem or str(error)

with groups:
    by = choice(
        st.selectbox,
        "Groups",
        "describe-by",
        offer.exposure,
        options=["", *offer.groupings],
        format_func=lambda name: name or "No groups",
        help="To form groups from a measurement, cut it in the sidebar or on the Data page.",
    )
with middle:
    covariates = dict.fromkeys([*(offer.in_model if spec.adjust else ()), *adjusted_terms(work)])
    usual = [name for name in covariates if name != by and name in offer.columns]
    columns = choice(
        st.multiselect,
        "Characteristics",
        "describe-columns",
        usual,
        options=offer.columns,
        placeholder="All that suit",
        help="Clear the list to describe every column but identifiers, dates and free text.",
        **LIST_LOOK,
    )
with bottom.expander("Means or medians", type="compact"):
    numbers = [name for name in offer.numbers if name != by and (name in columns or not columns)]
    look = LIST_LOOK | {"placeholder": "Chosen by skewness"}
    mean = choice(st.multiselect, "Mean (SD) for", "describe-mean", [], options=numbers, **look)
    numbers = [name for name in numbers if name not in mean]
    median = choice(st.multiselect, "Median (quartiles) for", "describe-median", [], options=numbers, **look)
contents = Contents(by or "", tuple(columns), tuple(mean), tuple(median), p_values)


def prepare() -> Start:
    """Return the function that makes the table. It is quick, so it starts without a press of Run."""
    if problem:
        raise InputError(problem)
    if not (offer.columns or by):
        raise Incomplete("This table has no column to describe.")
    collect()
    result, asked = finished().get(PAGE.name), (work.table, spec, work.settings.design, contents)
    reopened = result and result.inputs.reopened and result.inputs.current
    as_saved = result and reopened and result.inputs.fields["adjust"] == work.spec.adjust
    if st.session_state.get("describe-asked") != (id(work), asked) and not as_saved:
        st.session_state["run-requested"] = PAGE.name
    st.session_state["describe-asked"] = id(work), asked
    st.caption("The table follows your choices here and in the sidebar.")
    return partial(run_description, setup, contents)


PAGE.show(prepare, about, button, (contents, analysed))
