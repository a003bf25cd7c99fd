"""How a record is presented: its `Parts` say what there is to show, and its `View` lays them out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ipcore.core.notices import Notice
from ipcore.render.document import Block, Document, Paragraph
from ipcore.views import sections
from ipcore.views.doubts import is_doubt
from ipcore.views.notices import worded

R = TypeVar("R")
Wording = Callable[[Notice], str]


@dataclass(frozen=True)
class Parts:
    """The words, tables and figures of one result, before they are laid out as text, a report or a page.

    For an analysis that uses `frame.framed`, `flow` and the fields after it are filled in there.
    """

    title: str
    sentence: str  # the answer
    details: Sequence[Block]  # the tables and figures behind the answer
    methods: str  # the Methods paragraph of a manuscript
    keys: Mapping[str, Any]  # the JSON object
    options: Mapping[str, Any] = field(default_factory=dict)  # the command's options, besides the question's
    notices: Sequence[Notice] = ()
    notes: Sequence[str] = ()  # how to read the answer
    asked: Sequence[Block] = ()  # the hypotheses, if the title does not state them
    computing: Sequence[Block] = ()  # how the answer was computed, for a report's appendix
    results: str = ""  # the Results paragraph of a manuscript
    flow: Sequence[Block] = ()  # who was left out, as a sentence and a diagram
    data: Sequence[Block] = ()  # how the table was read
    appendix: Sequence[Block] = ()  # what ends a report's appendix
    command: str = ""  # the command line that repeats the analysis

    def doubts(self, words: Wording = worded) -> list[Block]:
        """The warnings that the wrong subjects may have been analysed. They are shown above the answer."""
        return sections.warning_blocks(words(notice) for notice in self.notices if is_doubt(notice))

    def warnings(self, words: Wording = worded) -> list[Block]:
        """The warnings other than `doubts`. They are shown below the answer."""
        return sections.warning_blocks(words(notice) for notice in self.notices if not is_doubt(notice))

    def answer(self) -> list[Block]:
        """The answer's sentence, followed by its warnings, its tables and figures, and the notes."""
        lead = Paragraph(self.sentence, "lead")
        return [lead, *self.warnings(), *self.details, *sections.notes_section(self.notes)]


@dataclass(frozen=True)
class View(Generic[R]):
    """The functions that present one kind of record. Results are pickled, so these cannot be lambdas."""

    command: str  # the name of the command that makes such records
    summary: Callable[[R], Document]  # the short form, for a terminal or a notebook; no figure is drawn
    report: Callable[[R], Document]  # the full form, for a manuscript
    keys: Callable[[R], Mapping[str, Any]]  # the JSON object; it may hold tuples, NumPy values and NaN
    parts: Callable[[R], Parts] | None = None  # what a page shows; lessons and saved documents have none
