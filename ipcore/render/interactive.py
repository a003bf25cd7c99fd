"""Draws a chart with Plotly, for the page and the HTML report, on a light or a dark background."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ipcore.render import labels
from ipcore.render.chart import Axis, Band, Bars, Chart, Interval, Line, Mark, Numbers, Points, Rule, offsets

# The buttons are listed because Plotly's defaults include one that uploads the data to its cloud.
CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    "toImageButtonOptions": {"scale": 3},
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")
_GRID = "rgba(128,128,128,0.18)"
_FRAME = "rgba(128,128,128,0.7)"
_NARROW = 62  # the characters in a line on a phone


def literal(text: str, width: int = 60) -> str:
    """Wrap text, and escape it so that Plotly reads no tag, template or formula in it."""
    escaped = (html.escape(line, quote=False) for line in labels.lines(text, width))
    return "<br>".join(escaped).replace("%", "&#37;").replace("$", "&#36;")


def to_plotly(chart: Chart) -> go.Figure:
    """Return the chart as a Plotly figure, without its title and caption. Show it with `CONFIG`."""
    entries, title_rows = labels.legend(chart), max(map(len, labels.title_lines(chart)))
    above = 8 + 18 * title_rows
    below = 62 if any(panel.x.title for panel in chart.panels) else 42
    height = chart.rows * chart.panel_height
    beside = max((len(text) + 1 for panel in chart.panels for text in panel.y.beside), default=0)
    # A bare template, which the page's theme fills with its own text colours.
    figure = go.Figure(layout={"template": {"layout": {"font": {"size": 12}}}})
    figure.set_subplots(
        chart.rows,
        chart.columns,
        horizontal_spacing=0.22 / chart.columns,
        vertical_spacing=min((above + below) / height, 0.6 / chart.rows),
    )
    for position, panel in enumerate(chart.panels):
        suffix = str(position + 1) if position else ""
        x, y = f"x{suffix}", f"y{suffix}"
        figure.layout[f"xaxis{suffix}"].update(_axis(panel.x, panel.x.title, vertical=False))
        figure.layout[f"yaxis{suffix}"].update(_axis(panel.y, labels.y_title(chart, position), vertical=True))
        for mark in panel.marks:
            entry = {
                "name": literal(mark.name),
                "legendgroup": mark.name,
                "showlegend": mark in entries.values(),
            }
            if isinstance(mark, Rule):
                figure.add_shape(_shape(mark, x, y) | entry)
            else:
                figure.add_trace(_trace(mark) | entry | {"xaxis": x, "yaxis": y})
        for at, text in enumerate(panel.y.beside):
            place = {"xref": f"{x} domain", "yref": y, "x": 1, "y": at, "xanchor": "left", "xshift": 8}
            figure.add_annotation(text=literal(text), showarrow=False, **place)
        for box in panel.boxes:
            figure.update_layout({f"{name}axis{suffix}": {"visible": False} for name in "xy"})
            corners = {"x0": box.x, "x1": box.x + box.width, "y0": box.y, "y1": box.y + box.height}
            figure.add_shape(type="rect", xref=x, yref=y, line={"color": _FRAME, "width": 1.5}, **corners)
            text, (across, down) = "<br>".join(literal(line, 200) for line in box.lines), box.centre
            figure.add_annotation(text=text, showarrow=False, xref=x, yref=y, x=across, y=down)
        if panel.title:
            place = {"xref": f"{x} domain", "yref": f"{y} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
            text = literal(panel.title, 84 // chart.columns)
            figure.add_annotation(text=text, showarrow=False, font_size=13, **place)
    figure.update_layout(
        height=height + 36 * bool(entries),
        margin={"l": 10, "r": 12 + 7 * beside, "t": above + 36 * bool(entries), "b": 10, "pad": 0},
        paper_bgcolor="rgba(0,0,0,0)",
        plot_bgcolor="rgba(0,0,0,0)",
        showlegend=bool(entries),
        legend={
            "orientation": "h",
            "x": 0,
            "y": 1 + (above + 6) / (height - above - below),
            "yanchor": "bottom",
        },
        barmode="overlay",
    )
    if beside and len(chart.panels) == 1:
        _add_narrow_layout(figure.layout, chart.panels[0].y)
    return figure


def _add_narrow_layout(layout: go.Layout, rows: Axis) -> None:
    """Store in a forest plot the changes that fit it to a narrow screen, and those that undo them.

    On a narrow screen each row's name and numbers stand above its interval, which then has the whole width.
    pages/frame/access.js applies the changes, because only the browser knows its width. The page fixes a
    figure's height, so the rows get room for those lines at every width.
    """
    texts = [
        f"<b>{literal(name, _NARROW)}</b>{'  ' if len(name + text) < _NARROW - 4 else '<br>'}"
        + literal(text, _NARROW)
        for name, text in zip(rows.categories, rows.beside, strict=True)
    ]
    layout.height += 14 * len(texts) * max(text.count("<br>") for text in texts)
    place = {"xref": "x domain", "yref": "y", "x": 0, "xanchor": "left", "yanchor": "bottom", "yshift": 5}
    look = {"align": "left", "showarrow": False, "borderpad": 0, "font": {"size": 11}}
    above = [{"text": text, "y": at, **place, **look} for at, text in enumerate(texts)]
    beside = [note.to_plotly_json() for note in layout.annotations]
    changes = {
        "annotations": (above + beside[len(above) :], beside),
        "margin.r": (12, layout.margin.r),
        "yaxis.automargin": (False, True),
        "yaxis.showticklabels": (False, True),
        "yaxis.showline": (False, True),
        "yaxis.range": ((len(above) - 0.7, -0.9), layout.yaxis.range),
    }
    layout.meta = {
        width: {key: values[at] for key, values in changes.items()}
        for at, width in enumerate(("narrow", "wide"))
    }


def to_div(chart: Chart) -> str:
    """Return the chart as an HTML fragment, for a page that has already loaded plotly.js."""
    figure = to_plotly(chart)
    size = f"{figure.layout.height}px"
    return figure.to_html(config=CONFIG, include_plotlyjs=False, full_html=False, default_height=size)


def _axis(axis: Axis, title: str, vertical: bool) -> dict[str, Any]:
    """Return Plotly's layout settings for an axis."""
    look: dict[str, Any] = {
        "title": {"text": literal(title), "standoff": 10},
        "type": "log" if axis.log else "linear",
        "showticklabels": axis.ticks,
        "showgrid": axis.ticks and not axis.beside,
        "gridcolor": _GRID,
        "showline": True,
        "linecolor": _FRAME,
        "zeroline": False,
        "automargin": True,
    }
    if axis.limits:
        limits = np.log10(axis.limits).tolist() if axis.log else list(axis.limits)
        look["range"] = limits[::-1] if vertical and axis.categories else limits
    if axis.categories:
        names = [literal(name, 44 if vertical else 16) for name in axis.categories]
        look |= {"tickvals": list(range(len(names))), "ticktext": names}
    elif axis.log and axis.limits:
        ticks = labels.log_ticks(*axis.limits)
        look |= {"tickvals": ticks, "ticktext": list(map(labels.plain_number, ticks))}
    return look | ({"tickformat": ",.10~g", "nticks": 6} if axis.log else {})


