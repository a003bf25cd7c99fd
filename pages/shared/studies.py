"""The common layout of the pages for the analyses other than the main test."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from ipcore.analyses.question import Question
from ipcore.api.presentable import Presentable
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress
from ipcore.design.spec import Spec
from ipcore.render.chart import Chart
from ipcore.render.document import Block, Figure, Paragraph, ResultTable
from ipcore.views.view import View
from pages.server.internals import Container
from pages.shared.display import download_chart, show_blocks, show_chart, show_problem, show_title
from pages.shared.doubts import not_shown_above, show_doubts
from pages.shared.results import Page, finished
from pages.shared.runs import run_panel
from pages.shared.started import Start
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace

_POLL_SECONDS = 1.0  # drawing the runs so far takes time from the runs
_NOT_SAVED = "This is the saved result. To run it again, open your whole table, which was not saved with it."


@dataclass(frozen=True)
class StudyPage:
    """A page that runs one analysis and shows its result.

    Call `show_title`, draw any options, then `show`.
    """

    name: str  # of its command
    view: View
    picture: Callable[[Any], Chart | ResultTable | None] | None = None  # draws the record during a run
    ignore: Collection[str] = ()  # the sidebar's settings that do not affect the result

    @property
    def uses_table(self) -> bool:
        return Page(self.name).uses_table

    def show_title(self) -> None:
        """Show the page's title. Raises `Incomplete` if the page needs a table and there is none."""
        work, command = workspace(), COMMANDS[self.name]
        named = self.uses_table and not work.waiting
        show_title(f"{command.title}: {work.heading}" if named else command.title, command.question)
        if self.uses_table and work.waiting:
            raise Incomplete(work.waiting)

    def show(
        self,
        prepare: Callable[[], Start],
        about: Container,
        button: Container,
        options: object = None,
        *,
        part: str = "",
    ) -> None:
        """Show what will be run, the Run button, and the progress or the result.

        `prepare` describes the analysis in the container `about` and returns its run, or raises InputError.
        `options` are the values of the page's own widgets: if they change, the result is out of date.
        Each `part` of a page keeps a result of its own.
        """
        start = None
        with about.container(gap=None):
            try:
                start = prepare()
            except InputError as error:
                show_problem(Incomplete(_NOT_SAVED) if self._lacks_columns(part) else error)
        if self.uses_table:
            show_doubts(workspace().valid_study())
        run_panel(
            self.name,
            start,
            _show_result,
            button,
            options=options,
            ignore=self.ignore,
            present=lambda record, _: Presentable(record, self.view),
            live=self._show_so_far,
            every=_POLL_SECONDS,
            part=part,
        )

    def _lacks_columns(self, part: str) -> bool:
        """Whether the page shows a reopened result whose file did not include the whole table."""
        result = finished().get(Page(self.name, part=part).slot)
        return bool(workspace().collapsed and result and result.as_saved and result.inputs.current)

    def _show_so_far(self, history: Sequence[Progress]) -> None:
        if self.picture and (so_far := history[-1].so_far):
            picture = self.picture(so_far())
            if isinstance(picture, ResultTable):
                show_blocks([picture])
            else:
                show_chart(picture, "so-far")


def question(spec: Spec | None = None, **changes: Any) -> Question:
    """Return the session's question, with another `spec` or changed settings if given. Raises InputError."""
    work = workspace()
    study = work.tested_study() if spec is None else work.study(spec)
    return Question(study, spec or work.spec, replace(work.settings, **changes).seeded(), **work.origin)


def _show_result(result: Presentable) -> None:
    """Show the answer. The hypotheses and the doubts about the model's columns are already above it."""
    parts = replace(result.parts, notices=not_shown_above(result.parts.notices))
    show_blocks(parts.doubts())
    for at, block in enumerate(parts.answer()):
        _show_block(block, f"figure-{at}")
    if parts.data:
        with st.expander("How the data were read"):
            show_blocks(parts.data)
    with st.expander("Methods paragraph, and the command that repeats this run"):
        show_blocks([Paragraph(parts.methods), Paragraph(parts.command, "code")])


def _show_block(block: Block, key: str) -> None:
    """Show a block. A figure also gets its title and a menu of downloads."""
    if not isinstance(block, Figure):
        show_blocks([block])
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f"**{escape(block.chart.title)}**", width="stretch")
        with st.popover("Download", icon=":material/download:", type="tertiary", key=f"download-{key}"):
            download_chart("Figure", block.chart, key.replace("-", "_"))
    show_chart(block.chart, key)
