"""A result as it was shown when it was saved: its JSON, its text and its charts. This suits any analysis."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from ipcore.render import chart, document
from ipcore.storage import schema
from ipcore.storage.archive import Folder, Members, json_text, validated


@dataclass(frozen=True, eq=False)
class Published:
    """What a result printed, and what it put into a report."""

    command: str  # the name of the analysis, as on the command line
    json: Mapping[str, Any]
    summary: document.Document
    report: document.Document


_SAVED_AS: dict[type, type[Struct]] = {
    Published: schema.Published,
    document.Document: schema.Document,
    document.Heading: schema.Heading,
    document.Paragraph: schema.Paragraph,
    document.Facts: schema.Facts,
    document.ResultTable: schema.ResultTable,
    document.Figure: schema.Figure,
    chart.Chart: schema.Chart,
    chart.Panel: schema.Panel,
    chart.Box: schema.Box,
    chart.Axis: schema.Axis,
    chart.Line: schema.Line,
    chart.Band: schema.Band,
    chart.Points: schema.Points,
    chart.Bars: schema.Bars,
    chart.Rule: schema.Rule,
}
_OPENED_AS = {saved: kind for kind, saved in _SAVED_AS.items()}


def write_published(published: Published) -> Members:
    """Return the member published.json."""
    return {schema.PUBLISHED: json_text(_saved(published))}


def read_published(folder: Folder) -> Published:
    """Read published.json from the folder of a result."""
    return _opened(validated(folder.json(schema.PUBLISHED), schema.Published, schema.PUBLISHED))


def _saved(value: Any) -> Any:
    """Return any part of a document with each object replaced by its record in `schema`."""
    if record := _SAVED_AS.get(type(value)):
        return record(**{key: _saved(getattr(value, key)) for key in record.__struct_fields__})
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return tuple(_saved(float(item) if isinstance(item, Real | np.bool_) else item) for item in value)
    return str(float(value)) if isinstance(value, float) and not math.isfinite(value) else value


def _opened(value: Any) -> Any:
    """Reverse `_saved`."""
    if isinstance(value, Struct):
        return _OPENED_AS[type(value)](**{key: _opened(item) for key, item in asdict(value).items()})
    if isinstance(value, tuple):
        return tuple(map(_opened, value))
    return float(value) if isinstance(value, schema.Coordinate) else value
