"""Any column as a variable to describe. Unlike a covariate, it may be constant or lack values."""

import re
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design import summaries
from ipcore.design.covariates import cut_points_of, find_group, groups_of, is_numeric
from ipcore.design.subjects import Subjects
from ipcore.table.phrases import quoted
from ipcore.tidy.column import Column
from ipcore.tidy.dates import is_dates
from ipcore.tidy.kinds import FEW_VALUES, is_identifier, stray_texts
from ipcore.tidy.levels import levels_of, likely_slips
from ipcore.tidy.missing import far_notices, suspect_codes

_USUAL_LEVELS, _MOST_LEVELS = 20, 100
_TIME = re.compile(r"\d\d?:\d\d(:\d\d)? ?([ap]\.?m\.?)?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"\d\d?/\d\d?")
_NAMES_A_DAY = re.compile(r"date|day|onset", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Variable:
    """A measurement or a factor, on the rows that are used."""

    values: Floats | Ints  # the measurement, with NaN for missing; or the level, with -1
    levels: tuple[str, ...] = ()
    level_labels: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    def summary(self, weights: Floats) -> summaries.Summary:
        """Summarise it among the subjects that `weights` counts in each row."""
        if self.levels:
            return summaries.of_factor(self.values.astype(np.int64), len(self.levels), weights)
        return summaries.of_measurement(self.values.astype(float), weights)


def why_unsuited(subjects: Subjects, name: str) -> str:
    """Return why a column is not described unless the user asks for it, or "" if it suits."""
    column, kind, _ = subjects.read(name)
    values, rows = len(column.numbers), int((~column.missing).sum())
    if not values:
        return "no values"
    if is_numeric(column, kind):
        if column.texts:
            return "text among numbers"
        return "an identifier" if kind is None and is_identifier(column, rows) else ""
    if kind is None and _is_dates_or_times(column):
        return "dates or times"
    size = subjects.weights[subjects.kept][~column.missing].sum()
    if kind is None and ((values > FEW_VALUES and values > size / 2) or values == size > 4):
        return "an identifier or free text" if column.texts else ""
    return "many categories" if values > (_MOST_LEVELS if kind else _USUAL_LEVELS) else ""


def _is_dates_or_times(column: Column) -> bool:
    """Whether most values are dates or times of day. Only its column's name tells 4/18 from a fraction."""
    forms = [_TIME, *[_DAY_AND_MONTH] * bool(_NAMES_A_DAY.search(column.name))]
    found = sum(any(form.fullmatch(text) for form in forms) for text in column.texts.values())
    return found > len(column.numbers) / 2 or is_dates(column)


def read_variable(subjects: Subjects, name: str, as_number: bool = False) -> Variable:
    """Return a column with the user's cuts and labels. With `as_number`, it is a measurement in any case."""
    column, kind, notices = subjects.read(name)
    kind, spec = "numeric" if as_number else kind, subjects.spec
    known = column.take(~column.missing)
    if not len(known.codes):
        return Variable(column.row_numbers(), notices=tuple(notices))
    codes = suspect_codes(known, kind)
    if is_numeric(column, kind):
        column.check_numbers("describe the column as categories (--categorical)")
        if as_number or name not in spec.grouped:
            return Variable(column.row_numbers(), notices=(*notices, *(codes or far_notices(known))))
        totals = subjects.weights[subjects.kept][~column.missing].astype(np.int64)
        points = cut_points_of(known, spec, totals)
        names, of_value = groups_of(name, column.numbers, points, name in spec.bands)
        used, of_value = np.unique(of_value, return_inverse=True)
        levels = tuple(names[at] for at in used)
        labels, unused = subjects.labels.of_levels(name, levels, lambda wanted: find_group(levels, wanted))
    else:
        if len(column.numbers) > _MOST_LEVELS:
            raise InputError(
                f"{quoted(name)} has {len(column.numbers):,} different values, too many to list. Leave it "
                "out, or make a number or a few groups from it (--derive, --recode)."
            )
        found = levels_of(column)
        levels, of_value = found.names, found.of_value
        labels, unused = subjects.labels.of_levels(name, levels, found.find)
        notices += likely_slips(levels_of(known))
        if kind is None and (stray := stray_texts(column)):
            facts = {"column": name, "texts": list(map(column.shown, stray))}
            notices.append(Notice("numbers_with_text", facts))
    shown = tuple(labels.get(level, level) for level in levels)
    return Variable(np.append(of_value, -1)[column.codes], levels, shown, (*notices, *codes, *unused))
