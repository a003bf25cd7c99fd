"""Values that are missing, and values that may be."""

from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats, Ints, Mask
from ipcore.notices import Notice
from ipcore.table.phrases import number_text
from ipcore.tidy.changes import Change
from ipcore.tidy.column import Column
from ipcore.tidy.kinds import FEW_VALUES, is_measurement
from ipcore.tidy.request import Request
from ipcore.tidy.units import as_numbers
from ipcore.tidy.words import NO, YES, key_of, says_missing

# These mean "missing" among numbers, but may be levels elsewhere: "-" beside "+", the null genotype.
_MARKS = frozenset(("-", "--", "---", "?", "..", "...", "…", "na", "nan", "null", "missing"))
_NEGATIVE_CODES = (-9999, -999, -99, -88, -9, -8, -7, -1)
_NEIGHBOURS = 6  # values with which a code is compared
_CODES = (*_NEGATIVE_CODES, 77, 88, 98, 99, 777, 888, 998, 999, 9998, 9999, 99999, 99.9, 99.99, 999.9)


def with_missing_values(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """Codes apply to the covariates and the outcome. In counts 9 is a count, unless that column is named."""
    named = [
        value for name, wanted in request.missing_in if name == column.name for value in column.find(wanted)
    ]
    column = column.without(named) if named else column
    found = [value for wanted in request.missing for value in column.find(wanted)]
    if column.name not in request.counts:
        column = column.without(found) if found else column
        return _without_marks(column) if request.allows("marks", column.name) else (column, [])
    counts = [value for value in found if value not in column.words and column.numbers[value] >= 0]
    notices = [Notice("missing_code_in_counts", column.first_cell(column.holds(counts)))] if counts else []
    return column.without(set(found) - set(counts)), notices


def _without_marks(column: Column) -> tuple[Column, list[Notice]]:
    """Take dashes and question marks as missing where all the other values are numbers, or yes and no."""
    keys = {at: key_of(text) for at, text in column.texts.items()}
    marks = [at for at, key in keys.items() if key in _MARKS]
    if not marks or len(column.numbers) - len(marks) <= 1:
        return column, []
    rest = column.without(marks)
    if not set(keys.values()) <= _MARKS | YES | NO and (
        len(rest.numbers) <= FEW_VALUES or not as_numbers(rest)
    ):
        return column, []
    facts = {"column": column.name, "marks": list(map(column.shown, marks))}
    rows = column.rows[column.holds(marks)]
    return rest, [Change("marks_missing", facts, rule="marks", column=column.name, rows=rows)]


def suspect_codes(column: Column, kind: str | None) -> list[Notice]:
    """Values that say that they are missing, and the usual codes for that where they stand out.

    `kind` is what the user or the file has said of the column, if either has.
    """
    # A bare "unknown" among words is a level that she can see. As a code's label, it may go unnoticed.
    suspects = [
        at
        for at, word in column.words.items()
        if says_missing(word) and not (key_of(word) == "unknown" and np.isnan(column.numbers[at]))
    ]
    measured = kind == "numeric" or (kind is None and is_measurement(column))
    if kind != "categorical" and not column.texts:
        odd = _odd_codes(column, _CODES if is_measurement(column) else (*_CODES, 8, 9))
        suspects += [at for at in odd if (measured or at not in column.words) and at not in suspects]
    if not suspects:
        return []
    suspects.sort(key=lambda at: column.numbers[at])
    values = [column.texts.get(at) or number_text(column.numbers[at]) for at in suspects]
    labels = [None if at in column.texts else column.words.get(at) for at in suspects]
    return [Notice("suspect_code", {"column": column.name, "values": values, "labels": labels})]


def _odd_codes(column: Column, codes: Sequence[float]) -> list[int]:
    numbers = column.numbers
    usual = np.isin(numbers, codes)
    rest = np.unique(numbers[~usual])
    if len(rest) < 2:
        return []
    reach = max(np.ptp(rest) / 2, 2 * np.diff(rest).max())
    far = (numbers > rest[-1] + reach) | (numbers < rest[0] - reach) | ((numbers < 0) & (rest[0] >= 0))
    labelled = np.isin(np.arange(len(numbers)), list(column.words))
    rows = np.bincount(column.codes[~column.missing], minlength=len(numbers))
    heaped = [
        at for at in np.flatnonzero(usual & (numbers > 9)).tolist() if _is_heap(numbers, rows, usual, at)
    ]
    return sorted({*np.flatnonzero((usual | labelled) & far).tolist(), *heaped})


def _is_heap(numbers: Floats, rows: Ints, usual: Mask, at: int) -> bool:
    """Whether a code stands apart above the other values, or is far commoner than those next to it."""
    others = np.flatnonzero(~usual)
    if len(others) < FEW_VALUES:
        return False
    near = others[np.argsort(np.abs(numbers[others] - numbers[at]))[:_NEIGHBOURS]]
    expected, gap = rows[near].mean(), numbers[at] - numbers[others].max()
    if gap < 0:  # among real values, where 77 and 88 are too often real ones, and imputed ones form heaps
        return number_text(numbers[at]).startswith("99") and rows[at] >= 4 * (rows[near].max() + 1)
    steps = gap / (np.ptp(numbers[near]) / (_NEIGHBOURS - 1))
    # Four standard deviations above the neighbours; or a gap that is too wide for so many to lie beyond it.
    return rows[at] >= expected + 4 * np.sqrt(expected) or (steps > 2 and steps * min(rows[at], 4) >= 12)
