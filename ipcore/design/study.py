"""A table collapsed to its covariate patterns, and the design matrices that it gives."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ipcore.arrays import Floats, Ints

Term = tuple[str, ...]  # one covariate, or several that interact

INTERCEPT = "Intercept"


def term_name(term: Term) -> str:
    return ":".join(term)


@dataclass(frozen=True, eq=False)
class Covariate:
    """One column as it was read. For a factor, `values` holds positions in `levels`."""

    name: str
    values: Floats  # one for each pattern
    levels: tuple[str, ...] = ()  # empty for a numeric covariate
    reference: str | None = None

    def columns(self) -> list[tuple[str, Floats]]:
        if not self.levels:
            return [(self.name, self.values)]
        return [
            (f"{self.name} = {level}", (self.values == position).astype(float))
            for position, level in enumerate(self.levels)
            if level != self.reference
        ]


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix over a study's patterns. The intercept comes first and belongs to the term `()`."""

    matrix: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...]  # the term of each column


@dataclass(frozen=True, eq=False)
class Study:
    """Complete rows, collapsed to distinct patterns with at least one subject, in a canonical order."""

    events: Ints
    totals: Ints
    covariates: tuple[Covariate, ...]
    test: tuple[Term, ...]
    adjust: tuple[Term, ...]
    event: str  # what counts as an event, in words: "deaths", "status = dead"
    dropped: int = 0  # subjects left out for a missing value
    dropped_by_column: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # what reading changed or left out

    def covariate(self, name: str) -> Covariate:
        return next(covariate for covariate in self.covariates if covariate.name == name)

    def design(self, terms: Sequence[Term]) -> Design:
        columns: list[tuple[str, Term, Floats]] = [(INTERCEPT, (), np.ones(len(self.totals)))]
        for term in terms:
            for parts in itertools.product(*(self.covariate(name).columns() for name in term)):
                names, values = zip(*parts, strict=True)
                columns.append((" × ".join(names), term, np.prod(values, axis=0)))
        names, owners, values = zip(*columns, strict=True)
        return Design(np.column_stack(values), names, owners)
