"""The lesson on a 2×2 table: what each hypothesis predicts, and what happens as the study grows."""

from typing import TYPE_CHECKING

import numpy as np

from ipcore.evidence.odds import posterior_probability
from ipcore.render.chart import BLUE, GREEN, GREY, PINK, RED, Axis, Band, Chart, Line, Panel, Points, Rule

if TYPE_CHECKING:
    from ipcore.analyses.lessons.groups import Groups

_HEIGHT = 230


def predictions_chart(groups: "Groups") -> Chart:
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


def growth_chart(groups: "Groups", growth: list["Groups"], prior: float) -> Chart:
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
