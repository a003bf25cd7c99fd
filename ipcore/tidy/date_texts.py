"""Finds every date that a text could stand for. `dates` chooses among them, from the whole column."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from ipcore.tidy.month_names import Names, names_for, plain

EPOCH = date(1970, 1, 1)
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"

_LONGEST = 80  # characters
_YEARS = range(1500, 2200)  # any other is a typing error, or stands for unknown
_TIME = re.compile(
    r"(?:(?<=\d)[t:_]|\s)(?P<hour>[01]?\d|2[0-4])[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*(?P<zone>(?:z|utc|[a-z]{1,4}t)?\s*(?:[+-]\d\d?:?(?:\d\d)?)?)"
    r"(?: \(.*\))?(?!\w)"
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|er|o)\b")
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+")
_FILLERS = frozenset(("of", "at", "the", "de", "del", "d", "г", "р", "年", "月", "日", "년", "월", "일"))
# The words that mark a numbered part of a year, and how many such parts a year has.
_PERIODS = {"h": "half-year", "q": "quarter", "quarter": "quarter", "m": "month", "w": "week", "week": "week"}
_IN_A_YEAR = {"half-year": 2, "quarter": 4, "month": 12, "week": 53}


@dataclass(frozen=True, eq=False)
class Written:
    """What a text says of a date, without its time of day. With no field set, it is not a date."""

    days: dict[str, int] = field(default_factory=dict)  # since 1970, for each valid order of its parts
    layout: str = ""  # shared by the texts whose parts must be in the same order
    unit: str = "day"  # or a longer period, which stands at its first day
    short_year: bool = False
    placeholder: bool = False  # it can only stand for unknown, as 0000-00-00 and 9999-12-31 do

    @property
    def is_date(self) -> bool:
        return bool(self.days) or self.placeholder


def read_texts(texts: Sequence[str]) -> tuple[list[Written], list[float], set[str]]:
    """Return the date in each text, each time as a fraction of a day, and the time zones that are named."""
    parts = [_split_time(plain(text) if len(text) <= _LONGEST else "") for text in texts]
    tokens = {text: _tokens(text) for text in {text for text, _, _ in parts}}
    names = names_for({word for numbers, words in tokens.values() if _has_year(numbers) for word in words})
    written = {text: _written(text, numbers, words, names) for text, (numbers, words) in tokens.items()}
    zones = {zone for _, _, zone in parts if zone}
    return [written[text] for text, _, _ in parts], [time for _, time, _ in parts], zones


def _split_time(text: str) -> tuple[str, float, str]:
    """Return the text without its time of day, that time as a fraction of a day, and its time zone."""
    if not (found := _TIME.search(text)):
        return text, 0.0, ""
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds = 3600 * hour + 60 * int(found["minute"]) + float((found["second"] or "0").replace(",", "."))
    return f"{text[: found.start()]} {text[found.end() :]}".strip(), seconds / 86400, found["zone"].strip()


def _tokens(text: str) -> tuple[list[str], list[str]]:
    """Return the runs of digits in a text, and the words that could matter to a date."""
    tokens = [token for token in _TOKEN.findall(_ORDINAL.sub("", text)) if token not in _FILLERS]
    return [t for t in tokens if t[0] in "0123456789"], [t for t in tokens if t[0] not in "0123456789"]


def _has_year(numbers: list[str]) -> bool:
    return 0 < len(numbers) <= 3 and any(len(number) in (2, 4) for number in numbers)


def _written(text: str, numbers: list[str], words: list[str], names: Names) -> Written:
    if text.isascii() and text.isdigit():
        return _from_digits(text)
    if not _has_year(numbers):
        return Written()
    if len(numbers) == 2 and len(words) == 1 and words[0] in _PERIODS:
        return _period(numbers, _PERIODS[words[0]])
    # "mar" is both Tuesday and March in Spanish, so a weekday is dropped only if it is not the month.
    months = [word for word in words if word not in names.weekdays]
    months = months or [word for word in words if word in names.months][-1:]
    if not months and len(numbers) == 3:
        first, second, third = numbers
        if len(first) == 4:
            return _day({YEAR_FIRST: (first, second, third)}, YEAR_FIRST)
        orders = {DAY_FIRST: (third, second, first), MONTH_FIRST: (third, first, second)}
        separators = "".join(re.findall(r"(?<=\d)[-/.]", text)[:2])
        return _day(orders | {YEAR_FIRST: (first, second, third)}, f"numbers {separators} {len(third)}")
    if not words and len(numbers) == 2 and text[0].isdigit():
        return _period(numbers, "month")
    if len(months) != 1 or months[0] not in names.months:
        return Written()
    month = str(names.months[months[0]])
    if len(numbers) == 2:
        first, second = numbers
        orders = {DAY_FIRST: (second, month, first), YEAR_FIRST: (first, month, second)}
        return _day(orders, f"named {len(first) == 4} {len(second)}")
    if len(numbers) == 1 and (len(numbers[0]) == 4 or (" " not in text and text[-1].isdigit())):  # Mar-21
        return _day({YEAR_FIRST: (numbers[0], month, "1")}, "month", "month")
    return Written()


def _from_digits(text: str) -> Written:
    """Read 20210414 or 14042021.

    A leading zero may have been lost, as it is when this is stored as a number.
    """
    if len(text) not in (7, 8):
        return Written(placeholder=text == "0")
    text = text.zfill(8)
    first, second, year = text[:2], text[2:4], text[4:]
    orders = {DAY_FIRST: (year, second, first), MONTH_FIRST: (year, first, second)}
    return _day(orders | {YEAR_FIRST: (text[:4], text[4:6], text[6:])}, "digits")


def _period(numbers: list[str], unit: str) -> Written:
    """Read a year and the number of a period in it, in either order. Week 1 starts on 1 January."""
    part, year = sorted(numbers, key=len)
    if len(year) != 4 or len(part) > 2 or not 1 <= int(part) <= _IN_A_YEAR[unit] or int(year) not in _YEARS:
        return Written()
    if unit == "week":
        day = (date(int(year), 1, 1) - EPOCH).days + 7 * (int(part) - 1)
    else:
        day = (date(int(year), 1 + (int(part) - 1) * 12 // _IN_A_YEAR[unit], 1) - EPOCH).days
    return Written({YEAR_FIRST: day}, unit, unit)


def _day(orders: dict[str, tuple[str, str, str]], layout: str, unit: str = "day") -> Written:
    """Return the valid dates, given the year, month and day under each order of a text's parts."""
    days, short_year, placeholder = {}, False, False
    for order, (year, month, day) in orders.items():
        if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
            continue
        full = int(year) if len(year) == 4 else _with_century(int(year))
        round_day = (int(month), int(day)) in ((1, 1), (9, 9), (12, 31))
        placeholder |= set(year + month + day) in ({"0"}, {"9"})
        placeholder |= (full, int(month), int(day)) == (1900, 1, 0)  # how Excel shows the date 0
        placeholder |= round_day and (full <= 1 or full >= 2900)
        try:
            if full in _YEARS:
                days[order] = (date(full, int(month), int(day)) - EPOCH).days
                short_year = len(year) == 2
        except ValueError:
            continue
    return Written(days, layout, unit, short_year, placeholder and not days)


@functools.cache
def _with_century(year: int) -> int:
    """Return the latest year that ends in these two digits and is no later than next year."""
    latest = date.today().year + 1
    return latest - (latest - year) % 100
