"""Puts a column of numbers, dates or names in order of time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcore.core.arrays import Ints
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.tidy.column import Column
from ipcore.tidy.dates import could_be_short_dates, dates_for_ordering

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_EXAMPLES = 3  # how many values a warning names


@dataclass(frozen=True, eq=False)
class Order:
    """The order in time of a column's values."""

    of_row: Ints  # the position of each row's value in time; -1 where it is missing or unknown
    labels: tuple[str, ...]  # of each position
    notices: tuple[Notice, ...]  # among them, one whenever the order of the rows decided anything


def order_of(column: Column) -> Order:
    """Return the order of a column's values. Values for the same moment share a position."""
    shown = [column.shown(value) for value in range(len(column.numbers))]
    keys, notices = _sort_keys(column, shown)
    positions = {key: position for position, key in enumerate(sorted(set(keys) - {None}))}
    of_value = [positions.get(key, -1) for key in keys]
    labels = dict(zip(of_value, shown, strict=True))
    of_row = np.array([*of_value, -1])[column.codes]
    return Order(of_row, tuple(labels[position] for position in range(len(positions))), tuple(notices))


def _sort_keys(column: Column, shown: list[str]) -> tuple[Sequence[Any], Sequence[Notice]]:
    """Return a sort key for each distinct value, or None where it is unknown, and any warnings."""
    if dates := dates_for_ordering(column):
        return [None if np.isnan(day) else day for day in dates.days.tolist()], dates.notices
    if not column.texts:
        doubt = Notice("date_like_numbers", {"column": column.name, "first": shown[:_EXAMPLES]})
        return list(column.numbers), [doubt] if could_be_short_dates(column) else []
    if column.ordered:
        return range(len(shown)), []
    if (texts := column.holds(column.texts)).sum() < (~column.missing).sum() / 2:
        raise InputError(
            f"{column.first_of(texts)}, which is not a number written like the others. Correct it, or "
            "declare it as missing (--missing)."
        )
    return _keys_of_names(column, shown)


def _keys_of_names(column: Column, shown: list[str]) -> tuple[Sequence[Any], Sequence[Notice]]:
    """Order names by the numbers or the year in them, and otherwise by their first row, with a warning."""
    numbers = [tuple(map(int, re.findall(r"\d+", text))) for text in shown]
    years = [tuple(map(int, _YEAR.findall(text))) for text in shown]
    dated = all(len(found) == 1 for found in years)
    if len({re.sub(r"\d+", "", text).casefold() for text in shown}) == 1:  # only their numbers differ
        pairs = list(zip(years, numbers, strict=True))
        if all(len(own) == 1 or (year and year[0] == own[0]) for year, own in pairs):  # Trial 2, or 2021-22
            return numbers, []
        if dated and all(len(own) == 2 for own in numbers):  # Wave 2, 2020
            return pairs, []
    first_rows = np.unique(column.codes[~column.missing], return_index=True)[1].tolist()
    in_file = np.argsort(first_rows).tolist()
    if not dated:
        first = [shown[at] for at in in_file[:_EXAMPLES]]
        return first_rows, [Notice("order_as_in_file", {"column": column.name, "first": first})]
    year, count = Counter(years).most_common(1)[0]  # Aronson 1948
    first = [shown[at] for at in in_file if years[at] == year][:_EXAMPLES]
    notices = [Notice("order_within_year", {"column": column.name, "first": first})] if count > 1 else []
    return list(zip(years, first_rows, strict=True)), notices
