"""How one covariate enters a model: its columns in the design matrix, and what each coefficient compares.

Another way to enter a model is one more class with these methods, added to `Coding`.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ipcore.core.arrays import Floats
from ipcore.table.phrases import listed, number_text


class Comparison(NamedTuple):
    """What one coefficient compares: every subject at `level`, or raised by `shift`, against the baseline."""

    name: str  # with the column's own name, as in "stage = 3 vs 1"
    label: str  # in the user's words, as in "Stage: III vs I"
    level: str | None = None
    shift: float = 0.0  # in the covariate's own units


@dataclass(frozen=True)
class Linear:
    """A measurement with one slope. Its values are the measurement itself."""

    kind: ClassVar[str] = "numeric"
    per: float = 1.0  # the coefficient is for this many units

    def columns(self, values: Floats) -> list[Floats]:
        """Return its one column in a design matrix, in units of `per`."""
        return [values / self.per]

    def column_names(self, name: str, labelled: bool = False) -> list[str]:
        """Return the name of each column in a design matrix, given the covariate's name or label."""
        return [name]

    def comparisons(self, name: str, label: str) -> list[Comparison]:
        """Return what the coefficient compares: values that are `per` units apart."""
        plain, grouped = ("unit", "unit") if self.per == 1 else (f"{self.per:.10g}", f"{self.per:,.10g}")
        return [Comparison(f"{name}, per {plain}", f"{label}, per {grouped}", shift=self.per)]

    def describe(self, values: Floats) -> str:
        """Return the coding in words, with the range of the values."""
        return f"numeric, from {values.min():g} to {values.max():g}"


@dataclass(frozen=True)
class Factor:
    """Categories, with an indicator for each level except the reference.

    The covariate's values are positions in `levels`.
    """

    kind: ClassVar[str] = "categorical"
    levels: tuple[str, ...]
    reference: str
    level_labels: Mapping[str, str] = field(default_factory=dict)  # the user's words for some of the levels

    def label(self, level: str) -> str:
        """Return the user's words for a level, or else the level itself."""
        return self.level_labels.get(level, level)

    def columns(self, values: Floats) -> list[Floats]:
        """Return its indicator columns in a design matrix."""
        return [np.asarray(values == self.levels.index(level), float) for level in self._compared]

    def column_names(self, name: str, labelled: bool = False) -> list[str]:
        """Return the name of each indicator. With `labelled`, levels are in the user's words."""
        levels = map(self.label, self._compared) if labelled else self._compared
        return [f"{name} {level}" if level[0] in "<>≤≥" else f"{name} = {level}" for level in levels]

    def comparisons(self, name: str, label: str) -> list[Comparison]:
        """Return what each coefficient compares: one level with the reference."""
        return [
            Comparison(
                f"{column} vs {self.reference}",
                f"{label}: {self.label(level)} vs {self.label(self.reference)}",
                level,
            )
            for column, level in zip(self.column_names(name), self._compared, strict=True)
        ]

    def describe(self, values: Floats) -> str:
        """Return the coding in words, with the levels and the reference."""
        levels = (self.label(level) + " (reference)" * (level == self.reference) for level in self.levels)
        return f"categorical: {'; '.join(levels)}"

    @property
    def _compared(self) -> list[str]:
        return [level for level in self.levels if level != self.reference]


