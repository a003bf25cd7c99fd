"""How a column becomes a covariate: a factor, a measurement, a spline, or a measurement cut into groups."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from ipcore.choices.effort import MAX_COEFFICIENTS
from ipcore.choices.values import EQUAL_GROUPS
from ipcore.core.arrays import Floats, Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.coding import Coding, Factor, Linear
from ipcore.design.names import Finder, Labels
from ipcore.design.quantiles import equal_groups, spline_of
from ipcore.design.spec import Spec
from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list, suggestion
from ipcore.tidy.column import Column
from ipcore.tidy.dates import is_dates
from ipcore.tidy.kinds import FEW_VALUES, as_numbers, is_identifier, is_measurement, stray_texts
from ipcore.tidy.levels import levels_of, likely_slips
from ipcore.tidy.missing import far_notices, suspect_codes
from ipcore.tidy.words import key_of

_MANY_LEVELS = 5  # a tested factor with this many numeric levels may be meant as a trend
_AS_CATEGORICAL = "set the column as categorical (--categorical)"
Role = Literal["tested", "adjusted", "sets"]  # "sets": an adjusted factor that numbers matched sets


def groups_of(name: str, values: Floats, cuts: Sequence[float], bands: bool) -> tuple[list[str], Ints]:
    """Cut a measurement into groups. Return the names of all groups, even empty ones, and each value's group.

    A group includes its upper cut point, or its lower one if `bands` is true.
    """
    points = np.unique(np.asarray(cuts, dtype=float))
    if not (0 < len(points) < MAX_COEFFICIENTS and np.isfinite(points).all()):
        raise InputError(
            f"Give from 1 to {MAX_COEFFICIENTS - 1} numbers as the cut points of {quoted(name)}."
        )
    ends = [number_text(point) for point in points]
    if not bands:
        inner = [f"({low}, {high}]" for low, high in itertools.pairwise(ends)]
        return [f"≤ {ends[0]}", *inner, f"> {ends[-1]}"], np.searchsorted(points, values)
    # "45–49" would be untrue of a group that holds 49.5, and "-5–-1" is hard to read.
    whole = not (values % 1).any() and not (points % 1).any() and points[0] >= 0
    inner = [_band(low, high, whole) for low, high in itertools.pairwise(points)]
    return [f"<{ends[0]}", *inner, f"≥{ends[-1]}"], np.searchsorted(points, values, side="right")


def _band(low: float, high: float, whole: bool) -> str:
    if not whole:
        return f"{number_text(low)} to <{number_text(high)}"
    return number_text(low) if high == low + 1 else f"{number_text(low)}–{number_text(high - 1)}"


def find_group(groups: Sequence[str], wanted: str) -> int | None:
    """Return the position of the group named, or None. A group may be typed as <=18, 45-49 or >=50."""
    keys, key = [key_of(group) for group in groups], key_of(wanted).replace("<=", "≤").replace(">=", "≥")
    return keys.index(key) if key in keys else None


def is_numeric(column: Column, kind: str | None) -> bool:
    """Whether a column is read as numbers: by its declared `kind`, or else by its values."""
    return kind == "numeric" or (kind is None and is_measurement(column))


def coded_values(column: Column, kind: str | None, spec: Spec, totals: Ints) -> Floats:
    """Return the value of each row: the measurement, or the position of the row's level or group."""
    if column.name in spec.grouped:
        return _grouped(column, spec, totals)[0]
    return column.row_numbers() if is_numeric(column, kind) else levels_of(column).of_row.astype(float)


def read_coding(
    column: Column, kind: str | None, role: Role, spec: Spec, labels: Labels, totals: Ints
) -> tuple[Coding, list[Notice]]:
    """Check a complete column, and return how it enters a model, with any warnings.

    `kind` is "numeric" or "categorical" if the user or the file has declared it. `role` decides which checks
    apply, and `totals` has the number of subjects in each row.
    """
    name, subjects = column.name, int(totals.sum())
    find: Finder
    levels: tuple[str, ...]
    if name in spec.grouped:
        _, levels, notices = _grouped(column, spec, totals)
        find = partial(find_group, levels)
    elif is_numeric(column, kind):
        _check_measurement(column, spec, kind, subjects)
        levels, notices, find = (), [], partial(find_group, ())
    else:
        notices = [] if kind or role == "sets" else _check_unasked_factor(column, role == "tested")
        if role != "sets":
            _check_level_count(column, subjects)
        found = levels_of(column)
        _check_varies(name, found.names)
        levels, find = found.names, found.find
        notices += likely_slips(found)
    notices += suspect_codes(column, kind) or ([] if levels else far_notices(column))
    level_labels, unused = labels.of_levels(name, levels, find)
    coding: Coding = Linear(spec.per.get(name, 1.0))
    if levels:
        coding = Factor(levels, _reference(name, levels, spec.reference.get(name), find), level_labels)
    elif name in spec.spline:
        coding, tied = spline_of(
            name, column.row_numbers(), totals, spec.spline[name], spec.reference.get(name)
        )
        notices += tied
    return coding, notices + unused


