"""The lesson on the chain: its first transition, and perhaps where more of them lead."""

from typing import Any

import numpy as np

from ipcore.analyses.lessons.chain_lesson import ChainLesson
from ipcore.analyses.lessons.walk import Course
from ipcore.arrays import Floats
from ipcore.render.document import Block, Document, Facts, Figure, Grid, Heading, Paragraph
from ipcore.version import __version__
from ipcore.views import sections, terms, wording
from ipcore.views.command import command_for
from ipcore.views.lessons import primer
from ipcore.views.lessons.chain_figures import trace_chart
from ipcore.views.lessons.steps import describe_step
from ipcore.views.notices import worded
from ipcore.views.view import View


def warnings(lesson: ChainLesson) -> list[str]:
    return [*map(worded, (*lesson.course.study.warnings, *lesson.course.slowness))]


def _summary(lesson: ChainLesson) -> Document:
    course = lesson.course
    blocks: list[Block] = [
        Paragraph(primer.CHAIN),
        Facts(list(zip(("H0", "H1"), terms.hypotheses(course.study), strict=True))),
        sections.data_facts(course.study),
        *sections.warning_blocks(warnings(lesson)),
    ]
    for number in range(1, 5):
        step = describe_step(course, lesson.transition, number)
        blocks += [Heading(step.title), Paragraph(step.text), step.sample, Figure(step.chart)]
        blocks += [] if number % 2 else [step.coefficients]
    if lesson.played:
        trace, prior = lesson.played
        blocks += [
            Heading(f"After {wording.count(len(trace), 'transition')}"),
            Paragraph(primer.PLAY),
            quartiles_grid(course, trace, prior),
            Figure(trace_chart(course, course.first_tested, trace, prior)),
        ]
    blocks += sections.repeat_section(
        command_for("learn", lesson.question), course.settings.seed, __version__
    )
    return Document("One transition of the chain", blocks)


def _keys(lesson: ChainLesson) -> dict[str, Any]:
    settings, played = lesson.course.settings, None
    if lesson.played:
        own, prior = map(_quartiles, lesson.played)
        played = {"length": len(lesson.played[0]), "quartiles": own, "long_run_quartiles": prior}
    return {
        "names": lesson.course.names,
        "start": lesson.transition.start,
        "to_null": _half_keys(lesson, 0),
        "to_alternative": _half_keys(lesson, 1),
        "played": played,
        **sections.data_keys(lesson.course.study),
        "warnings": warnings(lesson),
        "link": settings.link,
        "training": settings.training,
        "seed": settings.seed,
        "version": __version__,
        "command": command_for("learn", lesson.question),
    }


def _half_keys(lesson: ChainLesson, target: int) -> dict[str, Any]:
    half = lesson.transition.halves[target]
    rows = [
        {
            "covariates": lesson.course.values(row),
            "risk": half.risks[i],
            "size": half.sizes[i],
            "events": half.events[i],
            "beta": half.shapes[:, i],
            "drawn_risk": half.drawn[i],
        }
        for i, row in enumerate(half.rows)
    ]
    return {"rows": rows, "coefficients": half.coefficients}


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


VIEW = View("learn", _summary, _summary, _keys)
