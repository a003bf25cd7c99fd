"""Repeated runs: their spread, their running estimates, and how their noise falls with length."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ipcore.analyses.stability.advice import root_law
from ipcore.analyses.stability.rows import Row
from ipcore.options import METHODS
from ipcore.render.chart import GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule

if TYPE_CHECKING:
    from ipcore.analyses.stability.result import Stability

_DOTS = 200  # of each row


def _color(method: str) -> int:
    return (METHODS.index(method) - 1) % len(METHODS)


def _accurate(result: "Stability", x: tuple[float, float]) -> list[Mark]:
    if result.reference.usable is None:
        return []
    value, error = result.scale.of(result.reference.usable)
    band = Band(x, [value - 2 * error] * 2, [value + 2 * error] * 2, color=GREY)
    return [band, Rule("y", value, name="Accurate value", color=GREY)]


def _axis(result: "Stability", values: list[float]) -> Axis:
    """A range that holds the accurate value too."""
    scale, accurate = result.scale, result.reference.usable
    values = [*values, scale.of(accurate)[0]] if accurate else values
    margin = 0.005 + 0.06 * (max(values) - min(values))
    low, high = scale.ends
    return Axis(scale.label, range=(max(min(values) - margin, low), min(max(values) + margin, high)))


def _rows(result: "Stability") -> list[Row]:
    return [row for rows in result.by_method.values() for row in rows]


def spread_chart(result: "Stability") -> Chart | None:
    """None until some length has two runs."""
    if not result.rows:
        return None
    lengths = sorted({row.length for row in result.rows})
    width = 0.8 / len(result.by_method)
    marks = _accurate(result, (-0.6, len(lengths) - 0.4))
    for position, (method, rows) in enumerate(result.by_method.items()):
        x = np.array([lengths.index(row.length) - 0.4 + width * (position + 0.5) for row in rows])
        for centre, row in zip(x, rows, strict=True):
            dots = row.estimates[:_DOTS]
            scatter = np.linspace(-0.3, 0.1, len(dots)) * width
            marks.append(Points(centre + scatter, dots, faint=True, color=_color(method)))
        mean, sd = np.array([(row.mean, row.sd) for row in rows]).T
        bars = (mean - sd, mean + sd)
        marks.append(Points(x + 0.22 * width, mean, y_interval=bars, name=method, color=_color(method)))
    x_axis = Axis("Chain length", categories=tuple(f"{length:,}" for length in lengths))
    panel = Panel(marks, x_axis, _axis(result, [value for row in _rows(result) for value in row.estimates]))
    caption = (
        "Each small mark is one run, and the large ones are the mean ± 1 SD. Scatter is noise; a mean that "
        "stays off the accurate value is bias."
    )
    return Chart("The spread of the repeats", [panel], caption=caption, panel_height=360)


def fan_chart(result: "Stability") -> Chart | None:
    """None where no run gave estimates on its way."""
    fans = {
        method: [np.array(trace).T for trace in rows[-1].traces if len(trace) > 1]
        for method, rows in result.by_method.items()
    }
    fans = {method: traces for method, traces in fans.items() if traces}
    if not fans:
        return None
    panels = []
    for method, traces in fans.items():
        span = (0.0, 1.02 * max(x[-1] for x, _ in traces))
        lines = [Line(x, y, faint=True, color=_color(method)) for x, y in traces]
        y_axis = _axis(result, [value for _, y in traces for value in y])
        panels.append(
            Panel([*lines, *_accurate(result, span)], Axis("Transitions", range=span), y_axis, method)
        )
    caption = "Each line is one run of the longest length, as it grows. Each panel has its own scale."
    return Chart("Running estimates", panels, min(len(panels), 2), caption, 320 if len(panels) <= 2 else 250)


def noise_chart(result: "Stability") -> Chart | None:
    """None where the repeats did not differ."""
    marks: list[Mark] = []
    for method, rows in result.by_method.items():
        if noisy := [row for row in rows if row.sd > 1e-12]:
            length, sd, error = np.array([(row.length, row.sd, row.sd_error) for row in noisy]).T
            ends, reach = np.array([length[0] / 1.5, length[-1] * 1.5]), np.exp(2 * error / sd)
            marks.append(Line(ends, root_law(noisy)[0] / np.sqrt(ends), "dot", color=_color(method)))
            marks.append(
                Points(length, sd, y_interval=(sd / reach, sd * reach), name=method, color=_color(method))
            )
    if not marks:
        return None
    wanted = result.wanted_error
    heights = [wanted, *(row.sd for row in _rows(result) if row.sd > 1e-12)]
    room = max(math.exp(2 / math.sqrt(2 * result.repeats - 2)), 1.3) * 1.15
    y_axis = Axis(f"SD of {result.scale.name}", log=True, range=(min(heights) / room, max(heights) * room))
    marks.append(Rule("y", wanted, name="Wanted precision", color=GREY))
    caption = "The dotted lines fall as 1/√T, as pure noise does. Bars are two errors either side."
    lengths = [row.length for row in result.rows]
    x_axis = Axis("Chain length, T", log=True, range=(min(lengths) / 1.5, max(lengths) * 1.5))
    return Chart("Noise against length", [Panel(marks, x_axis, y_axis)], caption=caption)
