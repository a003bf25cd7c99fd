"""Describes a chart independently of the library that draws it.

All text is plain: the renderers escape it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats

Numbers = Sequence[float] | Floats
Interval = tuple[Numbers, Numbers]  # the lower ends, and the upper ends

# Okabe and Ito's hues, which colour-blind readers tell apart, in shades that show on white and on black.
PALETTE = ("#1f83c4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#858585")
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = range(len(PALETTE))
SHARE_INKS = (PALETTE[BLUE], "#b4b4b4", PALETTE[RED])  # a stacked bar's parts: lower, no effect, higher


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """The base class of everything that is drawn in a panel.

    Marks with the same name share one legend entry, and marks without a name have none.
    """

    name: str = ""
    color: int = BLUE  # a position in PALETTE; it also picks the shape of points

    @property
    def ink(self) -> str:
        """The mark's colour as a hexadecimal code."""
        return PALETTE[self.color % len(PALETTE)]


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """A curve through the points (x, y)."""

    x: Numbers
    y: Numbers
    dash: str = "solid"  # solid, dash, dot or dashdot
    faint: bool = False  # drawn thin and pale, as one of many


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """A shaded region between the curves `low` and `high`."""

    x: Numbers
    low: Numbers
    high: Numbers

    @property
    def opacity(self) -> float:
        """Strong for a named, coloured band, whose area is to be read. Any other is a pale background."""
        return 0.85 if self.name and self.color != GREY else 0.18


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Markers at (x, y), with optional error bars in either direction."""

    x: Numbers
    y: Numbers
    x_interval: Interval | None = None
    y_interval: Interval | None = None
    faint: bool = False


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Bars from zero, centred at `positions`, with optional error bars on their lengths."""

    positions: Numbers
    lengths: Numbers
    interval: Interval | None = None
    horizontal: bool = False
    width: float = 0.7


@dataclass(frozen=True, eq=False)
class Rule(Mark):
    """A reference line across the panel, at `value` on the axis "x" or "y"."""

    axis: str
    value: float
    dash: str = "dash"


@dataclass(frozen=True)
class Axis:
    """An axis of a panel.

    `categories` label the positions 0, 1, ...; on a vertical axis the first is at the top.
    """

    title: str = ""
    log: bool = False
    range: tuple[float, float] | None = None  # in the units of the data, on a log axis too
    categories: tuple[str, ...] = ()
    ticks: bool = True
    beside: tuple[str, ...] = ()  # for each category of a vertical axis, text to the right of the panel

    @property
    def limits(self) -> tuple[float, float] | None:
        """The range to draw: the one given, or one that fits the categories, or None to fit the data."""
        return self.range or ((-0.6, len(self.categories) - 0.4) if self.categories else None)


@dataclass(frozen=True)
class Box:
    """A framed rectangle from the corner (x, y), with lines of text at its centre."""

    x: float
    y: float
    width: float
    height: float
    lines: tuple[str, ...]

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2


@dataclass(frozen=True, eq=False)
class Panel:
    """One plot within a chart: its marks and its two axes. With boxes it is a diagram, and shows no axes."""

    marks: Sequence[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    title: str = ""
    boxes: Sequence[Box] = ()


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure of one or more panels, which fill a grid row by row.

    The title and caption are not drawn in the image: the page or report prints them next to it.
    """

    title: str
    panels: Sequence[Panel]
    columns: int = 1
    caption: str = ""
    panel_height: int = 320  # pixels on a screen

    @property
    def rows(self) -> int:
        return -(-len(self.panels) // self.columns)


def offsets(centres: Numbers, interval: Interval) -> tuple[Floats, Floats]:
    """Return the distances from each centre down to its interval's lower end, and up to its upper end."""
    low, high, centre = (np.asarray(values, dtype=float) for values in (*interval, centres))
    return np.maximum(centre - low, 0), np.maximum(high - centre, 0)
