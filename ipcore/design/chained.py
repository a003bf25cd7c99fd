"""Multiple imputation of a study's covariates by chained equations (van Buuren, 2018).

No library that we found does all that is needed: factors, frequency weights, drawn parameters, and derived
columns that follow what was imputed.
"""

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.design.coding import Factor, Linear, Spline
from ipcore.design.covariates import cut_points_of, groups_of, is_numeric
from ipcore.design.dataset import Dataset
from ipcore.design.study import Study
from ipcore.glm.imputing import draw_levels, draw_measurements, standardised
from ipcore.glm.rubin import ImputedColumn
from ipcore.table.phrases import counted, quoted
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.evaluation import Evaluation
from ipcore.tidy.levels import levels_of
from ipcore.tidy.steps import Derivation

MAX_INCOMPLETE = 200_000  # subjects; each gets a row of its own
_MOST_LEVELS = 20
_LEAST_OBSERVED, _LEAST_SHARE = 5, 0.1  # subjects with each outcome, and of all the subjects
_LEAST_CYCLES, _MOST_CYCLES = 5, 20  # the more is missing, the more slowly the chain forgets its start
_LEAST_DONORS = 10  # in a stratum
_BINS = 16


@dataclass(frozen=True, eq=False)
class Variable:
    """A column that is imputed or that predicts. Its values are measurements or positions in `levels`."""

    name: str
    label: str
    values: Floats  # for each row; NaN where missing
    levels: tuple[str, ...]
    example: Column  # whose values are the levels, in their order
    derivation: Derivation | None = None  # if it is computed from other variables, and not drawn

    @property
    def gaps(self) -> Mask:
        return np.isnan(self.values)

    @functools.cached_property
    def binary(self) -> bool:
        """Whether just two values were observed."""
        return len(np.unique(self.values[~self.gaps])) == 2

    def column(self, values: Floats) -> Column:
        """Return these values, none of them missing, as a column for an expression."""
        if self.levels:
            return replace(self.example, rows=np.arange(len(values)), codes=values.astype(np.int64))
        codes, numbers = pd.factorize(values)
        return Column(self.name, np.arange(len(values)), codes.astype(np.int64), np.asarray(numbers), {})

    def basis(self, values: Floats) -> list[Floats]:
        """Return its columns as a predictor: the measurement, or an indicator of each level but the first."""
        return [(values == at) * 1.0 for at in range(1, len(self.levels))] if self.levels else [values]


