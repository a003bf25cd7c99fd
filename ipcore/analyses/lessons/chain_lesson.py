"""The lesson on the chain as a result: its first transition, and perhaps where more of them lead."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcore import __version__
from ipcore.analyses.lessons.long_run import long_run
from ipcore.analyses.lessons.transition import Transition
from ipcore.analyses.lessons.walk import Course, Walk
from ipcore.api.validation import Question
from ipcore.arrays import Floats
from ipcore.errors import InputError
from ipcore.render.document import Block, Document, Facts, Figure, Grid, Heading, Paragraph, Presentable
from ipcore.runs import Run
from ipcore.views import sections, wording
from ipcore.views.command import command_line
from ipcore.views.lessons import primer
from ipcore.views.lessons.chain_figures import trace_chart
from ipcore.views.lessons.steps import describe_step
from ipcore.views.notices import worded
from ipcore.views.test import headline as reading

MAX_PLAYED = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class ChainLesson(Presentable):
    course: Course
    transition: Transition
    played: tuple[Floats, Floats] | None  # the trace, and draws of the long-run prior
    command: str

    @property
    def warnings(self) -> list[str]:
        return [*map(worded, self.course.study.warnings), *self.course.slowness]

    def _summary(self) -> Document:
        course = self.course
        blocks: list[Block] = [
            Paragraph(primer.CHAIN),
            Facts(list(zip(("H0", "H1"), reading.hypotheses(course.study), strict=True))),
            sections.data_facts(course.study),
            *sections.warning_blocks(self.warnings),
        ]
        for number in range(1, 5):
            step = describe_step(course, self.transition, number)
            blocks += [Heading(step.title), Paragraph(step.text), step.sample, Figure(step.chart)]
            blocks += [] if number % 2 else [step.coefficients]
        if self.played:
            trace, prior = self.played
            blocks += [
                Heading(f"After {wording.count(len(trace), 'transition')}"),
                Paragraph(primer.PLAY),
                quartiles_grid(course, trace, prior),
                Figure(trace_chart(course, course.first_tested, trace, prior)),
            ]
        blocks += sections.repeat_section(self.command, course.settings.seed, __version__)
        return Document("One transition of the chain", blocks)

    def _document(self) -> Document:
        return self._summary()

    def _keys(self) -> dict[str, Any]:
        settings, played = self.course.settings, None
        if self.played:
            own, prior = map(_quartiles, self.played)
            played = {"length": len(self.played[0]), "quartiles": own, "long_run_quartiles": prior}
        return {
            "names": self.course.names,
            "start": self.transition.start,
            "to_null": self._half_keys(0),
            "to_alternative": self._half_keys(1),
            "played": played,
            **sections.data_keys(self.course.study),
            "warnings": self.warnings,
            "link": settings.link,
            "training": settings.training,
            "seed": settings.seed,
            "version": __version__,
            "command": self.command,
        }

    def _half_keys(self, target: int) -> dict[str, Any]:
        half = self.transition.halves[target]
        rows = [
            {
                "covariates": self.course.values(row),
                "risk": half.risks[i],
                "size": half.sizes[i],
                "events": half.events[i],
                "beta": half.shapes[:, i],
                "drawn_risk": half.drawn[i],
            }
            for i, row in enumerate(half.rows)
        ]
        return {"rows": rows, "coefficients": half.coefficients}


def run_chain_lesson(asked: Question) -> Run[ChainLesson]:
    length = asked.settings.length
    if length and length > MAX_PLAYED:
        raise InputError(
            f"The length is {length:,}. The lesson makes one transition at a time: choose at most "
            f"{MAX_PLAYED:,}."
        )
    course = Course.of(asked.study, asked.settings)
    walk, played = Walk(course), None
    first = walk.last
    if length:
        played = (yield from walk.play(length)), (yield from long_run(course.chain, course.settings.seed))
    command = command_line("learn", asked.source, asked.sheet, asked.spec, course.settings)
    return ChainLesson(course, first, played, command)


def quartiles_grid(course: Course, trace: Floats, prior: Floats) -> Grid:
    """Quartiles, because the Cauchit link's priors have no SD."""
    columns = [
        [wording.effect(median, low, high, ratio=False, digits=2) for low, median, high in _quartiles(draws)]
        for draws in (trace, prior)
    ]
    rows = list(zip(course.names, *columns, strict=True))
    caption = "The median of each coefficient under H1, with the range of the middle half of its draws."
    return Grid(["Coefficient", "This chain", "Long-run prior"], rows, caption)


def _quartiles(draws: Floats) -> Floats:
    return np.quantile(draws, [0.25, 0.5, 0.75], axis=0).T
