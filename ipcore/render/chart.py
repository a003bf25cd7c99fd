"""What a chart shows, apart from the library that draws it. All text is plain: the renderers escape it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats

Numbers = Sequence[float] | Floats
Interval = tuple[Numbers, Numbers]  # the lower ends, and the upper ends

# Okabe and Ito's hues, which colour-blind readers tell apart, in shades that show on white and on black.
PALETTE = ("#1f83c4", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#858585")
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = range(len(PALETTE))
SHARE_INKS = (PALETTE[BLUE], "#b4b4b4", PALETTE[RED])  # of the parts of a bar: lower, none and higher


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """Marks of one name share one entry in the legend, and those without a name have none."""

    name: str = ""
    color: int = BLUE  # a position in PALETTE; it also picks the shape of points

    @property
    def ink(self) -> str:
        return PALETTE[self.color % len(PALETTE)]


@dataclass(frozen=True, eq=False)
class Line(Mark):
    x: Numbers
    y: Numbers
    dash: str = "solid"  # solid, dash, dot or dashdot
    faint: bool = False  # one of many


@dataclass(frozen=True, eq=False)
class Band(Mark):
    x: Numbers
    low: Numbers
    high: Numbers


@dataclass(frozen=True, eq=False)
class Points(Mark):
    x: Numbers
    y: Numbers
    x_interval: Interval | None = None
    y_interval: Interval | None = None
    faint: bool = False


@dataclass(frozen=True, eq=False)
class Bars(Mark):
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
    """`categories` label the positions 0, 1, ...; on a vertical axis the first is at the top."""

    title: str = ""
    log: bool = False
    range: tuple[float, float] | None = None  # in the units of the data, on a log axis too
    categories: tuple[str, ...] = ()
    ticks: bool = True
    beside: tuple[str, ...] = ()  # for each category of a vertical axis, text on the far side of the panel

    @property
    def limits(self) -> tuple[float, float] | None:
        return self.range or ((-0.6, len(self.categories) - 0.4) if self.categories else None)


@dataclass(frozen=True, eq=False)
class Panel:
    marks: Sequence[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    title: str = ""


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels fill the grid row by row. The title and caption are set by whoever shows the chart."""

    title: str
    panels: Sequence[Panel]
    columns: int = 1
    caption: str = ""
    panel_height: int = 320  # pixels on a screen

    @property
    def rows(self) -> int:
        return -(-len(self.panels) // self.columns)


def offsets(centres: Numbers, interval: Interval) -> tuple[Floats, Floats]:
    """How far each error bar reaches below and above its centre."""
    low, high, centre = (np.asarray(values, dtype=float) for values in (*interval, centres))
    return np.maximum(centre - low, 0), np.maximum(high - centre, 0)
