"""Charts and aids to drawing that several analyses share: densities, forest plots and running estimates."""

import math
import string
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ipcore.core.arrays import Floats
from ipcore.core.runs import Progress
from ipcore.evidence.odds import posterior_probability
from ipcore.glm.intervals import Interval
from ipcore.render.chart import BLUE, GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule

_FARTHEST = math.log(1000)  # an interval that reaches past this ratio runs off the axis


def bulk(draws: Floats) -> list[float]:
    """Return axis limits for the draws: their central 99%, but at most 2.5 IQR beyond the quartiles."""
    least, lower, upper, most = np.quantile(draws, [0.005, 0.25, 0.75, 0.995]).tolist()
    return [max(least, lower - 2.5 * (upper - lower)), min(most, upper + 2.5 * (upper - lower))]


def density(draws: Floats, x: Floats) -> Floats:
    """Return a Gaussian kernel estimate of the draws' density on the evenly spaced grid `x`.

    The bandwidth is the normal reference rule, 1.06 σ n^(-1/5), with σ = IQR / 1.349 so that heavy tails do
    not widen it. It is at least one step of the grid.
    """
    low, high = np.quantile(draws, [0.25, 0.75])
    bandwidth = max(1.06 * (high - low) / 1.349 * len(draws) ** -0.2, x[1] - x[0], 1e-300)
    edges = np.arange(x[0] - 5 * bandwidth, x[-1] + 6 * bandwidth, bandwidth / 8)  # binned, for speed
    z = (x[:, None] - (edges[1:] + edges[:-1]) / 2) / bandwidth
    kernel = np.exp(-np.minimum(z**2 / 2, 400))
    return kernel @ np.histogram(draws, edges)[0] / (len(draws) * bandwidth * np.sqrt(2 * np.pi))


def lettered(titles: Sequence[str]) -> list[str]:
    """Return the titles of panels with letters before them: (a), (b), and after (z), (aa)."""
    return [
        f"({string.ascii_lowercase[at % 26] * (1 + at // 26)}) {title}" for at, title in enumerate(titles)
    ]


class ForestRow(NamedTuple):
    """One row of a forest plot, on the scale of the link. A row without a centre shows only its words."""

    label: str
    centre: float | None
    interval: Interval | None
    text: str  # to the right of the plot
    color: int = BLUE
    heading: bool = False  # it starts a section, so a line is drawn above it


def forest_chart(title: str, axis: str, rows: Sequence[ForestRow], ratio: bool, caption: str = "") -> Chart:
    """Return a forest plot. With `ratio`, the values are exponentiated and the axis is logarithmic."""
    drawn = [(at, row, row.centre) for at, row in enumerate(rows) if row.centre is not None]
    ends = [end for _, row, _ in drawn for end in row.interval or ()]
    values = [0.0, *(centre for *_, centre in drawn), *(min(max(e, -_FARTHEST), _FARTHEST) for e in ends)]
    margin = 0.08 * (max(values) - min(values)) or 0.5
    low, high = min(values) - margin, max(values) + margin

    def placed(value: float) -> float:
        value = min(max(value, low - 5 * margin, -600), high + 5 * margin, 600)
        return math.exp(value) if ratio else value

    marks: list[Mark] = [Rule("x", placed(0.0), color=GREY)]
    marks += [Rule("y", at - 0.5, "dot", color=GREY) for at, row in enumerate(rows) if row.heading]
    for at, row, centre in drawn:
        bar = row.interval and ([placed(row.interval[0])], [placed(row.interval[1])])
        marks.append(Points([placed(centre)], [at], x_interval=bar, color=row.color))
    across = Axis(f"{axis} (log scale)" if ratio else axis, log=ratio, range=(placed(low), placed(high)))
    down = Axis(categories=tuple(row.label for row in rows), beside=tuple(row.text for row in rows))
    return Chart(title, [Panel(marks, across, down)], caption=caption, panel_height=80 + 32 * len(rows))


def running_chart(
    history: Iterable[Progress], prior: float = 0.5, name: str = "P(H1 | data)"
) -> Chart | None:
    """Return the chart of the probability as a run goes on, with a band of two standard errors.

    A probability near 0 or 1 hardly moves, so the log of the Bayes factor is then drawn instead. The result
    is None until a chain has given an estimate.
    """
    steps: list[tuple[int, float, float]] = []
    for step in history:
        if step.log_bayes_factor is None or step.error is None:
            continue
        if step.transitions and math.isfinite(step.log_bayes_factor + step.error):
            # A count that falls back belongs to another estimator, whose line starts afresh.
            steps = [earlier for earlier in steps if earlier[0] < step.transitions]
            steps.append((step.transitions, step.log_bayes_factor, step.error))
    if not steps:
        return None
    x = [transitions for transitions, _, _ in steps]
    extreme = not 0.01 < posterior_probability(steps[-1][1], prior) < 0.99

    def height(log_factor: float) -> float:
        return log_factor / math.log(10) if extreme else posterior_probability(log_factor, prior)

    low, middle, high = ([height(value + z * error) for _, value, error in steps] for z in (-2, 0, 2))
    latest = Points(x[-1:], middle[-1:], y_interval=(low[-1:], high[-1:]))
    margin = 0.1 * (max(high) - min(low)) or 0.01
    y = Axis("log₁₀ Bayes factor" if extreme else name, range=(min(low) - margin, max(high) + margin))
    panel = Panel(
        [Band(x, low, high), Line(x, middle), latest],
        Axis("Steps of the simulation", range=(0, 1.04 * x[-1] + 1)),
        y,
    )
    return Chart(
        "Running estimate",
        [panel],
        caption="The band shows the 95% range of the computing error.",
        panel_height=200,
    )
