"""Each of a transition's four steps in words, tables and a figure."""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.lessons.transition import Transition
from ipcore.analyses.lessons.walk import Course
from ipcore.arrays import Floats
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import Grid
from ipcore.views import wording
from ipcore.views.lessons.chain_figures import counts_chart, posteriors_chart

TITLES = ("H1 makes up data", "H0 learns from them", "H0 makes up data", "H1 learns from them")
_MOST_COLUMNS = 6  # with more covariates than this, a row is named in one cell
_LIMITS = {
    "repeats": "Its size is drawn from 1 up to the number of real subjects whom {} treats alike.",
    "minimal": "It has one subject, by the minimal rule.",
    "quantiles": "Its size is drawn from 1 up to the number of real subjects whom {} treats alike, "
    "once numeric covariates are cut at their quartiles.",
}


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    sample: Grid
    coefficients: Grid
    chart: Chart


def describe_step(course: Course, transition: Transition, number: int) -> Step:
    """`number` is from 1 to 4."""
    target, learnt = divmod(number - 1, 2)
    half = transition.halves[target]
    return Step(
        f"Step {number}: {TITLES[number - 1]}",
        _learning(course, target) if learnt else _making_up(course, transition, target),
        _sample(course, transition, target, bool(learnt)),
        _coefficients(course, transition, number // 2),
        posteriors_chart(half) if learnt else counts_chart(half),
    )


def _making_up(course: Course, transition: Transition, target: int) -> str:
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
        f"Give each row an imaginary group. {_LIMITS[course.settings.training].format(learner)} Then "
        f"simulate its events at the risk that {teacher} gives the row. The real outcomes play no part."
    )


def _learning(course: Course, target: int) -> str:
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


def _sample(course: Course, transition: Transition, target: int, learnt: bool) -> Grid:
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
    return Grid(["Row", *labels, *columns], rows, labels=1 + len(labels))


def _row_names(course: Course, rows: list[int]) -> tuple[list[str], list[list[str]]]:
    """The headings, and each row's cells."""
    names = [covariate.name for covariate in course.study.covariates]
    cells = [[v if isinstance(v, str) else f"{v:.8g}" for v in course.values(row).values()] for row in rows]
    if len(names) <= _MOST_COLUMNS:
        return names, cells
    return ["Covariates"], [[", ".join(map(": ".join, zip(names, row, strict=True)))] for row in cells]


def _coefficients(course: Course, transition: Transition, halves_done: int) -> Grid:
    """A column for each set of coefficients so far, and the ratios of the newest."""
    sets = [transition.start, *(half.coefficients for half in transition.halves[:halves_done])]
    sets = [np.pad(values, (0, len(course.names) - len(values))) for values in sets]
    header = ["Coefficient", *("H1 before", "H0 new", "H1 new")[: len(sets)]]
    columns = [[wording.number(value) for value in values] for values in sets]
    if halves_done and (ratio := LINKS[course.settings.link].ratio):
        header.append(ratio.capitalize())
        columns.append(_ratios(sets[-1]))
    return Grid(header, list(zip(course.names, *columns, strict=True)))


def _ratios(coefficients: Floats) -> list[str]:
    return ["", *(wording.effect(value, None, None, ratio=True) for value in coefficients[1:])]
