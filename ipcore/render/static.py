"""Draws a chart with Matplotlib, for print. It needs no browser, and avoids pyplot and its global state."""

import io
import threading
import warnings
from typing import Any, Literal

from matplotlib import font_manager, style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ipcore.render import labels
from ipcore.render.chart import Axis, Band, Bars, Chart, Line, Mark, Points, Rule, offsets

WIDTH = 6.3  # inches: the width of the text on an A4 page
_TALLEST = 8.4  # inches
_DASHES: dict[str, Any] = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_SYMBOLS = "osD^vPX"
_DRAWING = threading.Lock()  # Matplotlib's settings and fonts are shared, and two users may draw at once
# Matplotlib's own font, then common system fonts for the writing systems that it lacks.
_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Nirmala UI",
    "Arial Unicode MS",
)

# Set once, because `catch_warnings` is not safe in threads. A missing letter is drawn as a box.
warnings.filterwarnings("ignore", "Glyph .* missing")


def to_image(chart: Chart, kind: Literal["png", "svg", "pdf"] = "png", dpi: int = 600) -> bytes:
    """Return the chart as the bytes of an image file, without its title and caption."""
    buffer = io.BytesIO()
    fonts = [name for name in _FONTS if name in font_manager.get_font_names()]
    # Journals refuse the Type 3 fonts that Matplotlib puts in a PDF by default.
    with _DRAWING, style.context(["default", {"font.family": fonts, "pdf.fonttype": 42}]):
        _figure(chart).savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def _figure(chart: Chart) -> Figure:
    """Draw a chart, with its panels and legend, as a Matplotlib figure of the width of a page."""
    entries = labels.legend(chart)
    height = min(chart.rows * chart.panel_height / 115 + 0.3 * bool(entries), max(_TALLEST, 1.0 * chart.rows))
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    handles = {}
    for position, (panel, title) in enumerate(zip(chart.panels, labels.title_lines(chart), strict=True)):
        axes = figure.add_subplot(chart.rows, chart.columns, position + 1)
        for mark in panel.marks:
            handles[mark] = _draw(axes, mark)
        axes.set_title(_literal(title), fontsize=8.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        _format_axis(axes, "x", panel.x, panel.x.title)
        _format_axis(axes, "y", panel.y, labels.y_title(chart, position))
        for box in panel.boxes:
            axes.set_axis_off()
            axes.add_patch(Rectangle((box.x, box.y), box.width, box.height, fill=False, edgecolor="0.3"))
            axes.text(*box.centre, _literal(list(box.lines)), ha="center", va="center", fontsize=7.5)
    if entries:
        names = [_literal(labels.lines(name, 60)) for name in entries]
        widths = [len(name) + 8 for name in names]  # in characters, with the handle
        across = len(names) if sum(widths) <= 100 else max(100 // max(widths), 1)
        look: dict[str, Any] = {
            "loc": "outside upper center",
            "ncols": across,
            "frameon": False,
            "fontsize": 8,
        }
        # Matplotlib hides a label that starts with an underscore.
        figure.legend([handles[mark] for mark in entries.values()], [f" {name}" for name in names], **look)
    return figure


def _literal(lines: list[str]) -> str:
    """Join lines of text, escaping dollar signs so that Matplotlib reads no formula in them."""
    return "\n".join(lines).replace("$", r"\$")


def _format_axis(axes: Axes, which: Literal["x", "y"], axis: Axis, title: str) -> None:
    """Set the title, scale, limits, ticks and grid of a panel's x or y axis."""
    scale = axes.xaxis if which == "x" else axes.yaxis
    scale.set_label_text(_literal(labels.lines(title, 60)), fontsize=8)
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits[::-1] if which == "y" and axis.categories else axis.limits})
    if axis.categories:
        names = [_literal(labels.lines(name, 44 if which == "y" else 16)) for name in axis.categories]
        scale.set_ticks(range(len(names)), names)
    elif not axis.ticks:
        scale.set_ticks([])
    elif axis.log:
        scale.set_major_locator(ticker.FixedLocator(labels.log_ticks(*sorted(scale.get_view_interval()))))
        scale.set_major_formatter(lambda value, _: labels.plain_number(value))
        scale.set_minor_formatter(ticker.NullFormatter())
    else:
        scale.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        scale.set_major_formatter(lambda value, _: labels.plain_number(value))
    axes.tick_params(axis=which, labelsize=7.5)
    if not axis.beside:
        axes.grid(axis=which, color="0.92", linewidth=0.6)
    for at, text in enumerate(axis.beside):
        axes.text(1.02, at, _literal([text]), transform=axes.get_yaxis_transform(), va="center", fontsize=7.5)


def _draw(axes: Axes, mark: Mark) -> Any:
    """Draw a mark, and return its handle for the legend."""
    match mark:
        case Line(x, y, dash, faint):
            weight = {"linewidth": 0.6, "alpha": 0.4} if faint else {"linewidth": 1.4, "alpha": 1.0}
            line = axes.plot(x, y, color=mark.ink, linestyle=_DASHES[dash])[0]
            line.set(**weight)
            return line
        case Band(x, low, high):
            return axes.fill_between(x, low, high, color=mark.ink, alpha=mark.opacity, linewidth=0)
        case Points(x, y, x_interval, y_interval, faint):
            return axes.errorbar(
                x,
                y,
                xerr=x_interval and offsets(x, x_interval),
                yerr=y_interval and offsets(y, y_interval),
                fmt=_SYMBOLS[mark.color % len(_SYMBOLS)],
                color=mark.ink,
                markersize=3 if faint else 4.5,
                alpha=0.45 if faint else 1,
                elinewidth=1,
                capsize=2,
            )
        case Bars(positions, lengths, interval, horizontal, width):
            errors = {"xerr" if horizontal else "yerr": interval and offsets(lengths, interval)}
            look: dict[str, Any] = {"color": mark.ink, "error_kw": {"elinewidth": 1, "capsize": 2}, **errors}
            return (axes.barh if horizontal else axes.bar)(positions, lengths, width, **look)
        case Rule(axis, value, dash):
            across = axes.axvline if axis == "x" else axes.axhline
            return across(value, color=mark.ink, linestyle=_DASHES[dash], linewidth=1.3)
    raise TypeError(mark)
