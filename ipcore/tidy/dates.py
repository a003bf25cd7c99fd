"""The one reader of dates.

The order of day, month and year is settled for the whole column, so that it never changes midway. A column
that leaves it open is refused.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.tidy.column import NAMED, Column, row_facts
from ipcore.tidy.date_texts import DAY_FIRST, EPOCH, MONTH_FIRST, YEAR_FIRST, Written, read_texts

_SAMPLE = 100  # how many rows, and how many values, are examined to tell whether a column holds dates
_DIGITS_SHARE = 0.9  # of a column of numbers must be valid dates, since some identifiers are by chance
_NARROWER = 5  # 21/04/14 may have its year first if the column then spans this many times fewer days
# Programs show an empty date as the first or last day of their calendar. Such a day stands for unknown if
# it lies more than this many years outside the range of the column's other dates.
_CALENDAR_ENDS = {
    "1582-10-14": 1,
    "1753-01-01": 1,
    "1800-01-01": 1,
    "1899-12-30": 1,
    "1899-12-31": 1,
    "1900-01-01": 1,
    "1901-01-01": 10,
    "1904-01-01": 10,
    "1960-01-01": 10,
    "1970-01-01": 10,
    "2099-12-31": 1,
}
_YEAR_AND_NUMBER = re.compile(r"(\d{4})[-/](\d\d)")
_REWRITE = "Write the dates year first, as in 2021-03-14."


@dataclass(frozen=True, eq=False)
class Dates:
    """A column read as dates."""

    # Since 1 January 1970, for each of the column's values; NaN if it stands for unknown. A time of day is
    # the fraction.
    days: Floats
    notices: tuple[Notice, ...] = ()


def is_dates(column: Column) -> bool:
    """Return whether most of the column is text that names a day. `read_dates` refuses the rest.

    Periods such as 2021-Q4 and numbers such as 14042021 do not count, since they can also serve as levels or
    numbers, but `read_dates` reads them.
    """
    if not np.isnan(column.numbers).any():
        return False
    return any(
        np.mean([bool(found.days) and found.unit == "day" and found.layout != "digits" for found in sample])
        >= 0.5
        for sample in _samples(column)
    )


def read_dates(column: Column) -> Dates:
    """Read every value of a column as a date. A month or another period stands at its first day.

    Raises InputError, naming the first row that is not a date or that could be either of two.
    """
    return _read(column, order_only=False)


def dates_for_ordering(column: Column) -> Dates | None:
    """Read a column of dates or periods only to put it in order. Return None if it holds something else.

    Unlike `read_dates`, this accepts days that could be months if the order is the same either way.
    """
    if not column.texts:
        known = [[bool(f.days) for f in sample if not f.placeholder] for sample in _samples(column)]
        dated = not column.words and any(found and np.mean(found) >= _DIGITS_SHARE for found in known)
    else:
        dated = not _numbered_otherwise(column) and any(
            np.mean([bool(found.days) for found in sample]) >= 0.5 for sample in _samples(column)
        )
    return _read(column, order_only=True) if dated else None


def could_be_short_dates(column: Column) -> bool:
    """Return whether a column of numbers may be dates such as 140421, which do not sort as numbers do.

    They are too like identifiers to be read as dates.
    """
    numbers = column.numbers
    if column.words or not len(numbers) or not 100_000 <= numbers.max() < 320_000 or (numbers % 1).any():
        return False
    if ((numbers >= 190_001) & (numbers <= 209_912)).all():  # a year and a month, as in 201104
        return False
    digits = [f"{number:06.0f}" for number in numbers[:: len(numbers) // _SAMPLE + 1]]
    written = read_texts([f"{text[:2]}/{text[2:4]}/{text[4:]}" for text in digits])[0]
    return any(
        np.mean([order in found.days for found in written]) >= _DIGITS_SHARE
        for order in (DAY_FIRST, MONTH_FIRST)
    )


def _samples(column: Column) -> list[list[Written]]:
    """Return the dates in an even sample of the column's rows, and in one of its distinct values."""
    samples = [
        [column.shown(at) for at in values[:: len(values) // _SAMPLE + 1].tolist()]
        for values in (column.codes[~column.missing], np.arange(len(column.numbers)))
    ]
    return [read_texts(texts)[0] for texts in samples if texts]


def _numbered_otherwise(column: Column) -> bool:
    """Return whether values such as 2011-12 are seasons or weeks, and not months."""
    found = [_YEAR_AND_NUMBER.fullmatch(text) for text in column.texts.values()]
    pairs = [(int(match[1]), int(match[2])) for match in found if match]
    seasons = all((year + 1) % 100 == number for year, number in pairs)
    return len(pairs) == len(found) and (seasons or sum(number > 12 for _, number in pairs) > 1)


def _read(column: Column, order_only: bool) -> Dates:
    written, times, zones = read_texts([column.shown(at) for at in range(len(column.numbers))])
    units = Counter(found.unit for found in written if found.days)
    unit = units.most_common(1)[0][0] if units else "day"
    _refuse_slips(
        column, [at for at, f in enumerate(written) if not f.is_date or (f.days and f.unit != unit)]
    )
    layouts = defaultdict(list)
    for at, found in enumerate(written):
        if found.days:
            layouts[found.layout].append(at)
    days = np.full(len(written), np.nan)
    for values in layouts.values():
        first, *rivals = _readings(column, written, values)
        for rival in rivals:
            if not (order_only and len(layouts) == 1 and _same_order(first, rival)):
                raise _ambiguity(column, values, first, rival)
        days[values] = first
    _refuse_half_converted(column, layouts, days)
    days[_at_calendar_ends(days)] = np.nan

    notices = []
    if len(unknown := np.flatnonzero(np.isnan(days)).tolist()):
        facts = {"column": column.name, "values": list(map(column.shown, unknown[:NAMED]))}
        notices.append(Notice("date_placeholder", facts | row_facts(column.rows[column.holds(unknown)])))
    known = np.flatnonzero(~np.isnan(days)).tolist()
    if short := [at for at in known if written[at].short_year]:
        notices.append(Notice("date_short_years", _extremes(column, days, short)))
    if known and not column.texts and (np.diff(column.numbers[known][np.argsort(days[known])]) < 0).any():
        notices.append(Notice("date_from_digits", _extremes(column, days, known)))
    if unit != "day" and not order_only:
        notices.append(Notice("date_periods", {"column": column.name, "unit": unit}))
    if len(zones) > 1:
        notices.append(Notice("date_zones", {"column": column.name, "zones": sorted(map(str.upper, zones))}))
    return Dates(days + times, tuple(notices))


def _readings(column: Column, written: list[Written], values: list[int]) -> list[Floats]:
    """Return the days of these values, which share a layout, under each order of parts that fits them all."""
    fitting = Counter(order for at in values for order in written[at].days)
    best = fitting.most_common(1)[0][0]
    _refuse_slips(column, [at for at in values if best not in written[at].days])
    readings = {
        order: np.array([written[at].days[order] for at in values], dtype=float)
        for order, count in fitting.items()
        if count == len(values)
    }
    # Nearly every date like 14/04/21 is also valid with the year first, which is far the rarer way to write.
    if written[values[0]].short_year and YEAR_FIRST in readings and len(readings) > 1:
        year_first = readings.pop(YEAR_FIRST)
        if _NARROWER * np.ptp(year_first) < min(map(np.ptp, readings.values())):
            readings[YEAR_FIRST] = year_first
    first, *others = readings.values()
    return [first, *(other for other in others if (other != first).any())]


def _same_order(first: Floats, second: Floats) -> bool:
    ranks = [np.unique(days, return_inverse=True)[1] for days in (first, second)]
    return np.array_equal(ranks[0], ranks[1])


def _ambiguity(column: Column, values: list[int], first: Floats, second: Floats) -> InputError:
    """Return the refusal of values that have two readings."""
    differing = np.array(values)[first != second]
    rows = column.holds(differing)
    at = values.index(column.codes[rows.argmax()])
    return InputError(
        f"{column.first_of(rows)}, which could be {_in_words(first[at])} or {_in_words(second[at])}. No date "
        f"written like it shows which number is the day and which the month or year. {_REWRITE}"
    )


def _refuse_slips(column: Column, values: Sequence[int]) -> None:
    if values:
        like = " written like the others" if len(values) < len(column.numbers) else ""
        raise InputError(
            f"{column.first_of(column.holds(values))}, which is not a date{like}. Correct it, or declare it "
            "as missing (--missing). A date with the year first, as in 2021-03-14, is always understood."
        )


def _refuse_half_converted(column: Column, layouts: dict[str, list[int]], days: Floats) -> None:
    """Refuse a column that a spreadsheet seems to have read with day and month swapped.

    It converts the dates that are valid when swapped, and leaves those after the 12th of a month as text.
    """
    left = [at for layout, values in layouts.items() if layout.startswith("numbers") for at in values]
    if not left or YEAR_FIRST not in layouts:
        return
    converted = {at: _date(days[at]) for at in layouts[YEAR_FIRST]}
    split = all(day.day <= 12 for day in converted.values()) and all(_date(days[at]).day > 12 for at in left)
    swapped = [at for at, day in converted.items() if day.day != day.month]
    if split and swapped:
        raise InputError(
            f"{column.first_of(column.holds(swapped))}, but every date after the 12th of a month is written "
            "another way. A spreadsheet may have swapped the day and the month of the others. Check them "
            f"against the source. {_REWRITE}"
        )


def _at_calendar_ends(days: Floats) -> list[int]:
    """Return the positions of the days that are in `_CALENDAR_ENDS` and lie apart from the other dates."""
    ends = {(date.fromisoformat(day) - EPOCH).days: years for day, years in _CALENDAR_ENDS.items()}
    suspect = np.isin(days, list(ends))
    others = days[~suspect & ~np.isnan(days)]
    apart = []
    for day in np.unique(days[suspect]):
        reach = 366 * ends[int(day)]
        # With no other date to compare, only a day that is never a real one stands for unknown.
        within = others.min() - reach <= day <= others.max() + reach if len(others) else ends[int(day)] > 1
        apart += [] if within else [day]
    return np.flatnonzero(np.isin(days, apart)).tolist()


def _extremes(column: Column, days: Floats, values: list[int]) -> dict[str, object]:
    """Return a notice's facts: how the earliest and the latest of these values were read."""
    ends = dict.fromkeys(choose(values, key=lambda at: days[at]) for choose in (min, max))
    return {"column": column.name, "readings": [[column.shown(at), _in_words(days[at])] for at in ends]}


def _date(day: float) -> date:
    return EPOCH + timedelta(days=day)


def _in_words(day: float) -> str:
    found = _date(day)
    return f"{found.day} {found:%B %Y}"
