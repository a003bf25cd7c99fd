"""The controls that are seldom needed: missing values, rows that are not subjects, and other columns."""

import streamlit as st

from pages.shared.widgets import bound, choice, shown
from pages.shared.workspace import Workspace
from pages.sidebar.covariate import show_covariate, show_labels
from pages.sidebar.model import chosen_columns, free_columns

_MISSING_HELP = (
    "A value counts as missing in every column, as blanks always do, before any step. For one column alone, "
    "type its name too, as in smoker=9."
)


def show_missing(work: Workspace) -> None:
    """Show the codes for missing values, and the switch for all tidying."""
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
        help=_MISSING_HELP,
    )
    bound(
        st.checkbox,
        "Use the table as it is",
        "as-is",
        work.spec.as_is,
        lambda on: work.change_spec(as_is=on),
        help="No totals are left out, no blanks filled in and no spellings merged.",
    )


def show_rows(work: Workspace) -> None:
    """Show the choice of one row for each subject, and of leaving out the rows that a sheet hides."""
    spec = work.spec
    column = spec.first_per or spec.last_per
    which = "last" if spec.last_per else "first" if column else shown("which-row", "first")

    def keep(name: str | None, end: str) -> None:
        work.change_spec(first_per=name if end == "first" else None, last_per=name if end == "last" else None)

    bound(
        st.selectbox,
        "Keep one row for each",
        "one-row-per",
        column,
        lambda name: keep(name, which),
        options=[None, *work.names],
        format_func=lambda name: "None: keep every row" if name is None else name,
        help="If a subject can have several rows, choose the column that identifies subjects.",
    )
    if column:
        bound(
            st.radio,
            "Which of a subject's rows, in the file's order",
            "which-row",
            which,
            lambda end: keep(column, end),
            options=["first", "last"],
            format_func="The {}".format,
            horizontal=True,
        )
    hidden = len(work.table.declared.hidden_rows)
    bound(
        st.checkbox,
        "Leave out the hidden rows",
        "drop-hidden",
        spec.drop_hidden,
        lambda on: work.change_spec(drop_hidden=on),
        disabled=not (hidden or spec.drop_hidden),
        help=f"Those that a spreadsheet hides or filters out. This table has {hidden or 'none'}.",
    )


def show_other_columns(work: Workspace) -> None:
    """Show the outcome's label, and the settings of any column that is not in the model."""
    if outcome := work.spec.outcome or work.spec.events:
        show_labels(work, outcome)
    if others := [name for name in free_columns(work) if name not in (*chosen_columns(work), outcome)]:
        advice = "For a column that is not in the model, such as one that forms subgroups."
        other = choice(
            st.selectbox, "Another column", "other", None, options=others, placeholder="Choose", help=advice
        )
        if other:
            show_covariate(work, other)
