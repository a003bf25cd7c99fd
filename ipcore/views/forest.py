"""A forest plot."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ipcore.glm.intervals import Interval
from ipcore.render.chart import BLUE, GREY, Axis, Chart, Mark, Panel, Points, Rule

_FARTHEST = math.log(1000)  # an interval that reaches past this ratio runs off the axis


class ForestRow(NamedTuple):
    """On the scale of the link. A row without a centre keeps its label and its text."""

    label: str
    centre: float | None
    interval: Interval | None
    text: str  # to the right of the plot
    color: int = BLUE


def forest_chart(title: str, axis: str, rows: Sequence[ForestRow], ratio: bool, caption: str = "") -> Chart:
    """With `ratio`, the values are exponentiated and the axis is logarithmic."""
    drawn = [(at, row, row.centre) for at, row in enumerate(rows) if row.centre is not None]
    ends = [end for _, row, _ in drawn for end in row.interval or ()]
    values = [0.0, *(centre for *_, centre in drawn), *(min(max(e, -_FARTHEST), _FARTHEST) for e in ends)]
    margin = 0.08 * (max(values) - min(values)) or 0.5
    low, high = min(values) - margin, max(values) + margin

    def placed(value: float) -> float:
        value = min(max(value, low - 5 * margin, -600), high + 5 * margin, 600)
        return math.exp(value) if ratio else value

    marks: list[Mark] = [Rule("x", placed(0.0), color=GREY)]
    for at, row, centre in drawn:
        bar = row.interval and ([placed(row.interval[0])], [placed(row.interval[1])])
        marks.append(Points([placed(centre)], [at], x_interval=bar, color=row.color))
    across = Axis(f"{axis} (log scale)" if ratio else axis, log=ratio, range=(placed(low), placed(high)))
    down = Axis(categories=tuple(row.label for row in rows), beside=tuple(row.text for row in rows))
    return Chart(title, [Panel(marks, across, down)], caption=caption, panel_height=80 + 32 * len(rows))
