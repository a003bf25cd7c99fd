"""The controls for multiple imputation, which appear only where a covariate has gaps."""

import streamlit as st

from ipcore.choices.values import IMPUTATIONS
from pages.shared.entries import Numbers, number_box
from pages.shared.widgets import LIST_LOOK, bound
from pages.shared.workspace import Workspace
from pages.sidebar.model import chosen_columns, free_columns

_ADVICE = (
    "Subjects who lack a covariate are used too, by multiple imputation. It supposes that values are missing "
    "at random, given the outcome and the other columns used."
)


def show_imputation(work: Workspace) -> None:
    """Show the switch if it is on or could be of use and, once it is on, its settings."""
    spec, columns = work.spec, work.columns()
    if not (spec.impute or any(column.missing for column in columns.values())):
        return
    bound(
        st.checkbox,
        "Impute missing values",
        "impute",
        bool(spec.impute),
        lambda on: work.change_spec(impute=on, auxiliary=spec.auxiliary if on else ()),
        help=_ADVICE,
    )
    if not spec.impute:
        return
    taken = (*chosen_columns(work), spec.outcome)
    others = [name for name in free_columns(work) if name not in taken and columns[name].kind != "identifier"]
    bound(
        st.multiselect,
        "Other columns that predict them",
        "auxiliary",
        list(spec.auxiliary),
        lambda names: work.change_spec(auxiliary=tuple(names)),
        options=list(dict.fromkeys([*others, *spec.auxiliary])),
        placeholder="None",
        **LIST_LOOK,
    )
    number_box(
        "Imputations",
        "imputations",
        None if spec.impute is True else spec.impute,
        lambda count: work.change_spec(impute=count or True),
        Numbers(*IMPUTATIONS, whole=True, optional=True),
        placeholder="Until the answer is settled",
    )
