"""A column as its distinct values, so that work on values does not grow with the rows.

What a rule did to the table.

Rows that share their values.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.notices import Notice
from ipcore.table.cells import NUMBER
from ipcore.table.phrases import number_text, quoted, rows_text
from ipcore.tidy.words import level_key

NAMED = 8  # rows or values that a notice names


@dataclass(frozen=True, kw_only=True)
class Change(Notice):
    """A notice that also says which cells changed, so that they can be marked and the rule undone."""

    rule: str
    column: str | None = None  # None if whole rows were left out
    rows: Ints = field(compare=False, repr=False)  # as numbered in the user's file


def row_facts(rows: Ints) -> dict[str, Any]:
    return {"rows": rows[:NAMED].tolist(), "count": len(rows)}


def group_rows(columns: Iterable[Floats | Ints], rows: int) -> Ints:
    """The group of each row. Groups are numbered in the order of their values, first column first."""
    group = np.zeros(rows, dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        group = pd.factorize(group * len(values) + codes, sort=True)[0].astype(np.int64)
    return group


_CELL = re.compile(rf"({NUMBER})(?: \[(.+)\])?")


def parse_cell(text: str) -> tuple[float, str | None]:
    """The number in a cell (NaN if none) and its words (None if none). `1 [dead]` has both."""
    found = _CELL.fullmatch(text)
    return (float(found[1]) + 0.0, found[2]) if found else (np.nan, text)


def cell_phrase(column: str, row: int, value: str, others: int) -> str:
    more = f" (and {others:,} more like it)" if others else ""
    return f"Row {row}, column {quoted(column)} has {quoted(value)}{more}"


def rows_phrase(rows: list[int], count: int) -> str:
    """From the first few of `count` rows."""
    if count == len(rows):
        return rows_text(rows)
    return f"rows {', '.join(map(str, rows))} and {count - len(rows):,} more"


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    rows: Ints  # as numbered in the user's file
    codes: Ints  # for each row, the position of its value; -1 if it is missing
    numbers: Floats  # for each value; NaN if it is text
    words: dict[int, str]  # for the values that are text or have a label
    ordered: bool = False  # whether the values are in an order that the user declared

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str) -> "Column":
        series = frame[name]
        ordered = isinstance(series.dtype, pd.CategoricalDtype)  # the reader keeps no other categoricals
        codes, values = pd.factorize(series, sort=ordered)
        if pd.api.types.is_numeric_dtype(series.dtype):
            numbers, words = np.asarray(values, dtype=float) + 0.0, {}
        else:
            cells = [parse_cell(str(value)) for value in values.tolist()]
            numbers = np.array([number for number, _ in cells], dtype=float)
            words = {at: word for at, (_, word) in enumerate(cells) if word is not None}
        return cls(name, frame.index.to_numpy(), codes.astype(np.int64), numbers, words, ordered)

    @property
    def missing(self) -> Mask:
        return self.codes < 0

    @property
    def texts(self) -> dict[int, str]:
        """The values that are not numbers."""
        return {at: word for at, word in self.words.items() if np.isnan(self.numbers[at])}

    def shown(self, value: int) -> str:
        return self.words.get(value) or number_text(self.numbers[value])

    def row_numbers(self) -> Floats:
        """The number in each row; NaN for text and missing values."""
        return np.append(self.numbers, np.nan)[self.codes]

    def holds(self, values: Iterable[int]) -> Mask:
        chosen = np.zeros(len(self.numbers) + 1, dtype=bool)
        chosen[list(values)] = True
        return chosen[self.codes]

    def first_cell(self, rows: Mask) -> dict[str, Any]:
        """The facts for a notice about the first of these rows."""
        at = int(rows.argmax())
        value = self.shown(self.codes[at])
        return {"column": self.name, "row": int(self.rows[at]), "value": value, "others": int(rows.sum()) - 1}

    def first_of(self, rows: Mask) -> str:
        """The start of a refusal about the first of these rows."""
        return cell_phrase(**self.first_cell(rows))

    def find(self, wanted: str) -> list[int]:
        """The values that the user means by this: a label in any case, or else a number or code."""
        key = level_key(wanted)
        if by_word := [at for at, word in self.words.items() if level_key(word) == key]:
            return by_word
        number = parse_cell(" ".join(wanted.replace(",", ".").split()))[0]
        if by_number := np.flatnonzero(self.numbers == number).tolist():
            return by_number
        parts = {
            at: word.removesuffix("]").split(" [", 1) for at, word in self.words.items() if word[-1] == "]"
        }
        return [at for at, code_and_label in parts.items() if key in map(level_key, code_and_label)]

    def without(self, values: Iterable[int]) -> "Column":
        """These values become missing."""
        return self.recoded(np.where(self.holds(values), -1, self.codes))

    def recoded(self, codes: Ints) -> "Column":
        return replace(self, codes=codes)._compacted()

    def take(self, rows: Mask) -> "Column":
        return replace(self, rows=self.rows[rows], codes=self.codes[rows])._compacted()

    def _compacted(self) -> "Column":
        present = np.bincount(self.codes + 1, minlength=len(self.numbers) + 1)[1:] > 0
        position = np.append(np.cumsum(present) - 1, -1)
        words = {int(position[at]): word for at, word in self.words.items() if present[at]}
        return replace(self, codes=position[self.codes], numbers=self.numbers[present], words=words)
