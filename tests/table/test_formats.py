"""Reading workbooks, Stata, SPSS and SAS files, and data frames."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from ipcore.core.errors import InputError
from ipcore.table import read_table
from ipcore.table.frames import to_csv
from ipcore.views.notices import worded
from tests.design.studies import BREAST, arrays, is_breast, study_of, table_of

FRAME = table_of(BREAST).frame


def xlsx(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def rows_of(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def rewritten(data, member, change):
    """Return a zip archive's bytes with `change` applied to one member."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return file.getvalue()


def ods():
    FRAME.to_excel(file := io.BytesIO(), engine="odf", startrow=2, startcol=1, index=False)
    return file.getvalue()


def test_ods_rows_are_numbered_as_in_the_sheet():
    assert is_breast(study_of(ods()))
    assert read_table(ods()).frame.index[0] == 4


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for at, row in enumerate(rows_of(FRAME)):
        for column, value in enumerate(row):
            sheet.write(at, column, value)
    book.save(file := io.BytesIO())
    assert is_breast(study_of(file.getvalue()))


def test_the_first_sheet_with_data_is_read_unless_another_is_chosen():
    data = xlsx({"About": [["Read me"]], "Codes": [["name", "meaning"], ["a", "b"]], "Data": rows_of(FRAME)})
    table = read_table(data)
    assert (table.sheet, table.sheets) == ("Data", ("About", "Codes", "Data"))
    assert "Codes" in worded(table.notices[0])
    assert list(read_table(data, sheet="codes").frame.columns) == ["name", "meaning"]
    with pytest.raises(InputError, match='Did you mean "Data"'):
        read_table(data, sheet="Dta")


def test_merged_cells_among_subjects():
    rows = [["Title"], ["arm", "Outcome"], [None, "ill"], ["a", 1], [None, 0], [None, 1], ["b", 0], [None, 0]]
    study = study_of(xlsx({"s": rows}, ["A1:B1", "A2:A3", "A4:A6", "A7:A8"]), outcome="ill", test=("arm",))
    assert (study.events.tolist(), study.totals.tolist()) == ([2, 0], [3, 2])


def test_the_cells_of_a_sheet_keep_their_types():
    rows = [
        ["x", "ill", "day", "z"],
        [1.204, True, datetime.date(2024, 2, 1), "#DIV/0!"],
        [655, False, None, "2,5"],
    ]
    frame = read_table(xlsx({"s": rows})).frame
    assert frame.loc[2].tolist()[:3] == [1.204, "True", "2024-02-01"]
    assert frame["z"].fillna(0).tolist() == [0, 2.5]


SUBJECTS = pd.DataFrame({"status": [1.0, 2, 1, 2, 2, 1, 1], "grade": [1.0, 1, 2, 2, 3, 3, 9]})
LABELS = {"status": {1: "dead", 2: "alive"}, "grade": {1: "well", 2: "moderately", 3: "badly", 9: "refused"}}


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    path = tmp_path / "file"
    if request.param == "sav":
        pyreadstat.write_sav(SUBJECTS, path, variable_value_labels=LABELS, missing_ranges={"grade": [9]})
    else:
        frame = SUBJECTS.astype(object).replace({9: "a"})
        pyreadstat.write_dta(frame, path, variable_value_labels=LABELS, missing_user_values={"grade": ["a"]})
    return path.read_bytes()


@pytest.mark.parametrize(
    ("event", "reference"), [("dead", "moderately"), ("1", "2"), ("DEAD", "2 [moderately]")]
)
def test_value_labels_and_declared_missing_values(labelled, event, reference):
    study = study_of(labelled, outcome="status", event=event, test=("grade",), reference={"grade": reference})
    grade = study.covariate("grade")
    assert (grade.levels, grade.reference) == (("well", "moderately", "badly"), "moderately")
    assert (study.event, study.events.sum(), study.dropped) == ("status = dead", 3, 1)


def test_labels_survive_the_grid_and_a_download(labelled):
    frame = read_table(labelled).frame
    studies = [
        study_of(source, outcome="status", event="1", test=("grade",))
        for source in (labelled, frame, to_csv(frame))
    ]
    assert arrays(studies[0]) == arrays(studies[1]) == arrays(studies[2])


def test_a_damaged_file_is_refused(labelled):
    for data in (labelled, xlsx({"s": rows_of(FRAME)})):
        with pytest.raises(InputError, match="damaged"):
            read_table(data[:150])


@pytest.mark.parametrize("event", ["D", "dead"])
def test_labels_of_text_codes(tmp_path, event):
    frame = pd.DataFrame({"status": list("DAAD"), "g": list("aabb")})
    pyreadstat.write_sav(
        frame, tmp_path / "file", variable_value_labels={"status": {"D": "dead", "A": "alive"}}
    )
    assert (
        study_of(tmp_path / "file", outcome="status", event=event, test=("g",)).event == "status = D [dead]"
    )


def test_sas_transport(tmp_path):
    pyreadstat.write_xport(FRAME, tmp_path / "file")
    assert is_breast(study_of(tmp_path / "file"))


def test_single_precision_reads_as_it_was_typed():
    pd.DataFrame({"bmi": np.float32([26.1, 30.2]), "y": [0, 1]}).to_stata(file := io.BytesIO())
    assert read_table(file.getvalue()).frame["bmi"].tolist() == [26.1, 30.2]


def test_an_edited_frame_keeps_its_row_numbers():
    added = pd.DataFrame([["IV", " low", "1", 2], [None] * 4], columns=FRAME.columns, index=[None, None])
    frame = read_table(pd.concat([FRAME.drop(3), added])).frame
    assert frame.index.tolist() == [2, 4, 5, 6, 7, 8]
    assert frame.loc[8].tolist() == ["IV", "low", 1, 2]


def test_an_index_of_labels_becomes_columns():
    assert is_breast(study_of(FRAME.set_index(["stage", "receptor"])))


def test_a_declared_order_of_categories_is_kept():
    frame = FRAME.astype({"stage": pd.CategoricalDtype(["III", "IV", "I", "II"], ordered=True)})
    assert study_of(read_table(frame).frame).covariate("stage").levels == ("III", "I", "II")


@pytest.mark.parametrize("separator", ",;\t|")
def test_a_download_holds_no_formula_whatever_separator_is_expected(separator):
    texts = ["=1+1", "+", "-", "@x", "'=1", "a;=1+1", "a; @x", 'a;"=1', "a,+1", "a|-b", "a;'=1", "a;b"]
    frame = pd.DataFrame({"n": range(-2, 10), "x;=name": texts})
    lines = to_csv(frame).decode("utf-8-sig").splitlines()
    for row in csv.reader(lines, delimiter=separator):
        assert not any(cell.startswith(tuple("=+-@")) for cell in row)
    assert read_table(to_csv(frame)).frame.to_dict("list") == frame.to_dict("list")