@dataclass(frozen=True)
class Spline:
    """A measurement with a restricted cubic spline: cubic between the knots, and linear beyond the outer two.

    Its values are the measurement itself. The basis is cardinal: each column is 1 at one of the `nodes`, and
    0 at the others and at the reference value. A coefficient therefore compares its node with the reference,
    as that of a factor compares two levels, and the columns are far less collinear than truncated powers.
    """

    kind: ClassVar[str] = "spline"
    knots: tuple[float, ...]  # at least three, in increasing order
    reference: float
    percentiles: tuple[float, ...] = ()  # at which the knots were placed; empty if the user gave them

    @functools.cached_property
    def nodes(self) -> list[float]:
        """The rounded knots, without the one for which the reference value can best stand."""
        nodes = [self.rounded(knot) for knot in self.knots]
        del nodes[np.abs(self._cardinal(nodes, np.array([self.reference]))).argmax()]
        return nodes

    def rounded(self, value: float, digits: int = 2) -> float:
        """Round a value to the decimals that show so many digits of the least distance between knots."""
        return round(float(value), max(digits - 1 - math.floor(math.log10(np.diff(self.knots).min())), 0))

    def columns(self, values: Floats) -> list[Floats]:
        """Return its columns in a design matrix, which are one fewer than the knots."""
        # Equal values get equal rows, and zeros are exact, so that rounding cannot hide an aliased column.
        distinct, of_row = np.unique(values, return_inverse=True)
        basis = self._cardinal([self.reference, *self.nodes], distinct).T[1:]
        return list(np.where(np.abs(basis) < 1e-12, 0.0, basis)[:, of_row])

    def column_names(self, name: str, labelled: bool = False) -> list[str]:
        """Return the name of each column, such as "age = 60 vs 45"."""
        return [self.comparison(name, name, node).name for node in self.nodes]

    def comparisons(self, name: str, label: str) -> list[Comparison]:
        """Return what each coefficient compares: one node with the reference value."""
        return [self.comparison(name, label, node) for node in self.nodes]

    def comparison(self, name: str, label: str, value: float) -> Comparison:
        """Return the words for the comparison of any value with the reference value."""
        pair = f"{number_text(value)} vs {number_text(self.reference)}"
        return Comparison(f"{name} = {pair}", f"{label}: {pair}")

    def describe(self, values: Floats) -> str:
        """Return the coding in words, with the range of the values."""
        return (
            f"from {values.min():g} to {values.max():g}, as {self._in_words}; "
            f"reference {number_text(self.reference)}"
        )

    def method(self, label: str) -> str:
        """Return the sentence of Methods that describes the spline."""
        where = f", its {ordinal_numbers(self.percentiles)} percentiles among the subjects analysed"
        ties = ", some of which coincided" if len(self.knots) < len(self.percentiles) else ""
        return f"We modelled {label} as {self._in_words}{where if self.percentiles else ''}{ties}."

    @property
    def _in_words(self) -> str:
        knots = [self.rounded(knot, 4) for knot in self.knots] if self.percentiles else self.knots
        return f"a restricted cubic spline with knots at {listed(list(map(number_text, knots)), 7)}"

    def _cardinal(self, nodes: Sequence[float], values: Floats) -> Floats:
        """Return, at each value, the splines that are 1 at one node and 0 at the others (values × nodes)."""
        return self._natural(values) @ np.linalg.inv(self._natural(np.array(nodes)))

    def _natural(self, values: Floats) -> Floats:
        """Return, at each value, the splines that are 1 at one knot and 0 at the others (values × knots)."""
        from scipy.interpolate import CubicSpline  # it is slow to import

        spline = CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")
        inside = np.clip(values, self.knots[0], self.knots[-1])
        return spline(inside) + (values - inside)[:, None] * spline(inside, 1)


@dataclass(frozen=True)
class Curvature(Spline):
    """What a spline adds to a straight line: all its columns except one, which the line replaces."""

    def columns(self, values: Floats) -> list[Floats]:
        return self._without_farthest(super().columns(values))

    def column_names(self, name: str, labelled: bool = False) -> list[str]:
        return self._without_farthest(super().column_names(name))

    def comparisons(self, name: str, label: str) -> list[Comparison]:
        return self._without_farthest(super().comparisons(name, label))

    def _without_farthest(self, items: list) -> list:
        del items[np.abs(np.subtract(self.nodes, self.reference)).argmax()]
        return items


def ordinal_numbers(numbers: Sequence[float]) -> str:
    """Return numbers as in "5th, 23rd and 41st"."""
    endings: dict[float, str] = {1: "st", 2: "nd", 3: "rd"}
    return listed([f"{n:g}{'th' if 10 < n < 14 else endings.get(n % 10, 'th')}" for n in numbers], 7)


Coding = Linear | Factor | Spline
