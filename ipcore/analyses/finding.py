"""What the results of all studies have in common, and the layout of their documents."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ipcore import __version__
from ipcore.analyses.settings import Settings
from ipcore.api.validation import Question
from ipcore.design.study import Study
from ipcore.render.document import Block, Document, Figure, Heading, Paragraph, Presentable
from ipcore.views import sections
from ipcore.views.command import command_line
from ipcore.views.notes import outcome_warnings
from ipcore.views.notices import worded

APPROXIMATE = "The method has a bias that its errors leave out, so take every figure here as approximate."
_WORST_FIRST = ("unreliable", "approximate", "rough", "reliable")


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=_WORST_FIRST.index, default="unreliable")


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Presentable):
    question: Question
    seconds: float = field(kw_only=True)

    @property
    def study(self) -> Study:
        return self.question.study

    @property
    def settings(self) -> Settings:
        return self.question.settings

    @property
    def seed(self) -> int | None:
        return self.settings.seed

    @property
    @abstractmethod
    def sentence(self) -> str:
        """The answer in words."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the runs, then about the table."""
        found = *self._run_warnings(), *self.study.warnings, *outcome_warnings(self.study)
        return tuple(dict.fromkeys(map(worded, found)))

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read the answer."""
        return ()

    @property
    @abstractmethod
    def command(self) -> str:
        """The command that repeats the study."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _run_warnings(self) -> Iterable[str]: ...

    @abstractmethod
    def _details(self) -> list[Block]:
        """The tables and notes, with the figures in their places."""

    @abstractmethod
    def _methods(self) -> str:
        """A paragraph for a manuscript."""

    @abstractmethod
    def _own_keys(self) -> dict[str, Any]: ...

    def _command(self, verb: str, **more: Any) -> str:
        asked = self.question
        return command_line(verb, asked.source, asked.sheet, asked.spec, asked.settings, **more)

    def _precision(self, default: float) -> float | None:
        """The precision as a command should name it, for a study with a default of its own."""
        given = self.settings.precision
        return None if given == default or self.settings.length is not None else given

    def _methods_with_seed(self) -> str:
        return f"{self._methods()} We used ipcore {__version__} with the seed {self.seed}."

    def _question(self) -> list[Block]:
        """What was asked, where the title and the tables do not say it all."""
        return []

    def _answer(self) -> list[Block]:
        return [
            *self._question(),
            Paragraph(self.sentence, "lead"),
            *sections.warning_blocks(self.warnings),
            *self._details(),
            *sections.notes_section(self.notes),
        ]

    def _summary(self) -> Document:
        blocks = [block for block in self._answer() if not isinstance(block, Figure)]
        run = Paragraph(f"Seed {self.seed}, {self.seconds:.1f} s.", "small")
        return Document(self._title(), [*blocks, Heading("Data"), sections.data_facts(self.study), run])

    def _document(self) -> Document:
        return Document(
            self._title(),
            [
                *self._answer(),
                *sections.data_section(self.study),
                Heading("Methods"),
                Paragraph(self._methods_with_seed()),
                Paragraph(f"Reference: {sections.CITATION}", "small"),
                *sections.repeat_section(self.command, self.seed, __version__),
            ],
        )

    def _keys(self) -> dict[str, Any]:
        return {
            **self._own_keys(),
            "sentence": self.sentence,
            **sections.data_keys(self.study),
            "warnings": self.warnings,
            "notes": self.notes,
            **sections.run_keys(self.settings, self.seconds, __version__, self.command),
        }
