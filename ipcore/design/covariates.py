"""One column to one covariate: a factor, a number, or a number cut into groups."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ipcore.design.column import Column
from ipcore.design.levels import levels_of
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate
from ipcore.design.words import NO, YES, key_of
from ipcore.errors import InputError
from ipcore.options import MAX_COEFFICIENTS
from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list, suggestion

FEW_VALUES = 10  # a column of whole numbers with no more values than this is categorical
_MANY_LEVELS = 5

# These mean "missing" among numbers, but may be levels elsewhere: "-" beside "+", the null genotype.
_MISSING_AMONG_NUMBERS = frozenset(("-", "--", "---", "?", "..", "...", "…", "na", "nan", "null", "missing"))
_MISSING_CODES = (
    -9999,
    -999,
    -99,
    -88,
    -9,
    -8,
    -7,
    -1,
    77,
    88,
    98,
    99,
    777,
    888,
    998,
    999,
    9998,
    9999,
    99999,
)
_GROUP = re.compile(r"[<>≤≥]=?\d+|\d+(\+|-\d+|[a-d]|ormore)|none|never|other|unknown|control|placebo")
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{2,4}|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4})([ T].*)?"
)
_IDENTIFIER = re.compile(r"(.*[ _.])?id|(subj|pat|record|case)\w*(id|no)|seqn|row ?names?", re.IGNORECASE)


def without_missing(column: Column, missing: Sequence[str]) -> Column:
    values = [value for wanted in missing for value in column.find(str(wanted))]
    return column.without(values) if values else column


def without_missing_marks(column: Column) -> Column:
    """Take dashes and question marks as missing where all the other values are numbers, or yes and no."""
    keys = {at: key_of(text) for at, text in column.texts.items()}
    marks = [at for at, key in keys.items() if key in _MISSING_AMONG_NUMBERS]
    if (
        marks
        and len(column.numbers) - len(marks) > 1
        and set(keys.values()) <= _MISSING_AMONG_NUMBERS | YES | NO
    ):
        return column.without(marks)
    return column


def is_measurement(column: Column) -> bool:
    """Whether the column reads as numeric when the user does not say. Stray text does not change that."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    if column.ordered or len(column.numbers) - len(column.words) <= len(column.words):
        return False
    return len(numbers) > FEW_VALUES or bool((numbers != np.round(numbers)).any())


def is_identifier(column: Column, subjects: int) -> bool:
    """Whether whole numbers do no more than number the subjects."""
    numbers = column.numbers
    if column.words or len(numbers) <= FEW_VALUES or len(numbers) < subjects or (numbers % 1).any():
        return False
    return _IDENTIFIER.fullmatch(column.name) is not None or np.ptp(numbers) == len(numbers) - 1


def read_covariate(column: Column, spec: Spec, subjects: int, tested: bool) -> tuple[Covariate, list[str]]:
    """The covariate, with a value for each row, and what to tell the user. No value may be missing."""
    name = column.name
    if name in spec.cut:
        return _cut(column, spec.cut[name], spec.reference.get(name))
    if name in spec.numeric or (name not in spec.categorical and is_measurement(column)):
        return _numeric(column, spec, subjects)
    notes = [] if name in spec.categorical else _check_unasked_factor(column, tested)
    _check_level_count(column, subjects)
    levels = levels_of(column)
    _check_varies(name, levels.names)
    wanted = spec.reference.get(name)
    reference = _reference(name, levels.names, wanted, 0 if wanted is None else levels.find(wanted))
    return Covariate(name, levels.of_row.astype(float), levels.names, reference), [*notes, *levels.notes]


def _numeric(column: Column, spec: Spec, subjects: int) -> tuple[Covariate, list[str]]:
    name = column.name
    _check_numbers(column)
    _check_varies(name, [number_text(number) for number in np.unique(column.numbers)[:2]])
    if name in spec.reference:
        raise InputError(
            f"{quoted(name)} is read as numeric, so it has no reference level. Make it categorical "
            "(--categorical), cut it into groups (--cut), or leave the reference out."
        )
    if name not in spec.numeric and is_identifier(column, subjects):
        raise InputError(
            f"{quoted(name)} looks like an identifier: it gives each subject a number of her own. "
            "Leave it out or, if it is a measurement, set it as numeric (--numeric)."
        )
    return Covariate(name, column.row_numbers()), _suspect_codes(column)


