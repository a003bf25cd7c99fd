"""Files as particular programs export them: Excel's ods, HXL tags, odd archives and Stata's periods."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ipcore.table import read_table
from tests.table.test_declared import marked_xlsx, marks, ods_of, ods_row
from tests.table.test_formats import ods, rewritten, xlsx


def test_an_error_cell_that_excel_saved_in_an_ods_is_missing():
    def zero(shown):
        return f'<table:table-cell office:value="0"><text:p>{shown}</text:p></table:table-cell>'

    cells = [zero("#N/A"), zero("#¡VALOR!"), zero("0"), zero("###"), zero("#0"), 1]
    rows = ods_row(["id", "ill"]) + "".join(ods_row([at, cell]) for at, cell in enumerate(cells))
    table = read_table(ods_of(rows))
    assert table.frame["ill"].fillna(-1).tolist() == [-1, -1, 0, 0, 0, 1]
    assert marks(table) == {"ill": {2: "#N/A", 3: "#¡VALOR!"}}


def test_an_ods_with_other_namespace_prefixes():
    def renamed(xml):
        xml = re.sub(rb"(?<=[< /])(table|office|text):", rb"x\1:", xml)
        return re.sub(rb"xmlns:(table|office|text)=", rb"xmlns:x\1=", xml)

    assert read_table(rewritten(ods(), "content.xml", renamed)).frame.equals(read_table(ods()).frame)


@pytest.mark.parametrize("rename", [str.upper, str.title, lambda name: name.replace("/", "\\")])
def test_an_xlsx_with_other_member_names(rename):
    with zipfile.ZipFile(io.BytesIO(marked_xlsx())) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(rename(name), old.read(name))
    table, expected = read_table(file.getvalue()), read_table(marked_xlsx())
    assert table.frame.equals(expected.frame)
    assert (marks(table), table.declared.hidden_rows) == (marks(expected), (5,))


@pytest.mark.parametrize(
    "tags",
    [["#loc+name", "", "#affected +f"], ["#adm1", "#sector", "#reached"], ["#loc+name", "check", "#ill"]],
)
@pytest.mark.parametrize("last", [["1", "2", "3"], ["no", "yes", "no"]])
def test_a_row_of_hxl_tags_is_left_out(tags, last):
    rows = [["camp", "latrine", "ill"], tags, *zip("NSN", ["yes", "no", "no"], last, strict=True)]
    for data in ("\n".join(map(",".join, rows)).encode(), xlsx({"s": rows})):
        table = read_table(data)
        assert (list(table.frame), table.frame.index.tolist()) == (rows[0], [3, 4, 5])
        assert [(notice.code, notice.facts) for notice in table.notices] == [("hxl_tags", {"rows": [2]})]


@pytest.mark.parametrize("text", ["#loc,#ill\nN,1\nS,0", "tag,n\n#flu,\n#cold,2", "a,b\n#NV,#NV\n1,2"])
def test_hashtags_that_are_names_or_values_stay(text):
    table = read_table(text.encode())
    assert (list(table.frame), len(table.frame)) == (text.split()[0].split(","), 2)


@pytest.mark.parametrize(
    ("display", "stored", "shown"),
    [
        ("%tm", [742, -1], ["2021-11", "1959-12"]),
        ("%-tmMon_CCYY", [0, 12], ["1960-01", "1961-01"]),
        ("%tq", [247, -1], ["2021-Q4", "1959-Q4"]),
        ("%th", [123, 0], ["2021-H2", "1960-H1"]),
        ("%tw", [3185, -1], ["2021-W14", "1959-W52"]),
        ("%ty", [2021, 1959], [2021, 1959]),
    ],
)
def test_stata_periods(tmp_path, display, stored, shown):
    frame = pd.DataFrame({"when": [*stored, 1e9, np.nan], "y": [0, 1, 1, 0]})
    pyreadstat.write_dta(frame, tmp_path / "file", variable_format={"when": display})
    table = read_table(tmp_path / "file")
    assert table.frame["when"].dropna().tolist() == shown
    assert [(notice.code, notice.facts["rows"]) for notice in table.notices] == [("impossible_dates", [3])]