@dataclass(frozen=True, eq=False)
class ChainedEquations:
    """The subjects who have an outcome, from whom completed studies are drawn.

    Each row has one outcome, and a row with a gap is a single subject.
    """

    template: Study  # a completed study, of which all but the counts and the values stays the same
    variables: Mapping[str, Variable]  # a derived one comes after its sources
    sources: Mapping[str, frozenset[str]]  # the variables on which each depends, itself included
    groups: Mapping[str, tuple[tuple[float, ...], bool]]  # each column's cut points, and if they are bands
    outcome: Ints
    weights: Floats

    @classmethod
    def of(cls, data: Dataset, template: Study, auxiliary: Sequence[str]) -> "ChainedEquations":
        """Set up the imputation of a data set whose covariates have gaps. Raises InputError."""
        steps, wanted = data.tidied.request.steps, list(dict.fromkeys([*data.covariates, *auxiliary]))
        passive = _passive(steps.derive, [steps.needed([name]) for name in wanted])
        names = [name for name in dict.fromkeys([*wanted, *steps.needed(passive)]) if name not in passive]
        columns = {name: data.covariates.get(name) or data.column(name) for name in (*names, *passive)}
        for column in columns.values():
            check_observed(column, data)
        incomplete = np.logical_or.reduce([column.missing for column in columns.values()])
        if (count := int(data.totals[incomplete].sum())) > MAX_INCOMPLETE:
            raise InputError(
                f"{count:,} subjects lack a value, and at most {MAX_INCOMPLETE:,} can be imputed. Leave out "
                "the column with the most gaps, or do without imputation (--impute)."
            )
        rows, outcome, weights = _rows(data, columns.values(), incomplete)
        variables = {
            name: _variable(data, column, rows, passive.get(name)) for name, column in columns.items()
        }
        groups = {}
        for name in data.spec.grouped.keys() & {covariate.name for covariate in template.covariates}:
            points = cut_points_of(filled(columns[name]), data.spec, data.totals)
            groups[name] = points, name in data.spec.bands
        sources = {name: frozenset(steps.needed([name]) if name in passive else [name]) for name in variables}
        return cls(template, variables, sources, groups, outcome, weights)

    @property
    def size(self) -> int:
        """The number of rows, to which the work of one imputation is proportional."""
        return len(self.outcome)

    @property
    def columns(self) -> tuple[ImputedColumn, ...]:
        """The columns that have gaps, with the distribution of their observed values."""
        return tuple(self._described(each) for each in self.variables.values() if each.gaps.any())

    @property
    def auxiliary(self) -> list[str]:
        """The labels of the variables that are not in the model."""
        used = {covariate.name for covariate in self.template.covariates}
        return [each.label for each in self.variables.values() if each.name not in used]

    def completed(self, rng: np.random.Generator) -> tuple[Study, list[Floats]]:
        """Draw one completed study.

        Also return, for each of `columns`, the distribution of its imputed values.
        """
        drawn = [each for each in self.variables.values() if each.gaps.any() and not each.derivation]
        values = {name: each.values.copy() for name, each in self.variables.items()}
        for each in drawn:
            shares = self.weights[~each.gaps] / self.weights[~each.gaps].sum()
            values[each.name][each.gaps] = rng.choice(each.values[~each.gaps], each.gaps.sum(), p=shares)
        self._derive(values)
        worst = max((each.gaps.sum() / self.weights.sum() for each in drawn), default=0)
        cycles = _LEAST_CYCLES + round(worst * (_MOST_CYCLES - _LEAST_CYCLES)) if drawn[1:] else 1
        # The arbitrary starting values predict nothing. Otherwise two closely related columns that are
        # missing together would hold each other at their start for many cycles.
        drawn.sort(key=lambda each: int(each.gaps.sum()))
        for cycle, (at, each) in itertools.product(range(cycles), enumerate(drawn)):
            waiting = [] if cycle else [later.name for later in drawn[at + 1 :]]
            design = standardised(list(self._predictors(each.name, values, waiting)))
            values[each.name][each.gaps] = self._draw(each, design, values, rng)
            self._derive(values)
        imputed = (each for each in self.variables.values() if each.gaps.any())
        return self._study(values), [_shares(each, values[each.name][each.gaps], None) for each in imputed]

    def _draw(
        self, each: Variable, design: Floats, values: Mapping[str, Floats], rng: np.random.Generator
    ) -> Floats:
        """Draw a variable's missing values.

        If the model sees only groups of a measurement, the group is drawn as a factor's level is, and then a
        value within it.
        """
        if each.levels:
            return draw_levels(design, each.values, self.weights, rng)
        if each.name not in self.groups and not each.binary:
            return draw_measurements(design, each.values, self.weights, self._strata(each, values), rng)
        group, found = np.unique(self._coded(each.name, values), return_inverse=True)[1], each.values.copy()
        group[each.gaps] = draw_levels(design, np.where(each.gaps, np.nan, group), self.weights, rng)
        for level in np.unique(group[each.gaps]):
            rows = group == level
            found[rows & each.gaps] = draw_measurements(
                design[rows], each.values[rows], self.weights[rows], group[rows], rng
            )
        return found[each.gaps]

    def _strata(self, each: Variable, values: Mapping[str, Floats]) -> Ints:
        """Return the strata within which a measurement's donors are found: those of the outcome.

        If the model bends the measurement, by a spline or a formula, its spread can confound too. Then the
        strata are also those of the exposure's levels, or of its thirds, provided that each has enough
        donors.
        """
        spline = any(c.name == each.name and isinstance(c.coding, Spline) for c in self.template.covariates)
        exposure = self.variables[self.template.test[0][0]] if self.template.test else each
        derived = sum(each.name in own for own in self.sources.values()) > 1
        if not (spline or derived) or each.name in self.sources[exposure.name]:
            return self.outcome
        own = values[exposure.name]
        if not (exposure.levels or exposure.binary):
            own = np.digitize(own, np.quantile(own, [1 / 3, 2 / 3])) * 1.0
        strata = group_rows([self.outcome, own], self.size)
        enough = np.bincount(strata, self.weights * ~each.gaps)[strata[each.gaps]].min() >= _LEAST_DONORS
        return strata if enough else self.outcome

    def _predictors(
        self, target: str, values: Mapping[str, Floats], waiting: Collection[str]
    ) -> Iterator[Floats]:
        """Yield the outcome, and the variables and terms that depend on neither the target nor `waiting`.

        Where the target interacts with other columns, or shares a formula with them, their product with the
        outcome predicts it too.
        """
        free = [name for name in self.variables if self.sources[name].isdisjoint([target, *waiting])]
        partners = {name for own in self.sources.values() if target in own for name in own}
        yield self.outcome * 1.0
        for name in free:
            for column in self.variables[name].basis(values[name]):
                yield from (column, column * self.outcome) if name in partners else [column]
        for term in (*self.template.adjust, *self.template.test):
            others = [name for name in term if name in free]
            codings = [self.template.covariate(name).coding for name in others]
            plain = (
                len(term) == 1
                and others
                and (isinstance(codings[0], Linear) or self.variables[others[0]].levels)
            )
            if others and not plain:
                coded = (
                    coding.columns(self._coded(name, values))
                    for name, coding in zip(others, codings, strict=True)
                )
                for parts in itertools.product(*coded):
                    yield np.prod(parts, axis=0) * (self.outcome if len(others) < len(term) else 1)

    def _derive(self, values: dict[str, Floats]) -> None:
        """Compute the derived variables' missing values from the current values of their sources."""
        for each in (each for each in self.variables.values() if each.derivation and each.gaps.any()):
            assert each.derivation
            gaps = each.gaps
            known = {
                name: self.variables[name].column(values[name][gaps])
                for name in each.derivation.expression.columns
            }
            column = Evaluation(known.__getitem__, np.arange(gaps.sum())).column(each.derivation.expression)
            found = column.row_numbers()
            if each.levels:
                names = map(column.shown, range(len(column.numbers)))
                found = np.array(
                    [*(each.levels.index(n) if n in each.levels else np.nan for n in names), np.nan]
                )[column.codes]
            if np.isnan(found).any():
                raise InputError(
                    f"{quoted(each.name)} is still missing for some subjects, or has a level that no one was "
                    "seen to have, once the columns that it comes from are imputed. Change its step, leave "
                    "those subjects out, or do without imputation (--impute)."
                )
            values[each.name][gaps] = found

    def _coded(self, name: str, values: Mapping[str, Floats]) -> Floats:
        """Return a covariate's values as the study holds them. A measurement that is cut gets its group."""
        if name not in self.groups:
            return values[name]
        coding, own = self.template.covariate(name).coding, values[name]
        assert isinstance(coding, Factor)
        # The observed values decide how the groups are written. One that no one was seen in joins the next.
        observed = self.variables[name].values[~self.variables[name].gaps]
        names = groups_of(name, observed, *self.groups[name])[0]
        used = [names.index(level) for level in coding.levels]
        return (
            np.minimum(np.searchsorted(used, groups_of(name, own, *self.groups[name])[1]), len(used) - 1)
            * 1.0
        )

    def _study(self, values: Mapping[str, Floats]) -> Study:
        coded = [self._coded(covariate.name, values) for covariate in self.template.covariates]
        pattern = group_rows(coded, self.size)
        first = np.unique(pattern, return_index=True)[1]
        return replace(
            self.template,
            events=np.bincount(pattern, self.weights * self.outcome).astype(np.int64),
            totals=np.bincount(pattern, self.weights).astype(np.int64),
            covariates=tuple(
                replace(c, values=own[first]) for c, own in zip(self.template.covariates, coded, strict=True)
            ),
        )

    def _described(self, each: Variable) -> ImputedColumn:
        method = "logistic regression" if each.binary else "multinomial logistic regression"
        if each.derivation:
            method = "its formula"
        elif each.name in self.groups:
            method = "logistic regression for its group, then predictive mean matching"
        elif not (each.levels or each.binary):
            method = "predictive mean matching"
        observed = _shares(each, each.values[~each.gaps], self.weights[~each.gaps])
        edges = () if each.levels else tuple(_edges(each).tolist())
        return ImputedColumn(
            each.name, each.label, method, int(each.gaps.sum()), each.levels, edges, tuple(observed.tolist())
        )


