"""The probabilities and ranks of rival models."""

from collections.abc import Sequence

import numpy as np

from ipcore.render.chart import RED, Axis, Bars, Chart, Panel, Points
from ipcore.views import wording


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
    caption = "Whiskers show the 95% range of the computing error."
    return Chart(title, [panel], caption=caption, panel_height=100 + 32 * len(rows))


def rank_words(rank: tuple[int, int] | None) -> str:
    return " to ".join(f"{end:,}" for end in dict.fromkeys(rank)) if rank else wording.MISSING


def log_factor_words(value: float | None, error: float | None) -> str:
    return wording.MISSING if value is None else wording.with_error(value, error or 0.0)
