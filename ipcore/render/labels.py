"""Titles, legends and tick labels, shared by the Plotly and Matplotlib renderers."""

import math
import textwrap

from ipcore.render.chart import Chart, Mark
from ipcore.render.text import printable


def lines(text: str, width: int, most: int = 2) -> list[str]:
    """Wrap text into at most `most` lines of `width` characters, ending in an ellipsis if it is cut."""
    return textwrap.wrap(printable(text), width, max_lines=most, placeholder="…")


def title_lines(chart: Chart) -> list[list[str]]:
    """Return the lines of each panel's title, wrapped to the panel's width."""
    return [lines(panel.title, 84 // chart.columns) for panel in chart.panels]


def legend(chart: Chart) -> dict[str, Mark]:
    """Return the legend's entries: each name, with the first mark that has it."""
    entries: dict[str, Mark] = {}
    for panel in chart.panels:
        for mark in panel.marks:
            if mark.name:
                entries.setdefault(mark.name, mark)
    return entries


def y_title(chart: Chart, position: int) -> str:
    """Return a panel's y-axis title, or "" if the panel to its left has the same one."""
    title = chart.panels[position].y.title
    return "" if position % chart.columns and chart.panels[position - 1].y.title == title else title


def log_ticks(low: float, high: float) -> list[float]:
    """Return round tick values between the ends of a log axis, few enough not to overlap."""
    if high < 6 * low:  # nearly linear
        unit = 10.0 ** math.floor(math.log10((high - low) / 6))
        step = next(unit * size for size in (1, 2, 5, 10) if (high - low) / (unit * size) <= 8)
        return [float(f"{at * step:.12g}") for at in range(math.ceil(low / step), int(high / step) + 1)]
    steps = (1,) if high > 1000 * low else (1, 2, 5)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (float(f"{step}e{power}") for power in powers for step in steps)
    ticks = [value for value in values if low <= value <= high]
    return ticks[:: 1 + len(ticks) // 12]


def plain_number(value: float) -> str:
    """Format a tick value as 0.01 or 10,000. Only very small or very large values get an exponent."""
    if value <= 0 or not -5 < math.log10(value) < 7:
        return f"{value:g}"
    return f"{value:,.0f}" if value >= 1000 else f"{value:g}"
