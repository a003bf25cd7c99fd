"""The order in time of a column's values: numbers, dates, or the names of trials."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipcore.arrays import Ints
from ipcore.errors import InputError
from ipcore.tidy.column import Column

# 2021-03-14 09:30, 2021/3, 2021-Q1, 2021-22: the numbers go from the largest unit to the smallest.
_YEAR_FIRST = re.compile(r"\d{4}([-/. :+TQW]+\d+)*Z?")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_TIME_OF_DAY = r"(?i)[ T:]\d\d?:\d\d(:[\d.]+)? ?([ap]m)?$"
_FORMATS = [
    f"{start}{year}"
    for start in ("%d %m ", "%m %d ", "%d %b ", "%d %B ", "%b %d ", "%B %d ", "%d%b", "%b ", "%B ")
    for year in ("%Y", "%y")
] + ["%m %Y", "%Y %b", "%Y %B", "%Y %b %d"]


@dataclass(frozen=True, eq=False)
class Order:
    of_row: Ints  # the position of each row's value in time; -1 where it is missing
    labels: tuple[str, ...]  # of each position
    as_in_file: bool  # the values have no order of their own, so that of the rows was taken


def order_of(column: Column) -> Order:
    """Values that name the same moment share a position."""
    shown = [column.shown(value) for value in range(len(column.numbers))]
    own = _keys(column, shown)
    keys = _first_rows(column) if own is None else own
    positions = {key: position for position, key in enumerate(sorted(set(keys)))}
    of_value = [positions[key] for key in keys]
    labels = dict(zip(of_value, shown, strict=True))
    of_row = np.array([*of_value, -1])[column.codes]
    return Order(of_row, tuple(labels[position] for position in range(len(labels))), own is None)


def _keys(column: Column, shown: list[str]) -> Sequence[Any] | None:
    """What the values sort by, or None if they are mere names."""
    if not column.texts:
        return list(column.numbers)
    numbers = [tuple(map(int, re.findall(r"\d+", text))) for text in shown]
    year_first = np.array([_YEAR_FIRST.fullmatch(text) is not None for text in shown])
    if year_first.all():
        return numbers
    if (dates := _dates(column, shown)) is not None:
        return dates
    if column.ordered:
        return range(len(shown))
    _refuse_strays(column, ~np.isnan(column.numbers), "a number")
    _refuse_strays(column, year_first, "a date")
    alike = len({re.sub(r"\d+", "", text).casefold() for text in shown}) == 1
    years = [_YEAR.findall(text) for text in shown]
    if alike and all(len(found) == 1 for found in numbers):  # Trial 1, Trial 2
        return numbers
    if all(len(found) == 1 for found in years):  # Q1 2020, or Aronson 1948
        numbered = alike and all(len(found) == 2 for found in numbers)
        return list(zip(map(tuple, years), numbers if numbered else _first_rows(column), strict=True))
    return None


def _first_rows(column: Column) -> list[int]:
    return list(np.unique(column.codes[~column.missing], return_index=True)[1])


def _dates(column: Column, shown: list[str]) -> list[Any] | None:
    """All the values are read in one format, so that the day and the month never swap places midway."""
    texts = (
        pd.Series(shown).str.replace(_TIME_OF_DAY, "", regex=True).str.replace(r"[-/., ]+", " ", regex=True)
    )
    readings = [pd.to_datetime(texts, format=form, errors="coerce") for form in _FORMATS]
    whole = [_not_in_future(dates) for dates in readings if dates.notna().all()]
    if not whole:
        _refuse_strays(column, max((dates.notna().to_numpy() for dates in readings), key=np.sum), "a date")
        return None
    if any(not dates.rank().equals(whole[0].rank()) for dates in whole):
        raise InputError(
            f"{column.first_of(~column.missing)}, a date whose day could be its month, and the order depends "
            "on which it is. Write the dates year first, as in 2021-03-14."
        )
    return whole[0].tolist()


def _not_in_future(dates: pd.Series) -> pd.Series:
    """The parser takes a year written 65 for 2065."""
    return dates.mask(dates.dt.year > pd.Timestamp.now().year + 1, dates - pd.DateOffset(years=100))


def _refuse_strays(column: Column, fits: np.ndarray, kind: str) -> None:
    """Where most values are of one kind, the others are slips, and do not make the column one of names."""
    strays = column.holds(np.flatnonzero(~fits))
    if strays.sum() < (~column.missing).sum() / 2:
        raise InputError(
            f"{column.first_of(strays)}, which is not {kind} written like the others. Correct it, or declare "
            "it as missing (--missing)."
        )
