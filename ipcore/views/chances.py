"""A bar for each of several probabilities, with its error and its value before the data."""

from collections.abc import Sequence

import numpy as np

from ipcore.render.chart import RED, Axis, Bars, Chart, Panel, Points


def chances_chart(title: str, axis: str, rows: Sequence[tuple[str, float, float, float]]) -> Chart:
    """Each row is a name, its probability, the error of that, and its prior probability."""
    names, *numbers = zip(*rows, strict=True)
    values, errors, priors = np.array(numbers)
    positions = np.arange(len(rows), dtype=float)
    interval = np.clip(values - 2 * errors, 0, 1), np.clip(values + 2 * errors, 0, 1)
    marks = [
        Bars(positions, values, interval, horizontal=True, name="After the data"),
        Points(priors, positions, name="Before the data", color=RED),
    ]
    panel = Panel(marks, Axis(axis, range=(0, 1.01)), Axis(categories=names))
    caption = "Whiskers are two Monte Carlo errors either side."
    return Chart(title, [panel], caption=caption, panel_height=100 + 32 * len(rows))
