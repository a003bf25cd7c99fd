"""What applies to the whole table: missing values, tidying, and columns outside the model."""

import streamlit as st

from pages.shared.widgets import bound, choice
from pages.shared.workspace import Workspace
from pages.sidebar.covariate import show_covariate, show_labels
from pages.sidebar.model import chosen_columns, free_columns

_MISSING = (
    "A value counts as missing in every covariate and in the outcome, as blanks always do. For one column "
    "alone, type its name too, as in smoker=9."
)


def show_reading(work: Workspace) -> None:
    with st.expander("Missing values and other columns", icon=":material/view_column:"):
        bound(
            st.multiselect,
            "Treat as missing",
            "missing",
            list(work.spec.missing),
            lambda values: work.change_spec(missing=tuple(values)),
            options=list(dict.fromkeys(["9", "99", "999", "-9", *work.spec.missing])),
            accept_new_options=True,
            select_all=False,
            placeholder="Type a value, then Enter",
            help=_MISSING,
        )
        advice = "No totals are left out, no blanks filled in and no spellings merged."
        bound(
            st.checkbox,
            "Use the table as it is",
            "as-is",
            work.spec.as_is,
            lambda on: work.change_spec(as_is=on),
            help=advice,
        )
        if outcome := work.spec.outcome or work.spec.events:
            show_labels(work, outcome)
        if others := [name for name in free_columns(work) if name not in (*chosen_columns(work), outcome)]:
            advice = "For a column that is not in the model, such as one that forms subgroups."
            if other := choice(
                st.selectbox,
                "Another column",
                "other",
                None,
                options=others,
                placeholder="Choose",
                help=advice,
            ):
                show_covariate(work, other)
