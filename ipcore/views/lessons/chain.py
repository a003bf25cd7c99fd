"""The text, tables, figures and JSON of the lesson on the chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ipcore.analyses.lessons.chain import ChainLesson, Course, HalfTransition, Transition
from ipcore.core.arrays import Floats
from ipcore.glm.links import LINKS
from ipcore.render.chart import BLUE, GREY, RED, SKY, Axis, Band, Bars, Chart, Line, Mark, Panel, Points, Rule
from ipcore.render.document import Block, Document, Figure, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import sections, wording
from ipcore.views.command import command_for
from ipcore.views.lessons import primer
from ipcore.views.notices import worded
from ipcore.views.view import View

_BINS = 35

TITLES = ("H1 makes up data", "H0 learns from them", "H0 makes up data", "H1 learns from them")
_MOST_COLUMNS = 6  # with more covariates than this, a row is named in one cell
_SIZE_RULES = {
    "repeats": "Its size is drawn from 1 up to the number of real subjects whom {} treats alike.",
    "minimal": "It has one subject, by the minimal rule.",
    "quantiles": "Its size is drawn from 1 up to the number of real subjects whom {} treats alike, "
    "once numeric covariates are cut at their quartiles.",
}


def counts_chart(half: HalfTransition) -> Chart:
    """Return a bar chart of the imaginary subjects and events in each row of a training sample."""
    positions = np.arange(len(half.rows), dtype=float)
    marks = [
        Bars(positions, half.sizes.astype(float), horizontal=True, name="Imaginary subjects", color=SKY),
        Bars(positions, half.events.astype(float), horizontal=True, width=0.4, name="Events", color=RED),
    ]
    rows = Axis(categories=tuple(f"Row {i + 1}" for i in range(len(positions))))
    across = Axis("Subjects", range=(0, max(1.05 * half.sizes.max(), 5)))
    return Chart("The imaginary counts", [Panel(marks, across, rows)], panel_height=110 + 26 * len(positions))


def posteriors_chart(half: HalfTransition) -> Chart:
    """Return a chart of the beta posterior of each row's risk, with the risk that was drawn from it."""
    panels = [
        _posterior_panel(f"Row {i + 1}", a, b, half.risks[i], half.drawn[i])
        for i, (a, b) in enumerate(half.shapes.T)
    ]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    return Chart("The beta posteriors", panels, columns, panel_height=210 if len(panels) <= 3 else 125)


def _posterior_panel(title: str, a: float, b: float, risk: float, drawn: float) -> Panel:
    """Return the panel of one Beta(a, b) density. It spans 0 to 1, unless the density is a narrow spike."""
    ends = [*stats.beta.ppf([0.0005, 0.9995], a, b), risk, drawn]
    low, high = (0.0, 1.0) if max(ends) - min(ends) > 0.15 else (min(ends), max(ends))
    x = np.linspace(low, high, 202)[1:-1]
    curve = stats.beta.pdf(x, a, b)
    top, margin = 1.15 * curve[2:-2].max(), 0.03 * (high - low)  # a shape of ½ is infinite at its end
    marks = [
        Band(x, np.zeros_like(x), curve),
        Line(x, curve, name="Posterior"),
        Rule("x", risk, "dot", name="Risk behind the counts", color=GREY),
        Rule("x", drawn, "solid", name="Risk drawn", color=RED),
    ]
    return Panel(marks, Axis(range=(low - margin, high + margin)), Axis(range=(0, top), ticks=False), title)


def trace_chart(course: Course, position: int, trace: Floats, long_run: Floats | None) -> Chart:
    """Return the trace and the histogram of the coefficient at `position`, with its long-run prior if given.

    `trace` and `long_run` are draws × coefficients. The axes are set from `long_run` when there is one, so
    that they stay still while the chain plays.
    """
    own, name = trace[:, position], course.names[position]
    settled = own if long_run is None else long_run[:, position]
    lower, median, upper = np.quantile(settled, [0.25, 0.5, 0.75])
    reach = 3 * (upper - lower) or 1.0
    edges = np.linspace(median - reach, median + reach, _BINS + 1)
    middles, width, span = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0], (edges[0], edges[-1])
    heights = [np.histogram(draws, edges)[0] / (len(draws) * width) for draws in (own, settled)]
    shape: list[Mark] = [Bars(middles, heights[0], width=0.92 * width, name="This chain", color=BLUE)]
    if long_run is not None:
        shape.append(Line(middles, heights[1], name="Long-run prior", color=RED))
    steps = np.arange(1.0, len(own) + 1)
    path = [Line(steps, own), Points(steps[-1:], own[-1:], color=RED)]
    tall = (median - 2 * reach, median + 2 * reach)
    top = max(1.3 * heights[1].max(), 1.05 * heights[0].max())
    panels = [
        Panel(path, Axis("Transition", range=(0, max(1.03 * len(own), 20))), Axis(name, range=tall), "Trace"),
        Panel(shape, Axis(name, range=span), Axis("Density", range=(0, top), ticks=False), "Prior under H1"),
    ]
    caption = f"The coefficient is on the {course.settings.link} scale. Its tails run on past the axes."
    return Chart("The trace and the prior", panels, 2, caption, 330)


@dataclass(frozen=True)
class Step:
    """What the lesson shows for one of the four steps of a transition."""

    title: str
    text: str
    sample: ResultTable
    coefficients: ResultTable
    chart: Chart


