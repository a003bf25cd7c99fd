"""How one covariate enters a model: its columns in the design matrix, and what each coefficient compares.

Another way to enter a model, such as a spline, is one more class with these methods, added to `Coding`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ipcore.core.arrays import Floats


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


Coding = Linear | Factor
