"""One column to one covariate: a factor, a number, or a number cut into groups."""

import itertools
from collections.abc import Sequence

import numpy as np

from ipcore.design.spec import Spec
from ipcore.design.study import Covariate
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.options import MAX_COEFFICIENTS
from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list, suggestion
from ipcore.tidy.column import Column
from ipcore.tidy.kinds import FEW_VALUES, is_dates, is_identifier, is_measurement, stray_texts
from ipcore.tidy.levels import levels_of, near_twins
from ipcore.tidy.missing import CODES, suspect_codes
from ipcore.tidy.words import key_of

_MANY_LEVELS = 5


def read_covariate(column: Column, spec: Spec, subjects: int, tested: bool) -> tuple[Covariate, list[Notice]]:
    """The covariate, with a value for each row, and what to tell the user. No value may be missing."""
    name = column.name
    if name in spec.cut:
        return _cut(column, spec.cut[name], spec.reference.get(name))
    if name in spec.numeric or (name not in spec.categorical and is_measurement(column)):
        return _numeric(column, spec, subjects)
    notices = [] if name in spec.categorical else _check_unasked_factor(column, tested)
    _check_level_count(column, subjects)
    levels = levels_of(column)
    _check_varies(name, levels.names)
    wanted = spec.reference.get(name)
    reference = _reference(name, levels.names, wanted, 0 if wanted is None else levels.find(wanted))
    return Covariate(name, levels.of_row.astype(float), levels.names, reference), [
        *notices,
        *near_twins(levels),
    ]


def _numeric(column: Column, spec: Spec, subjects: int) -> tuple[Covariate, list[Notice]]:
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
    return Covariate(name, column.row_numbers()), suspect_codes(column)


def _cut(column: Column, cuts: Sequence[float], wanted: str | None) -> tuple[Covariate, list[Notice]]:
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
    notices = suspect_codes(column)
    if empty := [group for group in groups if group not in levels]:
        notices.append(Notice("empty_groups", {"column": name, "groups": empty}))
    keys = [key_of(level) for level in levels]
    key = keys[0] if wanted is None else key_of(wanted).replace("<=", "≤")
    reference = _reference(name, levels, wanted, keys.index(key) if key in keys else None)
    return Covariate(name, values.astype(float), levels, reference), notices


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


def _check_unasked_factor(column: Column, tested: bool) -> list[Notice]:
    """A column that the user did not call categorical may be dates, a dose, or numbers with a slip."""
    if is_dates(column):
        raise InputError(
            f"{column.first_of(column.codes == column.codes[0])}, a date. Turn the dates into a number, such "
            "as a year or an age, or set the column as categorical (--categorical)."
        )
    if stray := stray_texts(column):
        if column.holds(stray).mean() < 0.1:
            _check_numbers(column)
        return [Notice("numbers_with_text", {"column": column.name, "texts": list(map(column.shown, stray))})]
    if column.words:
        return []
    notices = suspect_codes(column, (*CODES, 8, 9))
    if tested and len(column.numbers) >= _MANY_LEVELS:
        notices.append(Notice("trend_possible", {"column": column.name, "levels": len(column.numbers)}))
    return notices
