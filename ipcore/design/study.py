"""A study: the data collapsed to covariate patterns, and the design matrices of its models."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.core.flow import Flow
from ipcore.core.missing import Missing
from ipcore.core.notices import Notice
from ipcore.design.coding import Coding, Comparison, Factor, Spline
from ipcore.glm.rubin import ImputedColumn, Pooled
from ipcore.table.phrases import number_text
from ipcore.tidy.column import group_rows

_TOLERANCE = 1e-8
_BLOCK = 50_000
Term = tuple[str, ...]  # one covariate, or several that interact
INTERCEPT = "Intercept"


def dependencies(matrix: Floats, order: Iterable[int]) -> dict[int, list[int]]:
    """Find the aliased columns of a design matrix (patterns × coefficients).

    Columns are taken in `order`, which leaves out the intercept. One is aliased if it is a linear combination
    of the intercept and the unaliased columns before it. Returns, for each aliased column, the columns in
    that combination.
    """
    triangle = _triangle(matrix)
    kept: list[int] = []
    found = {}
    for at in order:
        weights = np.linalg.lstsq(triangle[:, kept], triangle[:, at])[0]
        if np.linalg.norm(triangle[:, at] - triangle[:, kept] @ weights) > _TOLERANCE:
            kept.append(at)
        else:
            found[at] = [other for other, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-6]
    return found


def _triangle(matrix: Floats) -> Floats:
    """Return R from the QR decomposition of the centred columns, each scaled to length 1.

    R has the same linear dependencies as the centred matrix, but no more rows than columns.
    """
    centre, spread = matrix.mean(axis=0), np.ptp(matrix, axis=0)
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    triangle = matrix[:0]
    for start in range(0, len(matrix), _BLOCK):
        block = (matrix[start : start + _BLOCK] - centre) * scale
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    lengths = np.linalg.norm(triangle, axis=0)
    return triangle / np.where(lengths > 0, lengths, 1)


def term_name(term: Term) -> str:
    """Return a term as the user writes it: `age`, or `smoke:age` for an interaction."""
    return ":".join(term)


@dataclass(frozen=True, eq=False)
class Covariate:
    """One column of the table as a model uses it."""

    name: str
    values: Floats  # one for each pattern; the coding says what they mean
    coding: Coding
    label: str = ""  # the user's words for it; by default its name

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.name)

    @property
    def levels(self) -> tuple[str, ...]:
        """The levels of a factor, in order. Empty for a measurement."""
        return self.coding.levels if isinstance(self.coding, Factor) else ()

    @property
    def reference(self) -> str | None:
        """The reference level of a factor. None for a measurement."""
        return self.coding.reference if isinstance(self.coding, Factor) else None

    @property
    def baseline(self) -> str:
        """The level or the value at which all its columns in a design matrix are 0, in the user's words."""
        if isinstance(self.coding, Factor):
            return self.coding.label(self.coding.reference)
        return number_text(self.coding.reference) if isinstance(self.coding, Spline) else "0"

    def level_label(self, level: str) -> str:
        """Return the user's words for a level, or else the level itself."""
        return self.coding.label(level) if isinstance(self.coding, Factor) else level

    @property
    def comparisons(self) -> list[Comparison]:
        """What the coefficient of each of its columns in a design matrix compares."""
        return self.coding.comparisons(self.name, self.label)

    def columns(self) -> list[tuple[str, str, Floats]]:
        """Return the name, the label and the values of each of its columns in a design matrix."""
        names, labels = self.coding.column_names(self.name), self.coding.column_names(self.label, True)
        return list(zip(names, labels, self.coding.columns(self.values), strict=True))


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix over a study's patterns. The intercept comes first and belongs to the term `()`."""

    matrix: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...]  # the term of each column
    labels: tuple[str, ...] = ()  # the names in the user's words


