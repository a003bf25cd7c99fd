"""Values that are missing, and values that may be."""

from collections.abc import Sequence

import numpy as np

from ipcore.notices import Notice
from ipcore.table.phrases import number_text
from ipcore.tidy.column import Column
from ipcore.tidy.kinds import is_measurement
from ipcore.tidy.request import Request
from ipcore.tidy.words import NO, YES, key_of

# These mean "missing" among numbers, but may be levels elsewhere: "-" beside "+", the null genotype.
_MARKS = frozenset(("-", "--", "---", "?", "..", "...", "…", "na", "nan", "null", "missing"))
_NEGATIVE_CODES = (-9999, -999, -99, -88, -9, -8, -7, -1)
CODES = (*_NEGATIVE_CODES, 77, 88, 98, 99, 777, 888, 998, 999, 9998, 9999, 99999, 99.9, 99.99, 999.9)


def with_missing_values(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """Declared codes apply to the covariates and the outcome. In counts, 9 and 999 are counts."""
    found = [value for wanted in request.missing for value in column.find(wanted)]
    if column.name not in request.counts:
        return without_marks(column.without(found)), []
    counts = [value for value in found if value not in column.words and column.numbers[value] >= 0]
    notices = [Notice("missing_code_in_counts", column.first_cell(column.holds(counts)))] if counts else []
    return column.without(set(found) - set(counts)), notices


def without_marks(column: Column) -> Column:
    """Take dashes and question marks as missing where all the other values are numbers, or yes and no."""
    keys = {at: key_of(text) for at, text in column.texts.items()}
    marks = [at for at, key in keys.items() if key in _MARKS]
    if marks and len(column.numbers) - len(marks) > 1 and set(keys.values()) <= _MARKS | YES | NO:
        return column.without(marks)
    return column


def suspect_codes(column: Column, codes: Sequence[float] = CODES) -> list[Notice]:
    """Usual codes for a missing value that lie far from the other values, and labelled values."""
    numbers = np.unique(column.numbers)
    usual = np.isin(numbers, codes)
    rest = numbers[~usual]
    if len(rest) < 2:
        return []
    reach = max(np.ptp(rest) / 2, 2 * np.diff(rest).max())
    far = (numbers > rest[-1] + reach) | (numbers < rest[0] - reach) | ((numbers < 0) & (rest[0] >= 0))
    labelled = [column.numbers[at] for at in column.words] if is_measurement(column) else []
    suspects = [number_text(number) for number in numbers[(usual & far) | np.isin(numbers, labelled)]]
    return [Notice("suspect_code", {"column": column.name, "values": suspects})] if suspects else []
