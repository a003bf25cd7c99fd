"""No file may take more memory or time than its size allows."""

import io
import os
import re
import subprocess
import sys
import time
import zipfile

import psutil
import pytest

from ipcore.core.errors import InputError
from ipcore.table import limits, read_table
from ipcore.table.guard import Allowance, guarded
from ipcore.table.read import parse
from tests.table.test_declared import ods_of, ods_row
from tests.table.test_formats import FRAME, rewritten, rows_of, xlsx

BOOK, SHEET = xlsx({"s": rows_of(FRAME)}), "xl/worksheets/sheet1.xml"


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "large.csv")


@pytest.mark.parametrize(
    ("lines", "what"),
    [
        ([(b"1,2\n", 5_000_002)], "rows"),
        ([(b"1,", 6000)], "columns"),
        ([(b"a,", 4000), (b"\n1,2", 1000)], "cells"),
        ([(b"g,n\n", 1), (b"x", 100_000), (b",1\nditto", 5000), (b",1", 1)], "MB"),
    ],
)
def test_too_much_text(lines, what):
    with pytest.raises(InputError, match=f"{what}, above the limit"):
        parse(b"".join(line * times for line, times in lines))


def test_a_long_text_repeated_is_stopped_and_the_next_file_is_read(monkeypatch):
    rows = (b"<row>" + b'<c t="s"><v>0</v></c>' * 100 + b"</row>") * 300
    file = io.BytesIO(rewritten(BOOK, SHEET, lambda xml: re.sub(b"<row.*</row>", rows, xml)))
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 32_000}</t></si></sst>")
    monkeypatch.setattr(Allowance, "for_file", lambda _: Allowance(300, 60))
    with pytest.raises(InputError, match="more than 300 MB of memory"):
        read_table(file.getvalue())
    assert read_table(BOOK).frame.equals(FRAME)


def test_a_value_in_the_far_corner_is_refused():
    far = rewritten(BOOK, SHEET, lambda xml: xml.replace(b'r="D7"', b'r="ZZ1000000"'))
    with pytest.raises(InputError, match="stray cell"):
        read_table(far)


def test_blank_cells_far_away_and_a_huge_second_sheet_do_no_harm():
    styled = b'<row r="5000"><c r="XFD5000" s="0"></c></row></sheetData>'
    assert parse(rewritten(BOOK, SHEET, lambda xml: xml.replace(b"</sheetData>", styled))).frame.equals(FRAME)
    blank = ods_row(['<table:table-cell table:number-columns-repeated="16384"/>'], repeated=1_000_000)
    data = ods_of("".join(map(ods_row, rows_of(FRAME))) + blank, ods_row([1, 2], repeated=9_000_000))
    assert parse(data).frame.equals(FRAME)
    with pytest.raises(InputError, match="above the limit"):
        parse(data, sheet="2")


def test_a_parser_that_hangs_or_crashes_gives_a_refusal_and_leaves_no_process():
    before = psutil.Process().children()
    with pytest.raises(InputError, match="seconds"):
        guarded(Allowance(600, 0.1), time.sleep, 600)
    with pytest.raises(InputError, match="damaged"):
        guarded(Allowance(600, 60), os.abort)
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(
    ("library", "data"), [("python_calamine", BOOK), ("pyreadstat", b"<stata_dta>")], ids=["xlsx", "dta"]
)
def test_a_blocked_parser_is_named_and_the_file_is_not_blamed(tmp_path, monkeypatch, library, data):
    (tmp_path / f"{library}.py").write_text("raise ImportError('DLL load failed: blocked by policy.')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"could not be loaded .*blocked by policy.*as CSV") as refusal:
        read_table(data)
    assert "damaged" not in str(refusal.value)


def test_a_wrong_report_of_processor_time_refuses_no_file(monkeypatch):
    monkeypatch.setattr(psutil.Process, "cpu_times", lambda _: (1000.0, 0.0))
    assert guarded(Allowance(600, 60), abs, -1) == 1


def test_a_script_needs_no_main_guard_and_a_small_csv_no_parser_or_process(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(BOOK)
    (tmp_path / "script.py").write_text(
        f"import sys; sys.path[:0] = {sys.path!r}\n"
        "from ipcore.table import read_table\n"
        "read_table(b'a,b\\n1,2')\n"
        "print({'psutil', 'pyreadstat', 'python_calamine', 'xlrd'} & set(sys.modules))\n"
        "print(len(read_table('book.xlsx').frame))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["set()", "6"]