@dataclass(frozen=True, eq=False)
class Study:
    """The data and the terms of one test. H0 has the terms `adjust`, and H1 has `test` as well.

    The complete rows are collapsed to their distinct covariate patterns, sorted by value. `events`, `totals`
    and each covariate's `values` have one entry for each pattern, and every pattern has a subject.
    """

    events: Ints
    totals: Ints
    covariates: tuple[Covariate, ...]
    test: tuple[Term, ...]
    adjust: tuple[Term, ...]
    event: str  # what counts as an event, in words: "deaths", "status = dead"
    dropped: int = 0  # subjects left out for a missing value
    dropped_by_column: dict[str, int] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()  # what reading changed or left out
    excluded: int | None = None  # subjects that the user left out; None if a saved file lacks the count
    event_label: str = ""  # the event in the user's words; by default `event`
    matched_by: str | None = None  # an adjusted factor whose levels are matched sets of a few subjects
    flow: Flow | None = None  # None if a saved file lacks it
    missing: Missing | None = None  # None if no value is missing, or if a saved file lacks it
    # If the user asks for imputation, the study is that of the complete cases and has `incomplete`. Imputing
    # gives a study of all the subjects, which holds one imputation and has the results of all in `pooled`.
    incomplete: "Incomplete | None" = None
    pooled: Pooled | None = None
    anchors: Mapping[int, "Study"] = field(default_factory=dict)  # the imputations that get a chain

    def __post_init__(self) -> None:
        object.__setattr__(self, "event_label", self.event_label or self.event)

    @property
    def to_analyse(self) -> "Study":
        """A study with the subjects that a test will use, including any whose values are to be imputed."""
        return self.incomplete.template if self.incomplete else self

    def covariate(self, name: str) -> Covariate:
        return next(covariate for covariate in self.covariates if covariate.name == name)

    def term_label(self, term: Term) -> str:
        """Return the label of a term, such as `age` or `age × sex`."""
        return " × ".join(self.covariate(name).label for name in term)

    def design(self, terms: Sequence[Term]) -> Design:
        """Return the design matrix of the model with these terms.

        Columns of an interaction are left out if combinations without subjects make them empty or aliased.
        """
        full = self.full_design(terms)
        if all(len(term) == 1 for term in terms):
            return full
        order = sorted(range(1, len(full.terms)), key=lambda at: len(full.terms[at]))
        aliased = dependencies(full.matrix, order)
        kept = [at for at, term in enumerate(full.terms) if at not in aliased or len(term) == 1]
        names, owners = tuple(full.names[at] for at in kept), tuple(full.terms[at] for at in kept)
        return Design(
            np.ascontiguousarray(full.matrix[:, kept]), names, owners, tuple(full.labels[at] for at in kept)
        )

    def full_design(self, terms: Sequence[Term]) -> Design:
        """Return the design matrix with every column of these terms, even if some are aliased."""
        columns: list[tuple[str, str, Term, Floats]] = [(INTERCEPT, INTERCEPT, (), np.ones(len(self.totals)))]
        for term in terms:
            for parts in itertools.product(*(self.covariate(name).columns() for name in term)):
                names, labels, values = zip(*parts, strict=True)
                columns.append((" × ".join(names), " × ".join(labels), term, np.prod(values, axis=0)))
        names, labels, owners, values = zip(*columns, strict=True)
        return Design(np.column_stack(values), names, owners, labels)

    def repeats(self, terms: Sequence[Term], rule: str) -> Ints:
        """Return N(x), the limit on a pattern's imaginary subjects in a training sample, for each pattern.

        Under the rule `repeats` it is the number of subjects who share the pattern's values of the covariates
        in `terms`. Under `quantiles`, measurements are first cut at their quartiles. Under `minimal` it is 1.
        """
        if rule == "minimal":
            return np.ones_like(self.totals)
        used = [covariate for covariate in self.covariates if any(covariate.name in term for term in terms)]
        columns = [self._quarters(c) if rule == "quantiles" and not c.levels else c.values for c in used]
        group = group_rows(columns, len(self.totals))
        return np.bincount(group, self.totals).astype(np.int64)[group]

    def _quarters(self, covariate: Covariate) -> Ints:
        """Return the quarter of the subjects, from 0 to 3, in which each pattern's measurement falls."""
        quartiles = np.quantile(
            covariate.values, [0.25, 0.5, 0.75], weights=self.totals, method="inverted_cdf"
        )
        return np.searchsorted(quartiles, covariate.values)


class Incomplete(Protocol):
    """The subjects of a study with those who lack a covariate. `chained.ChainedEquations` has the details."""

    @property
    def template(self) -> Study: ...

    @property
    def size(self) -> int: ...

    @property
    def columns(self) -> tuple[ImputedColumn, ...]: ...

    @property
    def auxiliary(self) -> list[str]: ...

    def completed(self, rng: np.random.Generator) -> tuple[Study, list[Floats]]: ...
