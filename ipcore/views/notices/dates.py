"""The wording of warnings from the reading of dates."""

from ipcore.table.phrases import listed, quoted, quoted_list
from ipcore.tidy.column import rows_phrase
from ipcore.views.notices import Words


def date_placeholder(column: str, values: list[str], rows: list[int], count: int) -> Words:
    return (
        f"{quoted(column)} has {quoted_list(values)} in {rows_phrase(rows, count)}. Such a date usually "
        "stands for unknown, so it was taken as missing.",
        "Enter the real dates where you have them.",
    )


def date_short_years(column: str, readings: list[list[str]]) -> Words:
    return (
        f"{quoted(column)} has years of two digits. {_read_as(readings)}",
        "If that is wrong, write the dates with the whole year first, as in 2021-03-14.",
    )


def date_from_digits(column: str, readings: list[list[str]]) -> Words:
    return (
        f"The numbers in {quoted(column)} were taken for dates. {_read_as(readings)}",
        "If they are not dates, choose another column.",
    )


def date_like_numbers(column: str, first: list[str]) -> Words:
    return (
        f"{quoted(column)} was put in order as numbers, but values such as {quoted_list(first)} could be "
        "dates with the year last.",
        "If they are, that is not their order in time. Write them year first, as in 2021-03-14.",
    )


def date_periods(column: str, unit: str) -> Words:
    weeks = ", with week 1 starting on 1 January" if unit == "week" else ""
    return f"{quoted(column)} holds {unit}s, so each was taken as its first day{weeks}."


def date_zones(column: str, zones: list[str]) -> Words:
    return (
        f"{quoted(column)} has times in more than one time zone ({listed(zones)}). Each was taken as the "
        "local time that it shows.",
        "If a difference of hours matters, convert them to one zone.",
    )


def _read_as(readings: list[list[str]]) -> str:
    (text, day), *latest = readings
    ends = "".join(f", and the latest, {quoted(last)}, as {last_day}" for last, last_day in latest)
    return f"The earliest, {quoted(text)}, was read as {day}{ends}."
