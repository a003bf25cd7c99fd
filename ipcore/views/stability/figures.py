"""Independent runs: their scatter, their running estimates, and how their noise falls with length."""

import math

import numpy as np

from ipcore.analyses.stability.advice import root_law
from ipcore.analyses.stability.record import Stability
from ipcore.estimators import ESTIMATORS, METHODS
from ipcore.render.chart import GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.views.stability.advice import quantity

_DOTS = 200  # of each row
_NO_NOISE = 1e-12
_LENGTH = "Chain length (transitions)"


def _color(method: str) -> int:
    return (METHODS.index(method) - 1) % len(METHODS)


def _accurate(record: Stability, x: tuple[float, float]) -> list[Mark]:
    if record.reference.usable is None:
        return []
    value, wanted = record.scale.of(record.reference.usable)[0], record.wanted_error
    band = Band(x, [value - wanted] * 2, [value + wanted] * 2, name=f"Within ± {wanted:g}", color=GREY)
    return [band, Rule("y", value, name="Accurate value", color=GREY)]


def _axis(record: Stability, values: list[float]) -> Axis:
    """A range that holds the accurate value too."""
    if accurate := record.reference.usable:
        values = [*values, record.scale.of(accurate)[0]]
    margin = 1.2 * record.wanted_error + 0.06 * (max(values) - min(values))
    low, high = min(values) - margin, max(values) + margin
    title = quantity(record)
    ends = (low, high) if record.on_logs else (max(low, -0.004), min(high, 1.004))
    return Axis(title[0].upper() + title[1:], range=ends)


def spread_chart(record: Stability) -> Chart | None:
    """None until some length has two runs."""
    if not record.rows:
        return None
    width, values = 0.8 / len(record.methods), list[float]()
    marks = _accurate(record, (-0.6, len(record.lengths) - 0.4))
    for method, rows in record.by_method.items():
        shift, color = width * (record.methods.index(method) + 0.5) - 0.4, _color(method)
        x = np.array([record.lengths.index(row.length) + shift for row in rows])
        for centre, row in zip(x, rows, strict=True):
            dots = row.estimates[:_DOTS]
            # Each run keeps its place while the others come in.
            scatter = np.linspace(-0.3, 0.1, min(record.repeats, _DOTS))[: len(dots)] * width
            marks.append(Points(centre + scatter, dots, faint=True, color=color))
            values += row.estimates
        mean, sd = np.array([(row.mean, row.sd) for row in rows]).T
        bars, name = (mean - sd, mean + sd), ESTIMATORS[method].label
        marks.append(Points(x + 0.22 * width, mean, y_interval=bars, name=name, color=color))
    x_axis = Axis(_LENGTH, categories=tuple(f"{length:,}" for length in record.lengths))
    caption = (
        "Each small mark is one run on the same data, and the large ones are the mean ± 1 SD. Scatter is "
        "noise, which a longer chain cures; a mean that stays off the accurate value is bias."
    )
    panel = Panel(marks, x_axis, _axis(record, values))
    return Chart("The answers of independent runs, by chain length", [panel], 1, caption, 320)


def fan_chart(record: Stability) -> Chart | None:
    """None where no run gave estimates on its way."""
    panels = []
    for method, rows in record.by_method.items():
        if traces := [np.array(trace).T for trace in rows[-1].traces if len(trace) > 1]:
            span = (0.0, 1.02 * max(x[-1] for x, _ in traces))
            marks = [
                *(Line(x, y, faint=True, color=_color(method)) for x, y in traces),
                *_accurate(record, span),
            ]
            y_axis = _axis(record, [value for _, y in traces for value in y])
            panels.append(
                Panel(marks, Axis("Transitions so far", range=span), y_axis, ESTIMATORS[method].label)
            )
    if not panels:
        return None
    caption = "Each line is one run of the longest length, as it grows."
    return Chart("Running estimates", panels, min(len(panels), 2), caption, 320 if len(panels) <= 2 else 250)


def noise_chart(record: Stability) -> Chart | None:
    """None where the runs did not differ."""
    marks: list[Mark] = []
    heights = [record.wanted_error]
    for method, rows in record.by_method.items():
        if noisy := [row for row in rows if row.sd > _NO_NOISE]:
            length, sd, error = np.array([(row.length, row.sd, row.sd_error) for row in noisy]).T
            ends, reach = np.array([length[0] / 1.5, length[-1] * 1.5]), np.exp(2 * error / sd)
            name, color = ESTIMATORS[method].label, _color(method)
            marks.append(Line(ends, root_law(noisy)[0] / np.sqrt(ends), "dot", color=color))
            marks.append(Points(length, sd, y_interval=(sd / reach, sd * reach), name=name, color=color))
            heights += sd.tolist()
    if not marks:
        return None
    marks.append(Rule("y", record.wanted_error, name="Wanted error", color=GREY))
    room = max(math.exp(2 / math.sqrt(2 * record.repeats - 2)), 1.3) * 1.15
    y_axis = Axis("SD between runs", log=True, range=(min(heights) / room, max(heights) * room))
    x_axis = Axis(_LENGTH, log=True, range=(record.lengths[0] / 1.5, record.lengths[-1] * 1.5))
    caption = (
        "Pure noise follows the dotted line: a chain 100 times as long has a tenth of the scatter. Bars are "
        "95% intervals."
    )
    return Chart("Noise against length", [Panel(marks, x_axis, y_axis)], caption=caption)
