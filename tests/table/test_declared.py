"""Reading a file's metadata: merged cells, hidden rows, formulas, labels, weights and missing codes."""

import datetime
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from ipcore.core.errors import InputError
from ipcore.table import edited, previews, read_table
from tests.design.studies import table_of
from tests.table.test_formats import rewritten, xlsx

NAMESPACES = " ".join(
    [
        *(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text")
        ),
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"',
    ]
)


def ods_row(cells, repeated=1, visibility="visible"):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, int):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return value if "<" in value else f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"

    attributes = f'table:number-rows-repeated="{repeated}" table:visibility="{visibility}"'
    return f"<table:table-row {attributes}>{''.join(map(cell, cells))}</table:table-row>"


def ods_of(*sheets):
    tables = "".join(
        f'<table:table table:name="s{at}">{rows}</table:table>' for at, rows in enumerate(sheets)
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<office:spreadsheet {NAMESPACES}>{tables}</office:spreadsheet>")
    return file.getvalue()


def marks(table):
    """Return the table's missing-value marks as {column: {row: text}}."""
    return {name: found.to_dict() for name, found in table.declared.missing.items()}


def marked_xlsx():
    book = openpyxl.Workbook()
    for row in [["g", "n", "f"], ["a", 1, "=B2"], [None, 2, "=B3"], ["#N/A", 3], [None, 4], ["NA", 5]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.row_dimensions[5].hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def marked_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, cells in enumerate([["g", "n", "f"], *([None, n] for n in range(1, 5)), ["NA", 5]]):
        for column, value in enumerate(cells):
            if value is not None:
                sheet.write(row, column, value)
    for row in (1, 2):
        sheet.write(row, 2, xlwt.Formula("B2"))
    sheet.write_merge(1, 2, 0, 0, "a")
    sheet.row(3).set_cell_error(0, "#N/A!")
    sheet.row(4).hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def marked_ods():
    comment = "<office:annotation><text:p>checked</text:p></office:annotation>"
    merged = f'<table:table-cell table:number-rows-spanned="2">{comment}<text:p>a</text:p></table:table-cell>'
    error = '<table:table-cell calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell>'
    formula = '<table:table-cell table:formula="of:=1"/>'
    rows = [["g", "n", "f"], [merged, 1, formula], ["<table:covered-table-cell/>", 2, formula], [error, 3]]
    return ods_of("".join(map(ods_row, rows)) + ods_row([None, 4], visibility="filter") + ods_row(["NA", 5]))


@pytest.mark.parametrize("make", [marked_xlsx, marked_xls, marked_ods])
def test_a_sheet_declares_merged_hidden_missing_and_unsaved_cells(make):
    table = read_table(make())
    assert table.frame["g"].fillna("").tolist() == ["a", "a", "", "", ""]
    assert marks(table) == {"g": {4: "#N/A", 6: "NA"}}
    assert table.frame.index[table.blank("g")].tolist() == [5]
    declared = table.declared
    assert (declared.merged, declared.hidden_rows, declared.unsaved) == ({"g": (3,)}, (5,), {"f": (2, 3)})
    assert [notice.code for notice in table.notices_for(["f"])] == ["unsaved_formulas"]


def test_an_edit_keeps_what_still_holds():
    table = read_table(marked_xlsx())
    frame = table.frame.drop(5).assign(f=1)
    frame.loc[6, "g"] = "b"
    after = edited(table, frame)
    assert marks(after) == {"g": {4: "#N/A"}}
    assert (after.declared.hidden_rows, after.declared.unsaved) == ((), {})
    assert [notice.code for notice in after.notices] == ["merged_cells"]


@pytest.mark.parametrize(("values", "unsaved"), [((b"0", b"0"), {"f": (2, 3)}), ((b"0", b"2"), {})])
def test_zeros_that_stand_in_for_formulas(values, unsaved):
    def saved(xml):
        for value in values:
            xml = (
                xml.replace(b"<v></v>", b"<v/>")
                .replace(b"<v />", b"<v/>")
                .replace(b"<v/>", b"<v>%s</v>" % value, 1)
            )
        return xml

    table = read_table(rewritten(marked_xlsx(), "xl/worksheets/sheet1.xml", saved))
    assert table.declared.unsaved == unsaved
    assert table.frame["f"].isna().all() == bool(unsaved)


def test_a_sheet_of_unsaved_formulas_alone():
    with pytest.raises(InputError, match="no saved values for its formulas"):
        read_table(xlsx({"s": [["a", "b"], ["=1", "=2"]]}))


def test_text_and_frames_tell_a_blank_from_a_mark():
    frame = pd.DataFrame({"g": ["a", "NA", None], "n": [1, 2, 3]})
    for table in (table_of("g,n|a,1|NA,2|,3"), read_table(frame)):
        assert table.blank("g").tolist() == [False, False, True]


def test_spss_declares_its_weight_levels_labels_and_missing_values(tmp_path):
    frame = pd.DataFrame({"note": ["x" * 20, "?", "y"], "g": [1, 9, np.nan], "n": [3, 4, 5], "z": [1, 1, 1]})
    pyreadstat.write_sav(
        frame,
        tmp_path / "file",
        column_labels={"g": "Group", "note": "A note"},
        variable_measure={"g": "nominal", "n": "scale"},
        variable_value_labels={"g": {9: "refused"}},
        missing_ranges={"g": [{"lo": 8, "hi": 9}], "note": ["?"]},
    )
    data = bytearray((tmp_path / "file").read_bytes())
    assert read_table(bytes(data)).declared.weight is None
    struct.pack_into("<i", data, 76, 5)  # the text takes three records
    table = read_table(bytes(data))
    assert (table.declared.weight, table.declared.labels["g"]) == ("n", "Group")
    assert table.declared.measures == {"g": "nominal", "n": "scale"}
    assert marks(table) == {"note": {2: "?"}, "g": {2: "9 [refused]", 3: "."}}
    assert table.frame["g"].dropna().tolist() == [1]


def test_stata_declares_its_missing_letters(tmp_path):
    frame = pd.DataFrame({"g": [1.5, "a", 2.0], "n": [1, 2, 3]})
    pyreadstat.write_dta(frame, tmp_path / "file", missing_user_values={"g": ["a"]})
    table = read_table(tmp_path / "file")
    assert (marks(table), table.frame["g"].sum()) == ({"g": {2: ".a"}}, 3.5)


@pytest.mark.parametrize(
    ("write", "display", "day"),
    [
        (pyreadstat.write_dta, "%td", (datetime.date(2020, 3, 1) - datetime.date(1960, 1, 1)).days),
        (
            pyreadstat.write_sav,
            "DATE11",
            (datetime.date(2020, 3, 1) - datetime.date(1582, 10, 14)).days * 86400,
        ),
    ],
)
def test_one_impossible_date_spoils_nothing_else(tmp_path, write, display, day):
    frame = pd.DataFrame({"day": [day, 1e13, np.nan], "y": [0, 1, 1]})
    write(frame, tmp_path / "file", variable_format={"day": display})
    table = read_table(tmp_path / "file")
    assert table.frame.fillna("").to_dict("list") == {"day": ["2020-03-01", "", ""], "y": [0, 1, 1]}
    assert [(notice.code, notice.facts["rows"]) for notice in table.notices] == [("impossible_dates", [2])]


def test_an_old_stata_file_in_another_code_page():
    words = ["много", "мало"]
    frame = pd.DataFrame({"g": [word.encode("cp1251").decode("latin-1") for word in words], "n": [1, 2]})
    frame.to_stata(file := io.BytesIO(), version=114, write_index=False)
    assert read_table(file.getvalue()).encoding_guessed
    assert previews(file.getvalue())[0].encoding == "cp1251"
    assert read_table(file.getvalue(), encoding="cp1251").frame["g"].tolist() == words
