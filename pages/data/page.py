"""The Data page: the user's steps, the flow of subjects, and the rules for reading the table."""

from contextlib import suppress

import streamlit as st

from ipcore.core.errors import InputError
from ipcore.design.drafts import Draft
from ipcore.views import wording
from ipcore.views.flow import flow_chart
from pages.data.editor import KINDS, show_editor
from pages.data.reading import show_missing, show_other_columns, show_rows
from pages.data.steps import show_steps
from pages.shared.display import show_chart, show_title
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace

work = workspace()
show_title("Data", "Choose the subjects, and make the columns that you need. Your file is not changed.")
if work.waiting:
    raise Incomplete(work.waiting)

with st.container(horizontal=True, gap="xsmall"):
    for kind, (label, icon) in KINDS.items():
        fresh = Draft(kind, expression="" if kind == "compute" else None)
        st.button(
            label, f"new-{kind}", on_click=setattr, args=(work, "draft", fresh), icon=f":material/{icon}:"
        )
with st.container():  # drawn even when it is empty, so that the rest keeps its place
    if (draft := work.draft) and draft.replaces not in getattr(work.spec, draft.option):
        with st.container(border=True, gap="xsmall"):
            show_editor(work, draft)

steps, diagram = st.columns(2, gap="medium")
with steps.container(key="half-steps", gap="xsmall"):
    st.subheader("Your steps", anchor=False)
    show_steps(work)
with diagram.container(key="half-flow", gap="xsmall"), suppress(InputError):
    study = work.valid_study()
    flow = (study and study.to_analyse.flow) or work.subjects().flow()
    st.subheader("Flow of subjects", anchor=False)
    if any(step.excluded for step in flow.steps):
        show_chart(flow_chart(flow, work.settings.design), "flow")
    else:
        everyone = wording.count(flow.steps[0].remaining, "subject")
        st.caption(escape(f"{work.heading} has {everyone}, and none is left out."))

for column, (heading, show) in zip(
    st.columns(3, gap="medium"),
    {"Missing values": show_missing, "Rows": show_rows, "Other columns": show_other_columns}.items(),
    strict=True,
):
    with column:
        st.subheader(heading, anchor=False)
        show(work)
