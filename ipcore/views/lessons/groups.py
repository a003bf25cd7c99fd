"""The text, figures and JSON of the lesson on a 2×2 table.

It shows why p = 0.02 does not mean a 98% probability of an effect, and how the training rule decides
whether a large study can give strong evidence for no effect.
"""

from typing import Any

import numpy as np

from ipcore.analyses.lessons.groups import SIZE, SIZES, Groups, GroupsLesson
from ipcore.choices.training_rules import RULES
from ipcore.evidence.odds import posterior_probability
from ipcore.render.chart import BLUE, GREEN, GREY, PINK, RED, Axis, Band, Chart, Line, Panel, Points, Rule
from ipcore.render.document import Block, Document, Facts, Figure, Heading, Paragraph, ResultTable
from ipcore.version import __version__
from ipcore.views import wording
from ipcore.views.evidence import Metric, evidence_metrics
from ipcore.views.lessons import repeats
from ipcore.views.numbers import ABSENT
from ipcore.views.view import View

_HEIGHT = 230
_STRONG = 10  # the Bayes factor from which the data are called strong


def predictions_chart(groups: Groups) -> Chart:
    """Return a chart of the probability, under H0 and H1, of each table with this total of events."""
    splits = groups.splits()
    x, own = np.array([100 * split.difference for split in splits]), splits.index(groups)
    logs = np.array([split.log_chances for split in splits]).T
    null, alternative = np.exp(logs - logs.max())
    tails = (x <= -abs(x[own]), x >= abs(x[own]))
    marks = [
        Line(x, null, "dash", name="H0: no effect", color=RED),
        Line(x, alternative, name="H1: an effect", color=BLUE),
        *(Band(x[tail], 0 * x[tail], null[tail], name="p-value", color=RED) for tail in tails),
        Rule("x", x[own], "dot", color=GREY),
        Points([x[own]], [null[own]], color=RED),
        Points([x[own]], [alternative[own]], color=BLUE),
    ]
    axes = Axis("Difference in risk (percentage points)"), Axis("Chance", range=(0, 1.05), ticks=False)
    panel = Panel(marks, *axes, "The Bayes factor is the ratio of the two dots' heights")
    caption = (
        "The chance of each table with this many events in all; the dotted line is at yours. The p-value is "
        "roughly the shaded area, and never looks at H1."
    )
    return Chart("What each hypothesis predicts", [panel], 1, caption, _HEIGHT)


def growth_chart(groups: Groups, growth: list[Groups], prior: float) -> Chart:
    """Return a chart of P(H1 | data) and the p-value over the tables in `growth`, with `groups` marked."""
    x, own = np.log10([table.size for table in growth]), growth.index(groups)
    p_values = np.array([table.p_value for table in growth])
    chances = [posterior_probability(table.evidence.log_bayes_factor, prior) for table in growth]
    marks = [
        Line(x, chances, name="P(H1 | data)", color=GREEN),
        Line(x, p_values, "dashdot", name="p-value", color=PINK),
        Line(x, 1 - p_values, "dot", name="1 − p, the misreading", color=GREY),
        Rule("x", x[own], "dot", color=GREY),
        Points([x[own]], [chances[own]], color=GREEN),
        Points([x[own]], [p_values[own]], color=PINK),
    ]
    decades = tuple(f"{10**power:,}" for power in range(int(x[-1]) + 1))
    across = Axis("Subjects in each group", range=(x[0] - 0.05, x[-1] + 0.15), categories=decades)
    panel = Panel(
        marks, across, Axis("Probability", range=(-0.04, 1.04)), "The same risks as the study grows"
    )
    caption = "Counts are rounded to whole subjects, which makes the curves uneven in small studies."
    return Chart("As the study grows", [panel], 1, caption, _HEIGHT)


def table(lesson: GroupsLesson) -> ResultTable:
    """Return the lesson's 2×2 table of counts."""
    rows = [
        [name, f"{events:,.0f}", f"{others:,.0f}"]
        for name, (events, others) in zip(("Exposed", "Unexposed"), lesson.groups.cells, strict=True)
    ]
    return ResultTable(["", "Event", "None"], rows)


def metrics(lesson: GroupsLesson) -> list[Metric]:
    """Return the headline figures: P(H1 | data), the Bayes factor, the p-value and the odds ratio."""
    ratio, interval = ABSENT, "a zero cell"
    if estimate := lesson.groups.log_odds_ratio:
        ratio, _, ends = wording.effect(*estimate, ratio=True).partition(" (")
        interval = f"95% CI {ends[:-1]}"
    return [
        *evidence_metrics(lesson.groups.evidence, lesson.prior_probability),
        Metric("p-value", wording.p_value(lesson.groups.p_value), "likelihood ratio"),
        Metric("Odds ratio", ratio, interval),
    ]


def charts(lesson: GroupsLesson) -> tuple[Chart, Chart]:
    """Return the lesson's two charts: what each hypothesis predicts, and what happens as the study grows."""
    groups = lesson.groups
    return predictions_chart(groups), growth_chart(groups, lesson.growth, lesson.prior_probability)


