"""`Column`, on which the tidying rules work, and `Change`, with which they report what they did."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.cells import NUMBER
from ipcore.table.phrases import number_text, quoted, rows_text
from ipcore.tidy.words import level_key

NAMED = 8  # the most rows or values that a notice lists

_CELL = re.compile(rf"({NUMBER})(?: \[(.+)\])?")


@dataclass(frozen=True, eq=False)
class Column:
    """One column, stored as its distinct values and a code for each row, so rules see each value once.

    Methods refer to a distinct value by its position, an index into `numbers` and a key of `words`. A value
    can be a number, a text, or a number with a label.
    """

    name: str
    rows: Ints  # as numbered in the user's file
    codes: Ints  # for each row, the position of its value; -1 if it is missing
    numbers: Floats  # for each value; NaN if it is text
    words: dict[int, str]  # for the values that are text or have a label
    ordered: bool = False  # whether the values are in an order that the user declared

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str) -> "Column":
        """Build the column with this name from a table's frame."""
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

    @classmethod
    def of_texts(cls, name: str, rows: Ints, codes: Ints, texts: Sequence[str]) -> "Column":
        """Build a column whose rows have these positions in `texts`, in which a text may be repeated."""
        position, distinct = pd.factorize(np.array(texts, dtype=object))
        cells = [parse_cell(text) for text in distinct]
        words = {at: word for at, (_, word) in enumerate(cells) if word}
        column = cls(name, rows, codes, np.array([number for number, _ in cells], dtype=float), words)
        blank = [at for at, text in enumerate(distinct) if not text]
        return column.recoded(np.append(np.where(np.isin(position, blank), -1, position), -1)[codes])

    @property
    def missing(self) -> Mask:
        return self.codes < 0

    @property
    def texts(self) -> dict[int, str]:
        """The text of each value that is not a number, by position.

        Unlike `words`, it omits labelled numbers.
        """
        return {at: word for at, word in self.words.items() if np.isnan(self.numbers[at])}

    def shown(self, value: int) -> str:
        """Return the value at this position as the user sees it: its label or text, or else its number."""
        return self.words.get(value) or number_text(self.numbers[value])

    def row_numbers(self) -> Floats:
        """Return the numeric value in each row, with NaN for text and missing values."""
        return np.append(self.numbers, np.nan)[self.codes]

    def holds(self, values: Iterable[int]) -> Mask:
        """Return which rows have one of the values at these positions."""
        chosen = np.zeros(len(self.numbers) + 1, dtype=bool)
        chosen[list(values)] = True
        return chosen[self.codes]

    def first_cell(self, rows: Mask) -> dict[str, Any]:
        """Return the arguments of `cell_phrase` for the first of the selected rows, as facts for a notice."""
        at = int(rows.argmax())
        value = self.shown(self.codes[at])
        return {"column": self.name, "row": int(self.rows[at]), "value": value, "others": int(rows.sum()) - 1}

    def first_of(self, rows: Mask) -> str:
        """Return the start of an error message that names the first selected row and its value."""
        return cell_phrase(**self.first_cell(rows))

    def check_numbers(self, remedy: str) -> None:
        """Refuse a column that has text. `remedy` is what the user can do besides mending that cell."""
        if texts := self.texts:
            raise InputError(
                f"{self.first_of(self.holds(texts))}, which is not a number. Correct it, declare it as "
                f"missing (--missing), or {remedy}."
            )

    def find(self, wanted: str) -> list[int]:
        """Return the positions of the values that the user's text names.

        It is matched with texts and labels, ignoring case and spacing; then with numbers; then with either
        part of a labelled text code such as `D [dead]`.
        """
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
        """Return the column with the values at these positions made missing."""
        return self.recoded(np.where(self.holds(values), -1, self.codes))

    def recoded(self, codes: Ints) -> "Column":
        """Return the column with new codes for its rows.

        Unused values are dropped, so positions can change.
        """
        return replace(self, codes=codes)._compacted()

    def take(self, rows: Mask) -> "Column":
        """Return the column on the selected rows only. Unused values are dropped, so positions can change."""
        return replace(self, rows=self.rows[rows], codes=self.codes[rows])._compacted()

    def _compacted(self) -> "Column":
        """Return the column without the values that no row has."""
        present = np.bincount(self.codes + 1, minlength=len(self.numbers) + 1)[1:] > 0
        position = np.append(np.cumsum(present) - 1, -1)
        words = {int(position[at]): word for at, word in self.words.items() if present[at]}
        return replace(self, codes=position[self.codes], numbers=self.numbers[present], words=words)


@dataclass(frozen=True, kw_only=True)
class Change(Notice):
    """A notice that also records the rule and the cells changed, for marking and undoing the change."""

    rule: str
    column: str | None = None  # None if whole rows were left out
    rows: Ints = field(compare=False, repr=False)  # as numbered in the user's file


def row_facts(rows: Ints) -> dict[str, Any]:
    """Return a notice's facts about some rows: the first few row numbers, and how many there are in all."""
    return {"rows": rows[:NAMED].tolist(), "count": len(rows)}


def group_rows(columns: Iterable[Floats | Ints], rows: int) -> Ints:
    """Return a group number for each row, equal for rows that agree in every column.

    `rows` is the number of rows. Groups are numbered from 0 in the order of their values, first column first.
    """
    group = np.zeros(rows, dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True)
        group = pd.factorize(group * len(values) + codes, sort=True)[0].astype(np.int64)
    return group


def parse_cell(text: str) -> tuple[float, str | None]:
    """Return a cell's number (NaN if it has none) and its words (None if it has none).

    `1 [dead]` has both.
    """
    found = _CELL.fullmatch(text)
    return (float(found[1]) + 0.0, found[2]) if found else (np.nan, text)


def cell_phrase(column: str, row: int, value: str, others: int) -> str:
    """Return a phrase such as 'Row 4, column "age" has "x" (and 2 more like it)'."""
    more = f" (and {others:,} more like it)" if others else ""
    return f"Row {row}, column {quoted(column)} has {quoted(value)}{more}"


def rows_phrase(rows: list[int], count: int) -> str:
    """Return a phrase such as "rows 2, 5 and 40 more", given the first few `rows` of `count` in all."""
    if count == len(rows):
        return rows_text(rows)
    return f"rows {', '.join(map(str, rows))} and {count - len(rows):,} more"
