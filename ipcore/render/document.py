"""What a result says, apart from the medium. All text is plain: the renderers escape it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal

import numpy as np

from ipcore.render.chart import Chart


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "lead", "small", "warning", "code"] = "plain"
    cites: Sequence[str] = ()  # titles of tables and figures, whose numbers a report adds to the text


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table. The first `labels` columns hold words and are set left; the others are set right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    title: str = ""  # a report numbers the tables that have one
    # For each row, the parts of a whole that its last cells give in figures. They are drawn as one bar.
    shares: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Figure:
    chart: Chart


Block = Heading | Paragraph | Facts | Grid | Figure

DATA = Heading("Data")  # a report knows the summary of the data by it


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    appendix: Sequence[Block] = ()  # computing details, which a report gathers at its end


def strict(value: Any) -> Any:
    """The same value in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