def filled(column: Column) -> Column:
    """Return the column with its gaps filled by evenly spread observed values, without the extreme ones.

    That is no imputation. It lets levels, cut points and knots be found as for a complete column.
    """
    known, gaps = column.codes[~column.missing], int(column.missing.sum())
    ranked = known[np.argsort(column.numbers[known], kind="stable")]
    codes = column.codes.copy()
    spread = np.clip((0.5 + np.arange(gaps) * 0.618034) % 1, 0.05, 0.95)  # by the golden ratio
    codes[column.missing] = ranked[(spread * len(ranked)).astype(int)]
    return replace(column, codes=codes)


def _rows(data: Dataset, columns: Iterable[Column], incomplete: Mask) -> tuple[Ints, Ints, Floats]:
    """Return each row's position in the data set, its outcome, and its number of subjects.

    Complete subjects who are alike share a row, and the rows are sorted by value. So a seed gives the same
    imputations whatever the order of the table's rows, and whether it holds subjects or counts.
    """
    values = (np.where(own.missing, np.inf, _ranks(own)) for own in columns)
    pattern = group_rows(values, len(incomplete))
    first = np.tile(np.unique(pattern, return_index=True)[1], 2)
    sizes = np.concatenate([np.bincount(pattern, own) for own in (data.totals - data.events, data.events)])
    at = np.repeat(np.arange(len(sizes)), np.where(incomplete[first], sizes, sizes > 0).astype(np.int64))
    return first[at], (2 * at >= len(sizes)).astype(np.int64), np.where(incomplete[first], 1.0, sizes)[at]