def moral(lesson: GroupsLesson) -> tuple[str, str]:
    """Return a heading and a paragraph on how this table's p-value differs from P(H1 | data)."""
    p, evidence = lesson.groups.p_value, lesson.groups.evidence
    shown, log_factor = wording.equals("p", wording.p_value(p)), evidence.log_bayes_factor
    factor = wording.bayes_factor(abs(log_factor), evidence.error)
    likelier = "with an effect as without" if log_factor > 0 else "without an effect as with one"
    reasoning = (
        f"This table is {factor} times as likely {likelier}, which takes the probability of an effect "
        f"from {100 * lesson.prior_probability:.8g}% to {_percent(lesson, lesson.groups)}."
    )
    if p >= 0.05:
        start = "A large p-value says only that such a table is no surprise if there is no effect (H0)."
        return (
            f"{shown} does not mean no effect",
            f"{start} It may be no surprise with an effect (H1) either. {reasoning}",
        )
    start = "It says that such tables are rare if there is no effect (H0)."
    if log_factor < 0:
        return (
            f"{shown}, yet the data favour no effect",
            "This is Lindley's paradox. Such tables are rare if there is no effect (H0), but rarer still "
            f"under H1, which mostly predicts larger differences. {reasoning}",
        )
    if p < 0.001 and log_factor >= np.log(_STRONG):
        return (
            f"{shown}: here the data are strong",
            f"{start} They are far less rare with one (H1). {reasoning}",
        )
    misreading = f"{1 - p:.0%}" if p >= 0.01 else f"{1 - p:.1%}" if p >= 0.001 else "over 99.9%"
    comparison = "But they are not common with one (H1) either, and only the comparison counts."
    return f"{shown} does not mean {misreading}", f"{start} {comparison} {reasoning}"


def bound(lesson: GroupsLesson) -> tuple[str, str]:
    """Return a heading and a paragraph on how the evidence for H0 changes as a study grows."""
    risk = lesson.risks[1] if 0 < lesson.risks[1] < 1 else 0.5
    small, large = (Groups.at((risk, risk), size, lesson.training) for size in (SIZE, SIZES[-1]))
    start = (
        f"With a risk of {100 * risk:.8g}% in both groups, P(H1 | data) is {_percent(lesson, small)} at "
        f"{small.size:,} a group"
    )
    end = f"{_percent(lesson, large)} at {large.size:,}"
    if lesson.training == "minimal":
        return (
            "With minimal training samples, evidence for no effect keeps growing",
            f"{start}, and {end}. This prior stays as wide however large the study, so a small difference "
            "can be significant and still count against H1. Full-size training samples give a prior that "
            "narrows as the study grows.",
        )
    return (
        "Evidence for no effect is bounded",
        f"{start}, and still {end}. The integral prior narrows as the study grows, so H1 always keeps "
        "effects too small to tell from none. To rule out an effect that matters, ask about a threshold.",
    )


def _percent(lesson: GroupsLesson, groups: Groups) -> str:
    return wording.percent(groups.evidence.log_bayes_factor, groups.evidence.error, lesson.prior_probability)


def _summary(lesson: GroupsLesson) -> Document:
    """The lesson as a document: the table, its results, and those of larger and repeated studies."""
    blocks: list[Block] = [
        table(lesson),
        Facts([(m.label, f"{m.value} ({m.detail})") for m in metrics(lesson)]),
        Paragraph(f"The priors are from {RULES[lesson.training].label} training samples.", "small"),
    ]
    for heading, text in (moral(lesson), bound(lesson)):
        blocks += [Heading(heading), Paragraph(text)]
    rows = [
        [
            *(f"{count:,}" for count in (groups.size, groups.exposed, groups.unexposed)),
            wording.p_value(groups.p_value),
            evidence_metrics(groups.evidence, lesson.prior_probability)[0].value,
        ]
        for groups in lesson.growth
    ]
    header = ["Each group", "Exposed events", "Unexposed events", "p-value", "P(H1 | data)"]
    blocks += [Heading("As the study grows"), ResultTable(header, rows, labels=0)]
    blocks += [
        Heading(repeats.TITLE),
        repeats.table(lesson),
        Paragraph("{}. {}".format(*repeats.moral(lesson))),
        Paragraph(repeats.note(lesson), "small"),
    ]
    return Document("The p-value and the probability of an effect, in a 2×2 table", blocks)


def _document(lesson: GroupsLesson) -> Document:
    """Return the lesson as a report: its summary, followed by its charts."""
    summary = _summary(lesson)
    return Document(
        summary.title, [*summary.blocks, *map(Figure, (*charts(lesson), *repeats.charts(lesson)))]
    )


def _keys(lesson: GroupsLesson) -> dict[str, Any]:
    return {
        "risks": lesson.risks,
        "prior_probability": lesson.prior_probability,
        "training": lesson.training,
        **_table_keys(lesson, lesson.groups),
        "growth": [_table_keys(lesson, groups) for groups in lesson.growth],
        "repeated": repeats.keys(lesson),
        "version": __version__,
    }


def _table_keys(lesson: GroupsLesson, groups: Groups) -> dict[str, Any]:
    log_factor = groups.evidence.log_bayes_factor
    return {
        "size": groups.size,
        "events": (groups.exposed, groups.unexposed),
        "p_value_lrt": groups.p_value,
        "log_bayes_factor": log_factor,
        "posterior_probability": posterior_probability(log_factor, lesson.prior_probability),
    }


VIEW = View("learn", _summary, _document, _keys)
