"""What the pages of the four studies do alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ipcore.analyses.batch import Interim
from ipcore.analyses.finding import Finding
from ipcore.api.validation import Question
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.options import MIN_PRECISION, STUDY_PRECISION
from ipcore.render.document import Facts, Figure, Paragraph
from ipcore.runs import Progress, Run
from ipcore.views import sections
from ipcore.views.running import running_chart
from pages.shared.display import message, show_blocks, show_chart, show_problem, show_title, show_warnings
from pages.shared.downloads import download_chart, download_reports, show_methods
from pages.shared.results import finished
from pages.shared.runs import run_panel
from pages.shared.text import escape
from pages.shared.workspace import workspace

_POLL_SECONDS = 1.5  # drawing the runs so far takes time from the runs


@dataclass(frozen=True)
class Plan:
    """A study that is ready to run. Each start draws a new seed, unless one is set."""

    run: Callable[..., Run[Any]]
    asked: Question
    choices: Sequence[object] = ()

    @property
    def start(self) -> Callable[[], Run[Any]]:
        return partial(self.run, replace(self.asked, settings=self.asked.settings.seeded()), *self.choices)


@dataclass(frozen=True)
class StudyPage:
    name: str
    primer: Facts
    ignore: Sequence[str]  # the settings in the sidebar that play no part

    def show_title(self, lead: str) -> None:
        show_title(f"{self.name}: {workspace().heading}", lead)

    def show(
        self, prepare: Callable[[], Plan], about: DeltaGenerator, button: DeltaGenerator, options: object
    ) -> None:
        """`prepare` says in `about` what will be run, or raises InputError. `options` are the page's own."""
        plan = None
        with about.container(gap=None):
            try:
                plan = prepare()
            except InputError as error:
                show_problem(error)
        run_panel(
            self.name,
            plan.start if plan else None,
            partial(_show_finding, self.name),
            button,
            options=options,
            ignore=self.ignore,
            live=_show_so_far,
            every=_POLL_SECONDS,
        )
        result = finished().get(self.name)
        with st.container():
            if plan and not (result and result.inputs.current):  # best read before a long run
                show_warnings(plan.asked.study.warnings)
        with st.expander("What the terms mean", expanded=result is None):
            show_blocks([self.primer])


def question(study: Study, spec: Spec | None = None, **changes: Any) -> Question:
    """The session's question, with a page's own spec and changes to the settings."""
    work = workspace()
    return Question(study, spec or work.spec, replace(work.settings, **changes), **work.origin)


def ask_precision(label: str, key: str, usual: float, help: str, disabled: bool = False) -> float:
    value = st.number_input(
        label, MIN_PRECISION, 0.1, usual, 0.001, "%.4f", key, help, disabled=disabled, persist_state="session"
    )
    return float(value)


def ask_study_precision(key: str, quantity: str) -> float:
    """For a study whose runs stop at a precision, unless the sidebar sets a length."""
    by_length = workspace().settings.length is not None
    advice = f"The error allowed in each {quantity}. A finer one allows more work."
    advice += " It is not used while the sidebar sets a chain length." * by_length
    return ask_precision("Precision", key, STUDY_PRECISION, advice, disabled=by_length)


def _show_so_far(history: Sequence[Progress]) -> None:
    last = history[-1]
    chart = last.chart() if isinstance(last, Interim) else running_chart(history, name="Probability")
    show_chart(chart, "so-far")


def _show_finding(name: str, result: Finding) -> None:
    show_blocks([Paragraph(result.sentence, "lead")])
    show_warnings(result.warnings)
    blocks = result._details()
    for position, block in enumerate(blocks):
        if isinstance(block, Figure):
            st.subheader(escape(block.chart.title), anchor=False)
        show_blocks([block], f"figure-{position}")
    for note in result.notes:
        st.caption(message(note))
    st.subheader("How the data were read", anchor=False)
    show_blocks([sections.data_facts(result.study)])
    st.subheader("Download", anchor=False)
    with st.container(horizontal=True, gap="xsmall"):
        contents = download_reports(name, result)
        if charts := [block.chart for block in blocks if isinstance(block, Figure)]:
            with st.popover("Figures", icon=":material/download:"):
                for chart in charts:
                    with st.container(horizontal=True, gap="xsmall"):
                        download_chart(chart.title, chart, chart.title.lower().replace(" ", "_"))
    st.caption(contents)
    show_methods(result._methods_with_seed(), result.command, result.seed)
