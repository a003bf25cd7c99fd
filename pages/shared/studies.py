"""What the pages of the four studies do alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st

from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.evidence.outcome import Run
from ipcore.options import MIN_PRECISION
from ipcore.result import sections
from ipcore.result.document import Figure, Paragraph
from ipcore.result.door import Question
from ipcore.studies.finding import Finding
from pages.shared.display import message, show_blocks, show_warnings
from pages.shared.downloads import download_chart, download_reports
from pages.shared.text import escape
from pages.shared.workspace import workspace

T = TypeVar("T")


def question(study: Study, spec: Spec | None = None, **changes: Any) -> Question:
    """The session's question, with a page's own spec and changes to the settings."""
    work = workspace()
    return Question(study, spec or work.spec, replace(work.settings, **changes), **work.origin)


def starter(run: Callable[..., Run[T]], asked: Question, *choices: object) -> Callable[[], Run[T]]:
    """Each press of Run draws a new seed, unless one is set."""
    return lambda: run(replace(asked, settings=asked.settings.seeded()), *choices)


def ask_precision(label: str, key: str, usual: float, help: str) -> float:
    value = st.number_input(
        label, MIN_PRECISION, 0.1, usual, 0.001, "%.4f", key, help, persist_state="session"
    )
    return float(value)


def show_finding(name: str, result: Finding) -> None:
    st.markdown(f"**{message(result.sentence)}**")
    show_warnings(result.warnings)
    blocks = result._details()
    for position, block in enumerate(blocks):
        if isinstance(block, Figure):
            st.markdown(f"**{escape(block.chart.title)}**")
        show_blocks([block], f"figure-{position}")
    st.subheader("How the data were read", anchor=False)
    show_blocks([sections.data_facts(result.study)])
    st.subheader("Download", anchor=False)
    with st.container(horizontal=True, gap="xsmall"):
        contents = download_reports(name, result)
    st.caption(contents)
    with st.container(horizontal=True, gap="xsmall"):
        for chart in (block.chart for block in blocks if isinstance(block, Figure)):
            download_chart(chart.title, chart, chart.title.lower().replace(" ", "_"))
    with st.expander("Methods paragraph, and the command that repeats this run"):
        show_blocks([Paragraph(result._methods()), Paragraph(result.command, "code")])