def describe_step(course: Course, transition: Transition, number: int) -> Step:
    """Return the text, tables and chart of step `number` (1 to 4) of the transition."""
    target, learnt = divmod(number - 1, 2)
    half = transition.halves[target]
    return Step(
        f"Step {number}: {TITLES[number - 1]}",
        _posterior_text(course, target) if learnt else _simulation_text(course, transition, target),
        _sample_table(course, transition, target, bool(learnt)),
        _coefficients_table(course, transition, number // 2),
        posteriors_chart(half) if learnt else counts_chart(half),
    )


def _simulation_text(course: Course, transition: Transition, target: int) -> str:
    """Describe step 1 or 3, which simulates a training sample for the `target` model (0 for H0, 1 for H1)."""
    learner, teacher = f"H{target}", f"H{1 - target}"
    rows = wording.count(len(transition.halves[target].rows), "row")
    if target:
        start = "Now the models change places."
    elif transition.number == 1:
        start = "Any start will do, so H1 begins by giving everyone a risk of 0.5."
    else:
        start = "H1 goes on from the coefficients that it drew last."
    return (
        f"{start} Draw {rows} of the table at random, just enough to fix the coefficients of {learner}. "
        f"Give each row an imaginary group. {_SIZE_RULES[course.settings.training].format(learner)} Then "
        f"simulate its events at the risk that {teacher} gives the row. The real outcomes play no part."
    )


def _posterior_text(course: Course, target: int) -> str:
    """Describe step 2 or 4, in which the `target` model draws its coefficients from the posterior."""
    again = ", again if need be until every risk in the table is below 1"
    ending = (
        "That set is one draw from the integral prior under H1, once the chain has forgotten its start."
        if target
        else "H0 has no effect to learn, so the tested coefficients are 0."
    )
    return (
        f"H{target} sees only the imaginary counts. They give each row's risk a beta posterior, "
        f"Beta(events + ½, non-events + ½). Draw one risk from each{again * course.chain.bounded}. "
        f"Exactly one set of coefficients fits the risks drawn. {ending}"
    )


def _sample_table(course: Course, transition: Transition, target: int, learnt: bool) -> ResultTable:
    """Return the table of the `target` model's training sample, with the posteriors if `learnt` is set."""
    half, limits = transition.halves[target], course.chain.pair.models[target].repeats
    labels, cells = _row_names(course, half.rows.tolist())
    columns = {
        f"Risk under H{1 - target}": [wording.chance(risk) for risk in half.risks],
        "Size, at most": [f"{limit:,}" for limit in limits[half.rows]],
        "Events / size": [f"{s:,} / {q:,}" for s, q in zip(half.events, half.sizes, strict=True)],
    }
    if learnt:
        del columns["Size, at most"]
        columns["Posterior"] = [f"Beta({a:.1f}, {b:.1f})" for a, b in half.shapes.T]
        columns["Risk drawn"] = [wording.chance(risk) for risk in half.drawn]
    rows = [
        [str(i + 1), *names, *(column[i] for column in columns.values())] for i, names in enumerate(cells)
    ]
    return ResultTable(["Row", *labels, *columns], rows, labels=1 + len(labels))


def _row_names(course: Course, rows: list[int]) -> tuple[list[str], list[list[str]]]:
    """Return the column headings and the cells that identify these covariate patterns."""
    names = [covariate.name for covariate in course.study.covariates]
    cells = [[v if isinstance(v, str) else f"{v:.8g}" for v in course.values(row).values()] for row in rows]
    if len(names) <= _MOST_COLUMNS:
        return names, cells
    return ["Covariates"], [[", ".join(map(": ".join, zip(names, row, strict=True)))] for row in cells]


def _coefficients_table(course: Course, transition: Transition, halves_done: int) -> ResultTable:
    """Return the table of the coefficients at the start and after each half done, with the latest ratios."""
    sets = [transition.start, *(half.coefficients for half in transition.halves[:halves_done])]
    sets = [np.pad(values, (0, len(course.names) - len(values))) for values in sets]
    header = ["Coefficient", *("H1 before", "H0 new", "H1 new")[: len(sets)]]
    columns = [[wording.number(value) for value in values] for values in sets]
    if halves_done and (ratio := LINKS[course.settings.link].ratio):
        header.append(ratio.capitalize())
        columns.append(_ratios(sets[-1]))
    return ResultTable(header, list(zip(course.names, *columns, strict=True)))


def _ratios(coefficients: Floats) -> list[str]:
    return ["", *(wording.effect(value, None, None, ratio=True) for value in coefficients[1:])]


def warnings(lesson: ChainLesson) -> list[str]:
    """Return the warnings about the user's data and about a slow chain, as text."""
    return [*map(worded, (*lesson.question.unused, *lesson.course.study.warnings, *lesson.course.slowness))]


def _summary(lesson: ChainLesson) -> Document:
    """The lesson as a document: the four steps of one transition, then the chain if it was played."""
    course = lesson.course
    blocks: list[Block] = [
        Paragraph(primer.CHAIN),
        sections.hypotheses_facts(course.study),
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
    """Return the JSON of the half transition that ends in the `target` model."""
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


def quartiles_grid(course: Course, trace: Floats, prior: Floats) -> ResultTable:
    """Return a table of each coefficient's quartiles, in the lesson's chain and in the long-run prior.

    It gives quartiles because the Cauchit link's priors have no SD.
    """
    columns = [
        [wording.effect(median, low, high, ratio=False, digits=2) for low, median, high in _quartiles(draws)]
        for draws in (trace, prior)
    ]
    rows = list(zip(course.names, *columns, strict=True))
    caption = "The median of each coefficient under H1, with the range of the middle half of its draws."
    return ResultTable(["Coefficient", "This chain", "Long-run prior"], rows, caption)


def _quartiles(draws: Floats) -> Floats:
    return np.quantile(draws, [0.25, 0.5, 0.75], axis=0).T


VIEW = View("learn", _summary, _summary, _keys)
