"""Computes an expression for every row of a table.

Numbers, dates (as days) and conditions (as 1 or 0) are arrays with NaN where the value is missing. A missing
value stays missing, except where it cannot matter: no and unknown is no, and yes or unknown is yes.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.phrases import quoted, quoted_list, suggestion
from ipcore.tidy.column import Column
from ipcore.tidy.date_texts import EPOCH
from ipcore.tidy.dates import is_dates, read_dates
from ipcore.tidy.expressions.syntax import COMPARISONS, Node
from ipcore.tidy.expressions.words import CONDITIONS, formula
from ipcore.tidy.levels import levels_of
from ipcore.tidy.words import NO, YES, key_of, level_key

Kind = Literal["number", "condition", "date", "text", "missing"]

_ROUNDING = 1e-12  # numbers this close, relative to their size, are equal: 0.1 + 0.2 is 0.3
_LARGEST = 1e100
_LAST_DAY = 2_900_000  # from 1970; about the year 9900
_FEW_LEVELS = 1000


def _rounded(values: Floats, digits: Floats | float = 0.0) -> Floats:
    """Round halves away from zero, as a spreadsheet does."""
    scale = 10.0 ** np.round(digits)
    return np.sign(values) * np.floor(np.abs(values) * scale * (1 + _ROUNDING) + 0.5) / scale


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    **{name: getattr(np, name) for name in ("negative", "log", "log10", "log2", "exp", "sqrt", "abs")},
    "floor": lambda values: np.floor(values + _ROUNDING * np.abs(values)),
    "ceil": lambda values: np.ceil(values - _ROUNDING * np.abs(values)),
    "round": _rounded,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}


class Evaluation:
    """Computes one expression. `column_of` gives a column by its name, and `rows` are their row numbers.

    Afterwards `undefined` marks the rows in which an operation had no result, as with a division by zero,
    and `notices` has any other warnings.
    """

    def __init__(self, column_of: Callable[[str], Column], rows: Ints) -> None:
        self._column_of, self._rows = column_of, rows
        self.kind = functools.cache(self._kind)
        self.undefined: Mask = np.zeros(len(rows), dtype=bool)
        self.notices: list[Notice] = []

    def column(self, node: Node, name: str = "") -> Column:
        """Return the value of an expression of any kind, as a column."""
        kind = self.kind(node)
        if node.operation == "column":
            own = self._column_of(node.value)
            return Column(name or own.name, own.rows, own.codes, own.numbers, own.words, own.ordered)
        if node.operation == "text":
            codes = np.zeros(len(self._rows), np.int64)
            return Column(name, self._rows, codes, np.array([np.nan]), {0: node.value})
        if kind == "text":
            return self._chosen_text(node, name)
        values = self.days(node) if kind == "date" else self.numbers(node)
        codes, distinct = pd.factorize(np.floor(values) if kind == "date" else values + 0.0)
        numbers, words = np.asarray(distinct, dtype=float), {}
        if kind == "condition":
            words = {at: "yes" if number else "no" for at, number in enumerate(numbers)}
        elif kind == "date":
            words = dict(enumerate(np.datetime_as_string(numbers.astype("datetime64[D]")).tolist()))
            numbers = np.full(len(numbers), np.nan)
        return Column(name, self._rows, codes.astype(np.int64), numbers, words)

    def condition(self, node: Node) -> Floats:
        """Return 1 where a condition holds, 0 where it fails, and NaN where it is unknown."""
        operation, arguments = node.operation, node.arguments
        if operation == "not":
            return 1 - self.condition(arguments[0])
        if operation in ("and", "or"):
            first, second = map(self.condition, arguments)
            decisive = float(operation == "or")
            return np.where((first == decisive) | (second == decisive), decisive, (first + second) / 2)
        if operation == "is missing":
            dated = self.kind(arguments[0]) == "date"  # a placeholder such as 1900-01-01 is missing too
            gaps = np.isnan(self.days(arguments[0])) if dated else self.column(arguments[0]).missing
            return gaps.astype(float)
        if operation in ("=", "!=", "in"):
            equal = self._is_among(arguments[0], arguments[1:])
            return 1 - equal if operation == "!=" else equal
        if operation in COMPARISONS:
            order = self._order(*arguments)
            holds = {"<": order < 0, "<=": order <= 0, ">": order > 0, ">=": order >= 0}[operation]
            return np.where(np.isnan(order), np.nan, holds)
        values = None if self.kind(node) in ("text", "date") else self.numbers(node)
        if values is None or not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError(
                f"{_named(node)} is not yes or no, so it is no condition. Compare it with a value, as in "
                "age >= 40 or site in ('A', 'B')."
            )
        return values

    def numbers(self, node: Node) -> Floats:
        """Return the value as numbers. A condition, or a column of yes and no, counts as 1 and 0."""
        operation, arguments, kind = node.operation, node.arguments, self.kind(node)
        if kind == "date":
            raise InputError(f"{_named(node)} is a date, and not a number. Use days(from, to) or year(date).")
        if operation in ("number", "missing"):
            return np.full(len(self._rows), float(node.value or "nan"))
        if operation == "column":
            return _as_numbers(self._column_of(node.value))
        if kind == "text":
            raise InputError(f"{_named(node)} is text, and not a number. Compare it with =, != or in.")
        if operation in CONDITIONS:
            return self.condition(node)
        if operation == "if":
            return self._chosen(node, self.numbers)
        if operation == "days" or (operation == "-" and self.kind(arguments[1]) == "date"):
            start, end = arguments if operation == "days" else arguments[::-1]
            return self.days(end) - self.days(start)
        if operation in ("year", "month"):
            days = self.days(arguments[0])
            months = np.floor(np.nan_to_num(days)).astype("datetime64[D]").astype("datetime64[M]").astype(int)
            return np.where(
                np.isnan(days), np.nan, 1970 + months // 12 if operation == "year" else 1 + months % 12
            )
        return self._computed(operation, [self.numbers(argument) for argument in arguments], _LARGEST)

    def days(self, node: Node) -> Floats:
        """Return a date as the days since 1 January 1970."""
        operation, arguments = node.operation, node.arguments
        if operation == "column":
            column = self._column_of(node.value)
            dates = read_dates(column)
            self.notices += [notice for notice in dates.notices if notice not in self.notices]
            return np.append(dates.days, np.nan)[column.codes]
        if operation == "missing":
            return self.numbers(node)
        if operation == "if":
            return self._chosen(node, self.days)
        if self.kind(node) == "date" and operation in ("min", "max"):
            return self._computed(operation, list(map(self.days, arguments)), _LAST_DAY)
        if self.kind(node) == "date":  # a date and a number of days
            dated = self.kind(arguments[0]) == "date"
            start, shift = arguments if dated else arguments[::-1]
            return self._computed(operation, [self.days(start), self.numbers(shift)], _LAST_DAY)
        if (day := _day_in(node)) is None:
            raise InputError(f"{_named(node)} is not a date. Write one with the year first, as '2021-04-14'.")
        return np.full(len(self._rows), day)

    def _kind(self, node: Node) -> Kind:
        operation = node.operation
        if operation == "column":
            column = self._column_of(node.value)
            if _is_yes_no(column):
                return "condition"
            return "number" if not column.texts else "date" if is_dates(column) else "text"
        if operation in ("text", "missing"):
            return "text" if operation == "text" else "missing"
        if operation in CONDITIONS:
            return "condition"
        kinds = [self.kind(argument) for argument in node.arguments]
        if operation == "if":
            known = set(kinds[1:]) - {"missing"}
            ranked: tuple[Kind, ...] = ("date", "text", "number", "condition")
            return next((kind for kind in ranked if kind in known), "missing")
        shifted = operation == "+" and kinds.count("date") == 1
        shifted |= operation == "-" and kinds == ["date", "number"]
        return "date" if shifted or (operation in ("min", "max") and "date" in kinds) else "number"

    def _computed(self, operation: str, arguments: Sequence[Floats], largest: float) -> Floats:
        """Apply an arithmetic operation. Where it has no result, the value is missing and is marked."""
        with np.errstate(all="ignore"):
            values = _ARITHMETIC[operation](*arguments)
        known = ~np.logical_or.reduce([np.isnan(argument) for argument in arguments])
        failed = known & ~(np.abs(values) <= largest)
        self.undefined |= failed
        return np.where(known & ~failed, values, np.nan)

    def _chosen(self, node: Node, value_of: Callable[[Node], Floats]) -> Floats:
        condition, then, otherwise = node.arguments
        holds = self.condition(condition)
        return np.where(np.isnan(holds), np.nan, np.where(holds == 1, value_of(then), value_of(otherwise)))

    def _chosen_text(self, node: Node, name: str) -> Column:
        holds, then, otherwise = self.condition(node.arguments[0]), *map(self.column, node.arguments[1:])
        texts = [column.shown(at) for column in (then, otherwise) for at in range(len(column.numbers))]
        later = np.where(otherwise.missing, -1, otherwise.codes + len(then.numbers))
        codes = np.where(np.isnan(holds), -1, np.where(holds == 1, then.codes, later))
        return Column.of_texts(name, self._rows, codes, texts)

    def _order(self, left: Node, right: Node) -> Floats:
        """Return -1, 0 or 1 where the left value is below, equal to or above the right one."""
        dated = any(self.kind(node) == "date" or _day_in(node) is not None for node in (left, right))
        first, second = (np.floor(self.days(node)) if dated else self.numbers(node) for node in (left, right))
        difference = first - second
        whole = (np.floor(first) == first) & (np.floor(second) == second)  # long identifiers must be exact
        return np.where(~whole & (np.abs(difference) <= _ROUNDING * np.abs(first)), 0.0, np.sign(difference))

    def _is_among(self, left: Node, choices: Sequence[Node]) -> Floats:
        """Return whether the left value equals any of the choices."""
        if left.operation == "text" and len(choices) == 1:
            left, choices = choices[0], [left]
        literal = all(choice.operation in ("text", "number") for choice in choices)
        if literal and self.kind(left) != "date":
            return self._holds_any(self.column(left, formula(left, str)), choices)
        equal = np.array([self._equals(left, choice) for choice in choices])
        return np.where((equal == 1).any(axis=0), 1.0, equal.sum(axis=0))

    def _equals(self, left: Node, right: Node) -> Floats:
        kinds = {self.kind(left), self.kind(right)}
        if "text" not in kinds or "date" in kinds:
            return 1 - np.abs(self._order(left, right))
        known: dict[str, int] = {}

        def codes(column: Column) -> Floats:
            keys = (level_key(column.shown(at)) for at in range(len(column.numbers)))
            return np.array([*(known.setdefault(key, len(known)) for key in keys), np.nan])[column.codes]

        first, second = codes(self.column(left)), codes(self.column(right))
        return 1 - np.sign(np.abs(first - second))

    def _holds_any(self, column: Column, literals: Sequence[Node]) -> Floats:
        """Return whether each row has one of these numbers or texts.

        A text that no row has gets a warning.
        """
        levels = levels_of(column) if len(column.numbers) <= _FEW_LEVELS else None
        by_key = defaultdict(list)
        for at, word in column.words.items():
            by_key[level_key(word)].append(at)
        found: list[int] = []
        for literal in literals:
            own = by_key.get(level_key(literal.value), [])
            if literal.operation == "number":
                number = float(literal.value)
                slack = 0 if number.is_integer() and abs(number) > 1e9 else _ROUNDING * abs(number)
                own = np.flatnonzero(np.abs(column.numbers - number) <= slack).tolist()
            if not own and levels and (level := levels.find(literal.value)) is not None:
                own = np.flatnonzero(levels.of_value == level).tolist()
            if not own and (literal.operation == "text" or column.texts):
                self.notices.append(absent_value(column, literal.value))
            found += own
        return np.where(column.missing, np.nan, column.holds(found))


def absent_value(column: Column, value: str) -> Notice:
    """Return the warning that a step names a value that no row has, which may be a typing error."""
    names = [column.shown(at) for at in range(min(len(column.numbers), 200))]
    hint = suggestion(value, names) or f" Its values are {quoted_list(sorted(names))}."
    return Notice("value_absent", {"column": column.name, "value": value, "hint": hint.strip()})


def _named(node: Node) -> str:
    return quoted(node.value or formula(node, str))


def _day_in(node: Node) -> float | None:
    """Return the day of a text such as '2021-04-14', or None for any other node."""
    try:
        return float((date.fromisoformat(node.value) - EPOCH).days) if node.operation == "text" else None
    except ValueError:
        return None


def _is_yes_no(column: Column) -> bool:
    """Whether the column has words for yes and no, and nothing else. Labelled codes keep their numbers."""
    few = len(column.numbers) <= 10 and column.texts
    keys = {key_of(column.shown(at)) for at in range(len(column.numbers))} if few else set()
    return bool(keys) and keys <= YES | NO and keys != {"f"}


def _as_numbers(column: Column) -> Floats:
    if _is_yes_no(column):
        said = [float(key_of(column.shown(at)) in YES) for at in range(len(column.numbers))]
        return np.array([*said, np.nan])[column.codes]
    column.check_numbers(
        "compare the column with =, != or in. If it is a number with a unit, set the column as numeric "
        "(--numeric)"
    )
    return column.row_numbers()
