"""The lesson on the chain: imaginary counts, their beta posteriors, and a trace that becomes a prior."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from ipcore.arrays import Floats
from ipcore.render.chart import (
    BLUE,
    GREY,
    RED,
    SKY,
    Axis,
    Band,
    Bars,
    Chart,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
)

if TYPE_CHECKING:
    from ipcore.analyses.lessons.transition import Half
    from ipcore.analyses.lessons.walk import Course

_BINS = 35


def counts_chart(half: "Half") -> Chart:
    positions = np.arange(len(half.rows), dtype=float)
    marks = [
        Bars(positions, half.sizes.astype(float), horizontal=True, name="Imaginary subjects", color=SKY),
        Bars(positions, half.events.astype(float), horizontal=True, width=0.4, name="Events", color=RED),
    ]
    rows = Axis(categories=tuple(f"Row {i + 1}" for i in range(len(positions))))
    across = Axis("Subjects", range=(0, max(1.05 * half.sizes.max(), 5)))
    return Chart("The imaginary counts", [Panel(marks, across, rows)], panel_height=110 + 26 * len(positions))


def posteriors_chart(half: "Half") -> Chart:
    panels = [
        _posterior(f"Row {i + 1}", a, b, half.risks[i], half.drawn[i])
        for i, (a, b) in enumerate(half.shapes.T)
    ]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    return Chart("The beta posteriors", panels, columns, panel_height=210 if len(panels) <= 3 else 125)


def _posterior(title: str, a: float, b: float, risk: float, drawn: float) -> Panel:
    """On the whole scale of risk, unless the curve would be a mere spike there."""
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


def trace_chart(course: "Course", position: int, trace: Floats, long_run: Floats | None) -> Chart:
    """For one coefficient. The long-run prior, once there is one, holds the axes still."""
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