def _ranks(column: Column) -> Floats | Ints:
    """Return a number for each row that orders its value: the value itself, or the position of its level."""
    return levels_of(column).of_row if column.texts else column.row_numbers()


def _passive(steps: Sequence[Derivation], behind: Sequence[Sequence[str]]) -> dict[str, Derivation]:
    """Return the derived columns that must be computed from imputed sources, in the order of their steps.

    They are those that share a source with another wanted column, such as age² beside age. Any other derived
    column is imputed as it stands. `behind` has each wanted column with all that it is derived from.
    """
    shared = [own for own in behind if any(own is not other and set(own) & set(other) for other in behind)]
    return {step.name: step for step in steps if any(step.name in own for own in shared)}


def _variable(data: Dataset, column: Column, rows: Ints, derivation: Derivation | None) -> Variable:
    name, steps = column.name, data.tidied.request.steps
    if derivation and {name, *derivation.expression.columns} & {step.column for step in steps.recode}:
        raise InputError(
            f"{quoted(name)} is derived from a column that the imputation also uses, and one of them is "
            "recoded, so they cannot be kept consistent. Write the recoding as a derived column (--derive)."
        )
    if is_numeric(column, data.kind(name)) and not column.texts:
        return Variable(name, data.label(name), column.row_numbers()[rows], (), column, derivation)
    if len(column.numbers) > _MOST_LEVELS and (column.missing.any() or name not in data.covariates):
        raise InputError(
            f"{quoted(name)} has {len(column.numbers):,} different values, too many levels for imputation. "
            f"Merge them into at most {_MOST_LEVELS} (--recode), or leave the column out."
        )
    levels = levels_of(column)
    order = np.argsort(levels.of_value).tolist()
    words = {at: column.words[value] for at, value in enumerate(order) if value in column.words}
    example = Column(name, rows[:0], rows[:0], column.numbers[order], words, column.ordered)
    values = np.where(column.missing, np.nan, levels.of_row)[rows]
    return Variable(name, data.label(name), values, levels.names, example, derivation)


def check_observed(column: Column, data: Dataset) -> None:
    """Refuse a column of the data set of which too little is known for its gaps to be imputed."""
    groups = {
        "": data.totals,
        " with the event": data.events,
        " without the event": data.totals - data.events,
    }
    for which, counts in groups.items():
        known, everyone = int(counts[~column.missing].sum()), int(counts.sum())
        if known < everyone and (known < _LEAST_OBSERVED or (not which and known < _LEAST_SHARE * everyone)):
            raise InputError(
                f"{quoted(column.name)} is known for only {known:,} of the "
                f"{counted(everyone, 'subject')}{which}, too few to impute the rest from. Leave that column "
                "out, or do without imputation (--impute)."
            )


def _edges(variable: Variable) -> Floats:
    return np.histogram_bin_edges(variable.values[~variable.gaps], _BINS)


def _shares(variable: Variable, values: Floats, weights: Floats | None) -> Floats:
    """Return the share of the values at each level, or in each bin of the observed values' histogram."""
    edges = np.arange(len(variable.levels) + 1) - 0.5 if variable.levels else _edges(variable)
    counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges, weights=weights)[0]
    return counts / counts.sum()
