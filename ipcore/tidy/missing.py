"""Finds values that are missing, codes that may stand for missing, and outliers that may be typing errors."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.notices import Notice
from ipcore.table.phrases import number_text
from ipcore.tidy.column import Change, Column, row_facts
from ipcore.tidy.kinds import FEW_VALUES, as_numbers, is_measurement
from ipcore.tidy.request import Request
from ipcore.tidy.words import NO, NULL_FLAVOURS, YES, key_of, says_missing

# The thresholds of `far_values`.
_FEWEST_ROWS = 12  # with fewer, the tail cannot be estimated
_MOST_FAR_SHARE = 0.1  # of the rows; more would be a real subgroup, and not typing errors
_LEAST_RATIO = 2.5  # across the gap; also of a far value's distance from the median to that of any other
_GAP_FACTOR = 7.0  # times the mean gap of the tail; a Pareto tail exceeds it in about 1 column of 400
_TAIL_ROWS = 20

# These mean "missing" among numbers, but may be levels elsewhere: "-" beside "+", the null genotype.
_MARKS = frozenset(("-", "--", "---", "?", "..", "...", "…", "na", "nan", "null", "missing"))
_NEIGHBOURS = 6  # how many of the nearest values a code's frequency is compared with
# The usual codes: 97 to 99, 996 to 999, 77, 888, 99.9 and their like, with either sign; -1 to -9; -90 to -99.
_CODE = re.compile(r"-[1-9]|-9+\d|-?(9[7-9]|99+[6-9]|77+|88+|99+\.9+)")
_SHORT_CODES = (7, 8, 9)  # suspected only in a column that is not a measurement
# On a symmetric scale such as -2 to 2, negative values are real if they make up this share of the rows.
_REAL_SHARE = 0.2


def with_missing_values(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """Make the user's missing-value codes, and marks such as "?", missing. Return the column and notices.

    A code given for all columns applies to the covariates and the outcome. In a column of counts, 9 remains a
    count, with a warning, unless the code was given for that column by name.
    """
    column = without_own_codes(column, request)
    found = [value for wanted in request.missing for value in find_values(column, wanted)]
    if column.name not in request.counts:
        column = column.without(found) if found else column
        return _without_marks(column) if request.allows("marks", column.name) else (column, [])
    counts = [value for value in found if value not in column.words and column.numbers[value] >= 0]
    notices = [Notice("missing_code_in_counts", column.first_cell(column.holds(counts)))] if counts else []
    return column.without(set(found) - set(counts)), notices


def without_own_codes(column: Column, request: Request) -> Column:
    """Return the column with the codes that the user gave for it by name made missing."""
    codes = [code for name, code in request.missing_in if name == column.name]
    named = [at for code in codes for at in find_values(column, code)]
    return column.without(named) if named else column


def find_values(column: Column, wanted: str) -> list[int]:
    """Return the positions of the values that `wanted` names. "7,9" is a list, unless it is a value."""
    return column.find(wanted) or [at for part in wanted.split(",") if part for at in column.find(part)]


def _without_marks(column: Column) -> tuple[Column, list[Notice]]:
    """Make dashes and question marks missing if the other values are all numbers, or yes and no.

    Returns the column, and a notice of any change.
    """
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


def looks_missing(column: Column, at: int) -> bool:
    """Whether the value at this position is written as missing values are: "?", "refused", 99 or -9.

    A 7, 8 or 9 counts only if it stands apart from the lower values, as it does not on a scale up to 10.
    """
    number, word = column.numbers[at], column.words.get(at, "")
    if says_missing(word) or key_of(word) in _MARKS:
        return True
    if number in _SHORT_CODES:
        return not np.isin(column.numbers, (5, 6, 10)).any()
    return _CODE.fullmatch(f"{number:.15g}") is not None


def suspect_codes(column: Column, kind: str | None) -> list[Notice]:
    """Return a warning if the column has values that may stand for missing, such as 999 or "refused".

    `kind` is "numeric" or "categorical" if the user or the file has said which, and otherwise None.
    """
    # A bare "unknown" among words is a level that the user can see. As a code's label, it may go unnoticed.
    suspects = [
        at
        for at, word in column.words.items()
        if says_missing(word) and not (key_of(word) == "unknown" and np.isnan(column.numbers[at]))
    ]
    if len(suspects) == len(column.numbers):  # if every level says so, as in "missing teeth", none is a code
        suspects = []
    suspects += [at for at in _beside_yes_and_no(column) if at not in suspects]
    measured = kind == "numeric" or (kind is None and is_measurement(column))
    if kind != "categorical" and not column.texts:
        odd = _outstanding_codes(column)
        suspects += [at for at in odd if (measured or at not in column.words) and at not in suspects]
    if not suspects:
        return []
    suspects.sort(key=lambda at: column.numbers[at])
    values = [column.texts.get(at) or number_text(column.numbers[at]) for at in suspects]
    labels = [None if at in column.texts else column.words.get(at) for at in suspects]
    return [Notice("suspect_code", {"column": column.name, "values": values, "labels": labels})]


def _beside_yes_and_no(column: Column) -> list[int]:
    """Return the positions of codes, such as NI or 99, in a column of words that is otherwise yes or no."""
    if not column.texts or len(column.numbers) > FEW_VALUES:
        return []
    keys = [key_of(column.shown(at)) for at in range(len(column.numbers))]
    codes = [at for at, key in enumerate(keys) if key in NULL_FLAVOURS or _CODE.fullmatch(key)]
    rest = {key for at, key in enumerate(keys) if at not in codes and not looks_missing(column, at)}
    return codes if rest & YES and rest & NO and rest <= YES | NO else []


def _outstanding_codes(column: Column) -> list[int]:
    """Return the positions of the numbers that stand out as likely codes for missing.

    They look like a code or have a label, and lie far from the rest; or they look like a code and form a
    heap.
    """
    numbers = column.numbers
    rows = np.bincount(column.codes[~column.missing], minlength=len(numbers))
    usual = _code_like_values(numbers, rows, () if is_measurement(column) else _SHORT_CODES)
    # A series of codes may run down from 99 or 999. Taken as real, a 95 would hide the 97 and 99 beside it.
    for top in (99, 999, 9999):
        series = np.isin(numbers, np.arange(top - 9, top + 1))
        if (numbers[series] >= top - 2).any():
            rare = rows[series].sum() < _REAL_SHARE * rows.sum()
            usual |= series & rare & _far_from(numbers, usual | series)[series].all()
    if (~usual).sum() < 2:
        return []
    far = _far_from(numbers, usual)
    labelled = np.isin(np.arange(len(numbers)), list(column.words))
    heaped = [
        at for at in np.flatnonzero(usual & (numbers > 9)).tolist() if _is_heap(numbers, rows, usual, at)
    ]
    return sorted({*np.flatnonzero((usual | labelled) & far).tolist(), *heaped})


def _far_from(numbers: Floats, codes: Mask) -> Mask:
    """Return which numbers lie well outside the range of those that are not `codes`."""
    rest = np.unique(numbers[~codes])
    if len(rest) < 2:
        return np.zeros(len(numbers), bool)
    reach = max(np.ptp(rest) / 2, 2 * np.diff(rest).max())
    return (numbers > rest[-1] + reach) | (numbers < rest[0] - reach) | ((numbers < 0) & (rest[0] >= 0))


def _code_like_values(numbers: Floats, rows: Ints, others: Sequence[int]) -> Mask:
    """Return which distinct numbers look like missing-value codes, and do not continue the real values.

    `rows` counts the rows with each number, and `others` are further numbers to treat as codes. An age of 97
    that follows 95 and 96, and is not much commoner, is a real value.
    """
    usual = np.isin(numbers, others)
    spelt = np.flatnonzero((np.round(numbers, 2) == numbers) & ((numbers < 0) | (numbers > 76)))
    usual[spelt] = [_CODE.fullmatch(f"{number:.15g}") is not None for number in numbers[spelt]]
    negative, order = numbers < 0, np.argsort(numbers)
    if negative.any() and (numbers[order] == -numbers[order[::-1]]).all():
        usual &= ~negative | (rows[negative].sum() < _REAL_SHARE * rows.sum())
    real = np.flatnonzero(~usual[order])
    if len(real) < 2:
        return usual
    step = np.median(np.diff(numbers[order[real]]))
    for below, at in itertools.pairwise(order[real[-1] :]):
        heaped = rows[at] > 1.5 * rows[below] + 4 * np.sqrt(rows[below] + 1)
        if heaped or numbers[at] - numbers[below] > 1.01 * step:
            break
        usual[at] = False
    return usual


def _is_heap(numbers: Floats, rows: Ints, usual: Mask, at: int) -> bool:
    """Return whether the code at position `at` stands apart above the real values, or is far commoner.

    `rows` counts the rows with each distinct number, and `usual` marks the numbers that look like codes.
    """
    others = np.flatnonzero(~usual)
    if len(others) < FEW_VALUES:
        return False
    near = others[np.argsort(np.abs(numbers[others] - numbers[at]))[:_NEIGHBOURS]]
    expected, gap = rows[near].mean(), numbers[at] - numbers[others].max()
    # Within the range of the data, 77 and 88 are often real and imputed values form heaps, so be strict.
    if gap < 0:
        return number_text(numbers[at]).startswith("99") and rows[at] >= 4 * (rows[near].max() + 1)
    steps = gap / (np.ptp(numbers[near]) / (_NEIGHBOURS - 1))
    # Either four Poisson standard deviations above the neighbours, or too many rows beyond too wide a gap.
    return rows[at] >= expected + 4 * np.sqrt(expected) or (steps > 2 and steps * min(rows[at], 4) >= 12)


def far_notices(column: Column) -> list[Notice]:
    """Warn of values far from the rest. `analyses.checks.table_notices` adds their effect on the estimate."""
    numbers = column.row_numbers()
    if not (far := far_values(numbers)).any():
        return []
    usual = [float(numbers[~far].min()), float(numbers[~far].max())]
    values = list(dict.fromkeys(map(number_text, numbers[far])))
    facts = {"column": column.name, "values": values, "usual": usual, **row_facts(column.rows[far])}
    return [Notice("far_value", facts)]


def far_values(values: Floats) -> Mask:
    """Return which values of a measurement are so extreme that they are probably mistyped or in another unit.

    `values` has one entry for each row, none missing. A skewed marker has extreme values too, but on the log
    scale they follow on from the others. So a value is far only if it lies beyond an improbable gap in either
    tail, and is at least `_LEAST_RATIO` times as far from the median as any value that does not.
    """
    far = np.zeros(len(values), bool)
    if len(values) < _FEWEST_ROWS:
        return far
    middle = np.median(values)
    distances = np.abs(values - middle)
    sides = [_beyond_gap(side * values) for side in (1, -1)]
    rest = distances[~(sides[0] | sides[1])].max()
    return (sides[0] | sides[1]) & (distances >= _LEAST_RATIO * rest) if rest else far


def _beyond_gap(values: Floats) -> Mask:
    """Return which values lie above the lowest improbably wide gap in the upper tail.

    Let x(1) ≥ x(2) ≥ ... be the values, shifted if any is negative, and g(j) = log x(j) − log x(j+1). In a
    Pareto tail the j·g(j) are exponential with a common mean. Hill's estimate of it from the w gaps below gap
    j is

        m(j) = (1/w) Σ i·g(j+i),  i = 1, ..., w.

    Gap j is improbable if g(j) exceeds both `_GAP_FACTOR`·m(j) and log `_LEAST_RATIO`. A lighter tail has
    smaller gaps at the top, so the rule is conservative for it.
    """
    low, high = np.quantile(values, [0.25, 0.75])
    origin = 0.0 if values.min() >= 0 else low - 2 * (high - low)
    top = np.sort(values[values > origin])[::-1]
    most = min(max(int(_MOST_FAR_SHARE * len(values)), 1), len(top) - 3)
    if most < 1:
        return np.zeros(len(values), bool)
    gaps = -np.diff(np.log(top - origin))
    width = min(_TAIL_ROWS, len(values) // 3, len(gaps) - most)
    # For a gap under j values, the Hill estimate ranks the values below it as if those j were not there.
    below = np.lib.stride_tricks.sliding_window_view(gaps[1 : most + width], width)
    usual = below @ np.arange(1, width + 1) / width
    found = np.flatnonzero(gaps[:most] > np.maximum(_GAP_FACTOR * usual, np.log(_LEAST_RATIO)))
    return values >= top[found[-1]] if len(found) else np.zeros(len(values), bool)