def _cut(column: Column, cuts: Sequence[float], wanted: str | None) -> tuple[Covariate, list[str]]:
    name = column.name
    _check_numbers(column)
    points = np.unique(np.asarray(cuts, dtype=float))
    if not (0 < len(points) < MAX_COEFFICIENTS and np.isfinite(points).all()):
        raise InputError(
            f"Give from 1 to {MAX_COEFFICIENTS - 1} numbers as the cut points of {quoted(name)}."
        )
    ends = [number_text(point) for point in points]
    groups = [
        f"≤ {ends[0]}",
        *(f"({low}, {high}]" for low, high in itertools.pairwise(ends)),
        f"> {ends[-1]}",
    ]
    used, values = np.unique(np.searchsorted(points, column.row_numbers()), return_inverse=True)
    levels = tuple(groups[at] for at in used)
    if len(levels) < 2:
        raise InputError(
            f"Cutting {quoted(name)} at {listed(ends)} leaves every subject in one group. Choose cut points "
            f"within its range, {number_text(column.numbers.min())} to {number_text(column.numbers.max())}."
        )
    notes = _suspect_codes(column)
    if empty := [group for group in groups if group not in levels]:
        notes.append(f"No subject has {quoted(name)} in {quoted_list(empty)}, so there is no such level.")
    keys = [key_of(level) for level in levels]
    key = keys[0] if wanted is None else key_of(wanted).replace("<=", "≤")
    reference = _reference(name, levels, wanted, keys.index(key) if key in keys else None)
    return Covariate(name, values.astype(float), levels, reference), notes


def _reference(name: str, levels: Sequence[str], wanted: str | None, position: int | None) -> str:
    if position is None:
        raise InputError(
            f"{quoted(name)} has no level {quoted(str(wanted))} among the subjects used."
            f"{suggestion(str(wanted), levels)} Choose the reference among {quoted_list(levels, 20)}."
        )
    return levels[position]


def _check_numbers(column: Column) -> None:
    if texts := column.texts:
        raise InputError(
            f"{column.first_of(column.holds(texts))}, which is not a number. Correct it, declare it as "
            "missing (--missing), or set the column as categorical (--categorical)."
        )


def _check_varies(name: str, values: Sequence[str]) -> None:
    if len(values) < 2:
        raise InputError(
            f"{quoted(name)} is constant: it is {quoted(values[0])} for every subject used, so its effect "
            "cannot be estimated. Leave it out or, if blank cells stand for another value, fill them in."
        )


def _check_level_count(column: Column, subjects: int) -> None:
    count = len(column.numbers)
    if count > 4 * MAX_COEFFICIENTS or (count > FEW_VALUES and count > subjects / 2) or count == subjects > 4:
        remedy = "set it as numeric (--numeric) or cut it (--cut)"
        if column.texts:
            example = quoted(next(iter(column.texts.values())))
            remedy = f"group values such as {example}, or write them as plain numbers with no unit"
        raise InputError(
            f"{quoted(column.name)} has {count:,} different values for {counted(subjects, 'subject')}, too "
            f"many levels for a factor. If it is an identifier, leave it out; otherwise {remedy}."
        )


def _check_unasked_factor(column: Column, tested: bool) -> list[str]:
    """A column that the user did not call categorical may be dates, a dose, or numbers with a slip."""
    name, texts = quoted(column.name), column.texts
    if texts and len(texts) == len(column.numbers) and all(map(_DATE.fullmatch, texts.values())):
        raise InputError(
            f"{column.first_of(column.codes == column.codes[0])}, a date. Turn the dates into a number, such "
            "as a year or an age, or set the column as categorical (--categorical)."
        )
    plain = len(column.numbers) - len(column.words)
    stray = [
        at
        for at, text in texts.items()
        if not _GROUP.fullmatch(key_of(text)) and key_of(text) not in YES | NO
    ]
    if stray and plain > len(texts):
        if column.holds(stray).mean() < 0.1:
            _check_numbers(column)
        return [f"{name} mixes numbers with {quoted_list(texts[at] for at in stray)}, and each is a level."]
    if column.words:
        return []
    notes = _suspect_codes(column, (*_MISSING_CODES, 8, 9))
    if tested and plain >= _MANY_LEVELS:
        notes.append(
            f"{name} is read as a factor with {plain} levels, so any difference between them is tested. "
            "To test a trend, set it as numeric (--numeric)."
        )
    return notes


def _suspect_codes(column: Column, codes: Sequence[int] = _MISSING_CODES) -> list[str]:
    """Usual codes for a missing value that lie far from the other values, and labelled values."""
    numbers = np.unique(column.numbers)
    usual = np.isin(numbers, codes) | np.isin(numbers, (99.9, 99.99, 999.9))
    rest = numbers[~usual]
    if len(rest) < 2:
        return []
    reach = max(np.ptp(rest) / 2, 2 * np.diff(rest).max())
    far = (numbers > rest[-1] + reach) | (numbers < rest[0] - reach) | ((numbers < 0) & (rest[0] >= 0))
    labelled = [column.numbers[at] for at in column.words] if is_measurement(column) else []
    suspects = [number_text(number) for number in numbers[(usual & far) | np.isin(numbers, labelled)]]
    return [
        f"{quoted(column.name)} holds {listed(suspects)}, which may be a code for a missing value but was "
        f"used as it stands. If it is one, declare it as missing (--missing {' '.join(suspects[:8])})."
    ] * bool(suspects)
