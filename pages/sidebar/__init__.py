"""The sidebar, in which the user chooses the table and the settings for every page."""

import streamlit as st

from pages.shared.workspace import workspace
from pages.sidebar.computing import show_computing, show_link
from pages.sidebar.imputation import show_imputation
from pages.sidebar.model import show_outcome, show_terms
from pages.sidebar.source import show_load_problem, show_source


def show_sidebar() -> None:
    work = workspace()
    with st.sidebar:
        st.subheader("Data", anchor=False)
        with st.container():
            show_source(work)
        if not work.waiting:
            st.subheader("Outcome", anchor=False)
            with st.container():
                show_outcome(work)
            st.subheader("Model", anchor=False)
            show_terms(work)
            show_imputation(work)
            show_link(work)
            show_computing(work)
    show_load_problem(work)
