"""Builds a table from the variables of a statistical package, with their labels, missing codes and dates.

The work is done on arrays and on each variable's distinct values, because a survey may have thousands of
variables, and each operation on a pandas series has a high fixed cost.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ipcore.core.arrays import Floats, Ints
from ipcore.core.notices import Notice
from ipcore.table.encodings import GUESS, doubt_encoding
from ipcore.table.frames import column_names, read_frame
from ipcore.table.phrases import number_text
from ipcore.table.table import ROW, Declared, Table

DAY = 86_400  # seconds
_FIRST_DATE, _LAST_DATE = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59", "s")

Calendar = Callable[[Floats], NDArray[np.object_]]  # gives stored numbers as dates; None if out of range


@dataclass(frozen=True, eq=False)
class Variable:
    """One column as the file stores it, and what the file declares about it."""

    name: str
    values: NDArray[Any] | pd.Categorical  # NaN or None where a value is absent
    label: str | None = None
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    missing_codes: Mapping[Any, str] = field(default_factory=dict)  # each with its spelling, such as ".a"
    missing_ranges: Sequence[tuple[Any, Any]] = ()  # both ends are included
    calendar: Calendar | None = None  # if the numbers stand for dates
    single_precision: bool = False


def table_of(variables: Sequence[Variable], absent: str) -> Table:
    """Return the variables as a table. `absent` is how the package shows a value that is simply absent."""
    names = column_names(pd.Index([variable.name for variable in variables]))
    rows = pd.Index(np.arange(1, len(variables[0].values) + 1 if variables else 1), name=ROW)
    columns, marks, notices = {}, {}, []
    for name, variable in zip(names, variables, strict=True):
        columns[name], marks[name], impossible = _column(variable, absent)
        if len(impossible):
            notices.append(Notice("impossible_dates", {"column": name, "rows": rows[impossible].tolist()}))
    table = read_frame(pd.DataFrame(columns, index=rows, copy=False))
    kept, missing = rows.isin(table.frame.index), {}
    for name, texts in marks.items():
        if name in table.declared.missing:
            written = table.declared.missing[name]
            texts[written.index.to_numpy() - 1] = written.to_numpy()
        if (marked := kept & pd.notna(texts)).any():
            missing[name] = pd.Series(texts[marked], rows[marked], dtype="str")
    labels = {name: each.label.strip() for name, each in zip(names, variables, strict=True) if each.label}
    declared = Declared(labels=labels, missing=missing)
    return replace(table, notices=(*table.notices, *notices), declared=declared)


def _column(variable: Variable, absent: str) -> tuple[Any, NDArray[np.object_], Ints]:
    """Return a variable's cells, the mark of each missing one (else None), and where dates are impossible."""
    stored, labels = variable.values, variable.value_labels
    impossible = np.array([], dtype=np.int64)
    if isinstance(stored, pd.Categorical) or not (
        labels or variable.missing_codes or variable.missing_ranges or variable.calendar
    ):
        marks = np.array([None, absent])[pd.isna(stored).astype(np.int8)]
        return stored.astype("float32") if variable.single_precision else stored, marks, impossible
    codes, values = pd.factorize(stored)
    marks = np.array([*(_missing_mark(variable, value) for value in values.tolist()), absent], dtype=object)
    present = pd.isna(marks[:-1])
    values = values[present]
    if values.dtype == object and all(isinstance(value, int | float) for value in values):
        values = values.astype(float)  # only the missing codes were letters
    positions = np.append(np.where(present, np.cumsum(present) - 1, -1), -1)[codes]
    if variable.calendar and values.dtype != object:
        values = variable.calendar(values.astype(float))
        impossible = np.flatnonzero(np.append(pd.isna(values), False)[positions])
    elif variable.single_precision and values.dtype == float:
        values = values.astype(np.float32)
    if labels and any(labels.get(value) for value in values.tolist()):
        texts = [_with_label(_code(value), labels.get(value)) for value in values]
        values = np.array(texts, dtype=object)
    return pd.api.extensions.take(values, positions, allow_fill=True), marks[codes], impossible


def _missing_mark(variable: Variable, value: Any) -> str | None:
    """Return how a declared missing value is shown, as ".a" or "9 [refused]"; None for any other value."""
    if value in variable.missing_codes:
        return _with_label(variable.missing_codes[value], variable.value_labels.get(value))
    for low, high in variable.missing_ranges:
        if value == low or (isinstance(value, int | float) and low <= value <= high):
            return _with_label(_code(value), variable.value_labels.get(value))
    return None


def _code(value: Any) -> str:
    return value if isinstance(value, str) else number_text(float(str(value)))


def _with_label(code: str, label: str | None) -> str:
    return f"{code} [{label}]" if code and label else code


def dates_as_text(numbers: Floats, epoch: str, unit: float) -> NDArray[np.object_]:
    """Return counts of `unit` seconds since `epoch` as ISO text, or None outside the years 1 to 9999."""
    seconds = np.clip(np.clip(numbers, -1e15, 1e15) * unit, -1e15, 1e15)
    moments = np.datetime64(epoch, "s") + np.floor(seconds).astype("m8[s]")
    texts = [text.replace("T", " ").removesuffix(" 00:00:00") for text in moments.astype(str).tolist()]
    possible = (moments >= _FIRST_DATE) & (moments <= _LAST_DATE)
    return np.where(possible, np.array(texts, dtype=object), np.array(None))


def periods_as_text(numbers: Floats, first_year: int, per_year: int, form: str) -> NDArray[np.object_]:
    """Return counts of months, quarters or the like as text, or None outside the years 1 to 9999.

    Zero is the first period of `first_year`. `form` is a template for the year and the period within it.
    """
    years, periods = np.divmod(np.floor(np.clip(numbers, -1e15, 1e15)).astype(np.int64), per_year)
    texts = [
        form.format(year, period) if 1 <= year <= 9999 else None
        for year, period in zip((years + first_year).tolist(), (periods + 1).tolist(), strict=True)
    ]
    return np.array(texts, dtype=object)


def with_guessed_encoding(table: Table) -> Table:
    """Return a table whose file did not name its code page, with a warning if its words look garbled."""
    words = foreign_words(table)
    notices = (*doubt_encoding(words), *table.notices)
    return replace(table, notices=notices, encoding=GUESS, encoding_guessed=bool(words))


def foreign_words(table: Table) -> str:
    """Return the table's names, labels and first values that have non-ASCII characters, one on each line."""
    texts = [*table.frame.columns, *table.declared.labels.values()]
    for _, column in table.frame.select_dtypes(exclude="number").items():
        texts += map(str, column.dropna().unique()[:100])
    return "\n".join(text for text in texts if not text.isascii())
