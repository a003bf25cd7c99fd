"""The reading of dates, and the order in time of a column. No column here is sorted."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import ipcore
from ipcore.tidy.column import Column
from ipcore.tidy.dates import is_dates, read_dates
from ipcore.tidy.time_order import order_of
from ipcore.views.notices import worded

MOMENTS = [
    datetime(2019, 1, 1) + timedelta(minutes=minutes)
    for minutes in np.random.default_rng(0).integers(1_500_000, size=60).tolist()
]


def column(*values):
    return Column.of(pd.DataFrame({"seen": values}, index=range(2, len(values) + 2)), "seen")


def read(*values):
    found = column(*values)
    days = read_dates(found).days[found.codes]
    return [None if np.isnan(d) else datetime(1970, 1, 1) + timedelta(seconds=round(d * 86400)) for d in days]


def warned(found):
    return " ".join(map(worded, found.notices))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d%b%Y", "%d-%b-%y"),
        *("%A, %B %d, %Y", "%Y %b %d", "%Y年%m月%d日", "%Y-%m-%d %I:%M %p", "%Y-%m-%d %H:%M:%S UTC"),
        *("%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%dT%H:%M+02:00", "%d%b%Y:%H:%M:%S", "%a %b %d %H:%M:%S CET %Y"),
        *("%m/%d/%Y, %I:%M:%S %p", "%B %d, %Y at %I:%M%p", "%Y%m%d", "%d%m%Y", "%m%d%Y"),
    ],
)
def test_a_format_is_read_as_the_standard_library_reads_it_when_told_the_format(form):
    texts = [moment.strftime(form) for moment in MOMENTS]
    digits = texts[0].isdigit()
    values = list(map(int, texts)) if digits else texts
    assert read(*values) == [datetime.strptime(text, form).replace(tzinfo=None) for text in texts]
    assert is_dates(column(*values)) != digits
    assert ("two digits" in warned(read_dates(column(*values)))) == ("%y" in form)


@pytest.mark.parametrize(
    "texts",
    [
        ("25 Sept 2020", "March 1st, 2019"),
        ("25 septembre 2020", "1er mars 2019"),
        ("Freitag, 25. September 2020", "1. März 2019"),
        ("25 de septiembre de 2020", "vie, 1 mar 2019"),
        ("25 сентября 2020 г.", "1 марта 2019 г."),
        ("25/09/2020", "2019-03-01", "2019-03-14"),
    ],
)
def test_languages_and_formats_that_cannot_be_confused(texts):
    assert read(*texts)[:2] == [datetime(2020, 9, 25), datetime(2019, 3, 1)]


@pytest.mark.parametrize(
    ("texts", "said"),
    [
        (("03/04/2021", "01/02/2021"), "Row 2.*could be 3 April 2021 or 4 March 2021"),
        (("14.04.2021", "03/04/2021"), "Row 3.*could be"),
        (("21-04-14", "21-04-30", "21-03-02"), "could be 21 April 2014 or 14 April 2021"),
        (("14/04/2021", "15/04/2021", "04/16/2021"), "Row 4.*not a date"),
        (("2021-04-14", "2021-02-30", "2021-01-01"), "Row 3.*not a date"),
        (("2021-04-14", "0221-04-15", "2021-01-01"), "Row 3.*not a date"),
        (("2021-04-14", "2021-04", "2021-01-01"), "Row 3.*not a date"),
        (("2021-04-14", "pending"), "Row 3.*not a date"),
        (("14/04/2021", "2021-03-04", "25/04/2021"), "Row 3.*swapped"),
    ],
)
def test_a_slip_or_a_doubtful_order_of_day_and_month_is_refused_with_its_row(texts, said):
    assert is_dates(column(*texts))
    with pytest.raises(ipcore.InputError, match=said):
        read_dates(column(*texts))


@pytest.mark.parametrize(
    "values",
    [
        ("Aronson 1948", "May 1990"),
        ("1.2.3", "2.1.4"),
        ("18-24", "25-34"),
        ("2021-Q4", "2021-Q1"),
        ("0", "a"),
    ],
)
def test_other_text_is_not_dates(values):
    assert not is_dates(column(*values))


@pytest.mark.parametrize(
    "unknown", ["1900-01-01", "30/12/1899", "1970-01-01", "0000-00-00", "9999-12-31", "99/99/9999"]
)
def test_a_placeholder_is_unknown_with_a_warning(unknown):
    values = "14/04/2021", unknown, "02/03/2020"
    assert read(*values) == [datetime(2021, 4, 14), None, datetime(2020, 3, 2)]
    assert f'"{unknown}" in row 3' in warned(read_dates(column(*values)))


def test_the_first_day_of_1970_is_real_among_dates_of_birth():
    assert None not in read("1985-04-14", "1970-01-01", "1941-03-02")


def test_periods_and_time_zones_are_read_with_a_warning():
    assert read("2021-Q4", "2020-Q2") == [datetime(2021, 10, 1), datetime(2020, 4, 1)]
    assert "first day" in warned(read_dates(column("2021-Q4", "2020-Q2")))
    assert "time zone" in warned(read_dates(column("2021-04-14 10:00 EST", "2021-04-14 09:00 PST")))


@pytest.mark.parametrize(
    "in_order",
    [
        ("2020-12", "2021-02", "2021-11"),
        ("2020-Q4", "2021-Q1", "2021-Q3"),
        ("2020-H2", "2021-H1", "2021-H2"),
        ("2020-W53", "2021-W1", "2021-W14"),
        ("2020m12", "2021m2", "2021m11"),
        ("Q4 2020", "Q1 2021", "Q2 2021"),
        ("Dec 2020", "Feb 2021", "Apr 2021"),
        ("12/2020", "2/2021", "11/2021"),
        ("2010-11", "2011-12", "2012-13"),
        ("2020-52", "2021-02", "2021-14"),
        ("01/01/2021", "01/02/2021", "01/03/2021"),
        ("2021-04-14 12:05 AM", "2021-04-14 11:21 AM", "2021-04-14 01:00 PM"),
        ("Trial 1", "Trial 2", "Trial 10"),
        ("Wave 2, 2020", "Wave 1, 2021", "Wave 2, 2021"),
        ("Stein 1948", "May 1953", "Aronson 1960"),
        ("20201231", "20210101", "20210414"),
        ("20210001", "20210101", "20220001"),
    ],
)
def test_the_order_in_time_does_not_depend_on_that_of_the_rows(in_order):
    found = order_of(column(*(in_order[at] for at in (2, 0, 1))))
    assert (found.labels, found.of_row.tolist(), found.notices) == (in_order, [2, 0, 1], ())


def test_an_order_that_depends_on_which_number_is_the_day_is_refused():
    with pytest.raises(ipcore.InputError, match="year first"):
        order_of(column("01/02/2021", "02/01/2021"))


@pytest.mark.parametrize("values", [("north", "east"), ("Stein 1953", "Aronson 1948", "Frimodt 1953")])
def test_the_user_is_told_whenever_the_order_of_the_rows_decides(values):
    assert "in the order of the file" in warned(order_of(column(*values)))


def test_six_digits_that_could_be_dates_get_a_warning():
    assert "could be dates" in warned(order_of(column(140421, 10521, 251220)))
    assert not order_of(column(201104, 201012, 201201)).notices


def test_looks_follow_dates_stored_as_digits_and_subjects_with_a_placeholder_enter_last():
    days = [date(2021, 4, 14), date(1900, 1, 1), date(2020, 12, 25), date(2021, 5, 1)]
    seen = np.repeat([int(f"{day:%d%m%Y}") for day in days], 2)
    table = pd.DataFrame({"seen": seen, "x": [0, 1] * 4, "ill": 3, "n": np.repeat([10, 20, 30, 40], 2)})
    found = ipcore.sequence(table, events="ill", total="n", test="x", order="seen", seed=1)
    assert [step["subjects"] for step in found.steps] == [60, 80, 160, 200]
    assert "stands for unknown" in " ".join(found.warnings)