def _shape(rule: Rule, x: str, y: str) -> dict[str, Any]:
    """Return a reference line as a Plotly shape, in the panel whose axes are named `x` and `y`."""
    if rule.axis == "x":
        place = {"xref": x, "x0": rule.value, "x1": rule.value, "yref": f"{y} domain", "y0": 0, "y1": 1}
    else:
        place = {"yref": y, "y0": rule.value, "y1": rule.value, "xref": f"{x} domain", "x0": 0, "x1": 1}
    return {"type": "line", "line": {"color": rule.ink, "dash": rule.dash, "width": 2}, "opacity": 1, **place}


def _values(numbers: Numbers) -> list[float]:
    return np.asarray(numbers, dtype=float).tolist()


def _error_bars(centres: Numbers, interval: Interval | None, color: str) -> dict[str, Any]:
    """Plotly's description of error bars that span the intervals."""
    if interval is None:
        return {}
    below, above = offsets(centres, interval)
    return {
        "array": _values(above),
        "arrayminus": _values(below),
        "color": color,
        "thickness": 1.5,
        "width": 4,
    }


def _trace(mark: Mark) -> dict[str, Any]:
    """Return the Plotly trace for any mark other than a `Rule`."""
    look: dict[str, Any]
    hover = {"hovertemplate": f"%{{x:,.3~g}}, %{{y:,.3~g}}<extra>{literal(mark.name)}</extra>"}
    match mark:
        case Line(x, y, dash, faint):
            line = {"color": mark.ink, "dash": dash, "width": 1 if faint else 2.2}
            look = {"mode": "lines", "line": line, "opacity": 0.6 if faint else 1}
            return {"x": _values(x), "y": _values(y), **look, **hover}
        case Band(x, low, high):
            outline = {"x": _values(x) + _values(x)[::-1], "y": _values(high) + _values(low)[::-1]}
            look = {"mode": "none", "fill": "toself", "fillcolor": mark.ink, "opacity": mark.opacity}
            return {**outline, **look, "hoverinfo": "skip"}
        case Points(x, y, x_interval, y_interval, faint):
            marker = {
                "color": mark.ink,
                "size": 6 if faint else 9,
                "symbol": _SYMBOLS[mark.color % len(_SYMBOLS)],
            }
            errors = {
                "error_x": _error_bars(x, x_interval, mark.ink),
                "error_y": _error_bars(y, y_interval, mark.ink),
            }
            look = {"mode": "markers", "marker": marker, "opacity": 0.6 if faint else 1}
            return {"x": _values(x), "y": _values(y), **look, **errors, **hover}
        case Bars(positions, lengths, interval, horizontal, width):
            along, across = ("x", "y") if horizontal else ("y", "x")
            return {
                "type": "bar",
                "orientation": "h" if horizontal else "v",
                across: _values(positions),
                along: _values(lengths),
                f"error_{along}": _error_bars(lengths, interval, "#858585"),
                "width": width,
                "marker": {"color": mark.ink},
                "hovertemplate": f"%{{{along}:,.3~g}}<extra>{literal(mark.name)}</extra>",
            }
    raise TypeError(mark)