def _check_measurement(column: Column, spec: Spec, kind: str | None, subjects: int) -> None:
    """Refuse a measurement that has text, is constant, has a reference level, or seems an identifier."""
    name = column.name
    column.check_numbers(_AS_CATEGORICAL)
    _check_varies(name, [number_text(number) for number in np.unique(column.numbers)[:2]])
    if name in spec.reference and name not in spec.spline:
        raise InputError(
            f"{quoted(name)} is read as numeric, so it has no reference level. Make it categorical "
            "(--categorical), cut it into groups (--cut), or leave the reference out."
        )
    if kind is None and is_identifier(column, subjects):
        raise InputError(
            f"{quoted(name)} looks like an identifier: it gives each subject a different number. "
            "Leave it out or, if it is a measurement, set it as numeric (--numeric)."
        )


def cut_points_of(column: Column, spec: Spec, totals: Ints) -> tuple[float, ...]:
    """Return a measurement's cut points: the user's own, or the percentiles that the user named."""
    name, asked = column.name, spec.grouped[column.name]
    column.check_numbers(_AS_CATEGORICAL)
    if isinstance(asked, str):
        return equal_groups(name, column.row_numbers(), totals, asked, name in spec.bands)
    return asked


def _grouped(column: Column, spec: Spec, totals: Ints) -> tuple[Floats, tuple[str, ...], list[Notice]]:
    """Cut a measurement. Return each row's group, the names of the groups with subjects, and any warning."""
    name, points = column.name, cut_points_of(column, spec, totals)
    groups, of_value = groups_of(name, column.numbers, points, name in spec.bands)
    used, of_value = np.unique(of_value, return_inverse=True)
    levels = tuple(groups[at] for at in used)
    if len(levels) < 2:
        low, high = number_text(column.numbers.min()), number_text(column.numbers.max())
        raise InputError(
            f"Cutting {quoted(name)} at {listed(list(map(number_text, points)))} leaves every subject in one "
            f"group. Choose cut points within its range, {low} to {high}."
        )
    empty = [group for group in groups if group not in levels]
    notices = [Notice("empty_groups", {"column": name, "groups": empty})] if empty else []
    if isinstance(word := spec.grouped[name], str) and len(levels) < EQUAL_GROUPS[word]:
        notices.append(Notice("tied_groups", {"column": name, "word": word, "found": len(levels)}))
    return of_value[column.codes].astype(float), levels, notices


def _reference(name: str, levels: tuple[str, ...], wanted: str | None, find: Finder) -> str:
    """Return the reference level: the one that the user asked for, or else the first."""
    if wanted is None:
        return levels[0]
    if (position := find(wanted)) is None:
        raise InputError(
            f"{quoted(name)} has no level {quoted(wanted)} among the subjects used."
            f"{suggestion(wanted, levels)} Choose the reference among {quoted_list(levels, 20)}."
        )
    return levels[position]


def _check_varies(name: str, values: Sequence[str]) -> None:
    if len(values) < 2:
        raise InputError(
            f"{quoted(name)} is constant: it is {quoted(values[0])} for every subject used, so its effect "
            "cannot be estimated. Leave it out or, if blank cells stand for another value, fill them in."
        )


def _check_level_count(column: Column, subjects: int) -> None:
    """Refuse a factor with too many levels for the number of subjects."""
    count = len(column.numbers)
    if count > 4 * MAX_COEFFICIENTS or (count > FEW_VALUES and count > subjects / 2) or count == subjects > 4:
        remedy = "set it as numeric (--numeric) or cut it (--cut)"
        if column.texts and as_numbers(column) is None:
            example = quoted(next(iter(column.texts.values())))
            remedy = f"group values such as {example}, or write them as plain numbers with no unit"
        raise InputError(
            f"{quoted(column.name)} has {count:,} different values for {counted(subjects, 'subject')}, too "
            f"many levels for a factor. If it is an identifier, leave it out; otherwise {remedy}."
        )


def _check_unasked_factor(column: Column, tested: bool) -> list[Notice]:
    """Check a column that is a factor only by default: it may hold dates, doses, or numbers with a typo."""
    if is_dates(column):
        raise InputError(
            f"{column.first_of(column.codes == column.codes[0])}, a date. Turn the dates into a number, such "
            "as a year or an age, or set the column as categorical (--categorical)."
        )
    if stray := stray_texts(column):
        if column.holds(stray).mean() < 0.1:
            column.check_numbers(_AS_CATEGORICAL)
        return [Notice("numbers_with_text", {"column": column.name, "texts": list(map(column.shown, stray))})]
    if tested and not column.words and len(column.numbers) >= _MANY_LEVELS:
        return [Notice("trend_possible", {"column": column.name, "levels": len(column.numbers)})]
    return []
