"""Any table in any dialect reads back the same, and any bytes give a table or a clear error."""

import contextlib
import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipcore.core.errors import InputError
from ipcore.design.build import build_study
from ipcore.design.guess import guess_spec
from ipcore.table import read_table
from ipcore.table.frames import to_csv
from tests.design.studies import BREAST
from tests.table.test_formats import xlsx

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

NAMES = ["age", "décès", "stage (TNM)", "a:b", "x=y", "n, total", "<b>ER</b>", "dose; mg", "y"]
WORDS = [
    "None",
    "low",
    "élevé",
    "a, b",
    "c; d",
    'say "no"',
    "<5 y",
    "=1+1",
    "25-34",
    "stage II",
    "it's",
    "a|b",
]
VALUES = [
    st.sampled_from(WORDS),
    st.integers(-99, 999),
    st.integers(1_000_000, 9_999_999),
    st.integers(-999_999, 999_999).map(lambda hundredths: hundredths / 100),
]


@st.composite
def tables(draw):
    """Draw a table whose last column is complete and numeric. The others may have gaps after row 2."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    rows = draw(st.integers(0, 6))
    table = {}
    for name in names[:-1]:
        values = draw(st.sampled_from(VALUES))
        table[name] = [draw(values), draw(values), *(draw(values | st.none()) for _ in range(rows))]
    return table | {names[-1]: [draw(st.integers(2, 999)) for _ in range(rows + 2)]}


def cells(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def spelt(value, marks, missing):
    """Write a value as a cell. `marks` is the decimal mark followed by any thousands separator."""
    if value is None or isinstance(value, str):
        return missing if value is None else value
    return format(value, ",.2f" if isinstance(value, float) else ",").translate({44: marks[1:], 46: marks[0]})


@pytest.mark.slow
@settings(seeded, max_examples=200)
@given(
    table=tables(),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    missing=st.sampled_from(["", "NA", ".", "#NULL!"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    framed=st.booleans(),
)
def test_text_reads_back(table, separator, quoting, marks, missing, encoding, end, framed):
    rows = [
        list(table),
        *([spelt(value, marks, missing) for value in row] for row in zip(*table.values(), strict=True)),
    ]
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end)
    writer.writerows([["Table 2. Results"], [], *rows, ["Source: records"]] if framed else rows)
    assert cells(read_table(text.getvalue().encode(encoding)).frame) == table


@settings(seeded, max_examples=40)
@given(tables())
def test_a_sheet_reads_back(table):
    table = {
        name: ["1+1" if value == "=1+1" else value for value in values] for name, values in table.items()
    }
    assert cells(read_table(xlsx({"s": [list(table), *zip(*table.values(), strict=True)]})).frame) == table


@seeded
@given(tables())
def test_the_grid_and_a_download_read_back(table):
    frame = read_table(pd.DataFrame(table)).frame
    assert cells(frame) == cells(read_table(frame).frame) == cells(read_table(to_csv(frame)).frame) == table


PIECES = [
    *',,;\t\n\n\n\r" |.-%',
    "1",
    "0",
    "12",
    "1,204",
    "a",
    "b",
    "Total",
    "NA",
    "yes",
    "no",
    "n",
    "cases",
    "é",
]


@st.composite
def damaged(draw):
    """Draw a valid CSV file with a few stretches of its bytes replaced."""
    data = bytearray(BREAST.replace("|", "\n").encode())
    for _ in range(draw(st.integers(1, 6))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 9))] = draw(st.sampled_from(PIECES)).encode()
    return bytes(data)


@pytest.mark.slow
@settings(seeded, max_examples=400)
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from(PIECES), min_size=8, max_size=60).map(lambda x: "".join(x).encode())
    | damaged()
)
def test_any_bytes_give_a_table_or_a_clear_error(data):
    with contextlib.suppress(InputError):
        table = read_table(data)
        assert table.frame.columns.is_unique
        assert len(table.frame) > 0
        study = build_study(table, guess_spec(table))
        assert ((study.events >= 0) & (study.events <= study.totals) & (study.totals > 0)).all()


def test_a_semicolon_in_every_line_of_a_comma_separated_file_is_punctuation():
    table = read_table(b"age,stage,dose; mg\n61,c; d,2\n70,c; d,3\n")
    assert list(table.frame.columns) == ["age", "stage", "dose; mg"]
