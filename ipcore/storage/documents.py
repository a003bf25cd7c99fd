"""A result as it was published: its JSON, and its words and charts as plain data. Any analysis fits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipcore.render import chart, document
from ipcore.render.document import Document
from ipcore.storage.shapes import (
    FLAG,
    NUMBER,
    OBJECT,
    TEXT,
    TEXTS,
    Fields,
    Shape,
    array,
    number,
    one_of,
    optional,
    record,
    tagged,
    whole,
)


@dataclass(frozen=True, eq=False)
class Published:
    command: str
    json: Mapping[str, Any]
    summary: Document
    report: Document


def _alike(*sequences: Any) -> bool:
    return len({len(each) for each in sequences}) <= 1


def _mark_fits(mark: chart.Mark) -> bool:
    """Whether all its coordinates are equally many."""
    series: list[tuple] = []
    for value in vars(mark).values():
        if isinstance(value, tuple):
            series += value if value and isinstance(value[0], tuple) else [value]
    return _alike(*series)


_NOT_FINITE = ("inf", "-inf", "nan")  # JSON has no such numbers, so they are written as text
_VALUE = Shape(
    lambda value: float(value if value in _NOT_FINITE else NUMBER.read(value)),
    lambda value: float(value) if math.isfinite(value) else str(float(value)),
)
_VALUES = array(_VALUE, most=1_000_000)
_INTERVAL = optional(array(_VALUES, 2, 2))
_DASH = one_of("solid", "dash", "dot", "dashdot")
_STYLE = {"name": TEXT, "color": whole(0, 10_000)}

MARKS = {
    "line": Fields(chart.Line, {"x": _VALUES, "y": _VALUES}, _STYLE | {"dash": _DASH, "faint": FLAG}),
    "band": Fields(chart.Band, {"x": _VALUES, "low": _VALUES, "high": _VALUES}, _STYLE),
    "points": Fields(
        chart.Points,
        {"x": _VALUES, "y": _VALUES},
        _STYLE | {"x_interval": _INTERVAL, "y_interval": _INTERVAL, "faint": FLAG},
    ),
    "bars": Fields(
        chart.Bars,
        {"positions": _VALUES, "lengths": _VALUES},
        _STYLE | {"interval": _INTERVAL, "horizontal": FLAG, "width": NUMBER},
    ),
    "rule": Fields(chart.Rule, {"axis": one_of("x", "y"), "value": _VALUE}, _STYLE | {"dash": _DASH}),
}
_AXIS = record(
    chart.Axis,
    {},
    {
        "title": TEXT,
        "log": FLAG,
        "range": optional(array(_VALUE, 2, 2)),
        "categories": TEXTS,
        "ticks": FLAG,
        "beside": TEXTS,
    },
)
_PANEL = record(
    chart.Panel,
    {"marks": array(tagged(MARKS).where(_mark_fits), most=5000)},
    {"x": _AXIS, "y": _AXIS, "title": TEXT},
)
_CHART = record(
    chart.Chart,
    {"title": TEXT, "panels": array(_PANEL, 1, 200)},
    {"columns": whole(1, 20), "caption": TEXT, "panel_height": whole(1, 20_000)},
)
BLOCKS = {
    "heading": Fields(document.Heading, {"text": TEXT}),
    "paragraph": Fields(
        document.Paragraph,
        {"text": TEXT},
        {"style": one_of("plain", "lead", "small", "warning", "code"), "cites": TEXTS},
    ),
    "facts": Fields(document.Facts, {"rows": array(array(TEXT, 2, 2))}),
    "grid": Fields(
        document.ResultTable,
        {"header": array(TEXT, 1, 1000), "rows": array(TEXTS)},
        {
            "caption": TEXT,
            "labels": whole(0, 1000),
            "title": TEXT,
            "shares": array(array(number(0, 1.001), 3, 3)),
        },
    ),
    "figure": Fields(document.Figure, {"chart": _CHART}),
}
_BLOCK = tagged(BLOCKS).where(
    lambda block: (
        not isinstance(block, document.ResultTable)
        or (_alike(block.header, *block.rows) and _alike(block.rows, block.shares or block.rows))
    )
)
_DOCUMENT = record(
    Document, {"title": TEXT, "blocks": array(_BLOCK, most=1000)}, {"appendix": array(_BLOCK, most=1000)}
)

PUBLISHED = record(Published, {"command": TEXT, "json": OBJECT, "summary": _DOCUMENT, "report": _DOCUMENT})
