import io
import zipfile
from pathlib import Path

import docx
import openpyxl
import pandas as pd
import pytest
from PIL import Image

import ipcore
from ipcore.api import reports
from ipcore.render import text, word
from ipcore.render.document import Document, Figure, Heading, Paragraph, ResultTable, assemble
from ipcore.render.spreadsheet import workbook
from ipcore.views.manuscript import Analysis, manuscript

TABLE = pd.DataFrame(
    {
        "x": ["no", "yes"] * 3,
        "site": ["St. Ann"] * 2 + ["b"] * 2 + ["c"] * 2,
        "ill": [15, 30, 10, 22, 8, 12],
        "n": [200, 100, 90, 80, 50, 40],
    }
)
OPTIONS = {"events": "ill", "total": "n", "test": "x", "method": "schwarz"}
WIDE = ResultTable(
    ["Food", *(f"A long heading for column {at}" for at in range(9))],
    [["ham", *(f"{at}.25 (0.10 to 12.50)" for at in range(9))]],
)


def parts_of(*results):
    return manuscript([Analysis(r.view.command, r.report_document(), r.to_dict()) for r in results])


def under_headings(document):
    found = {}
    for block in document.blocks:
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Paragraph):
            found[heading] = f"{found.get(heading, '')} {block.text}"
    return found


@pytest.fixture(scope="module")
def tests():
    return [ipcore.analyze(TABLE, exclude=f"site={site}", **OPTIONS) for site in ("St. Ann", "c", "c")]


def test_a_sentence_of_methods_is_said_once_for_exactly_its_analyses(tests):
    body, appendix = parts_of(*tests)
    said = under_headings(body)
    assert said["Test 1"].strip() == "We excluded subjects with site “St. Ann”."
    assert said["Test 2 and test 3"].strip() == "We excluded subjects with site “c”."
    assert "binomial regression" in said["All analyses"]
    assert [repr(body).count(words) for words in ("We used ipcore", "Robert CP", "'Methods'")] == [1, 1, 1]
    assert appendix.title == "Appendix"


def test_the_flow_is_given_once_and_other_subjects_are_pointed_out(tests):
    body, _ = parts_of(*tests)
    said = under_headings(body)
    assert sum(isinstance(b, Figure) and "Flow" in b.chart.title for b in body.blocks) == 1
    assert "That left 260 (Figure 1)" in said["Subjects of test 1"]
    second = next(words for heading, words in said.items() if heading.startswith("Test 2:"))
    assert "(n = 470) are not the same as in test 1 (n = 260)" in second
    assert "not the same" not in repr(parts_of(*tests[1:]))


def test_the_table_of_tests_leads_and_a_reopened_report_is_the_same(tests, tmp_path):
    compared = ipcore.compare(TABLE, model=["Crude=", "Adjusted=site"], **OPTIONS)
    ipcore.save(tmp_path / "work.ipcore", tests[0], compared)
    for results in ((tests[0], compared), ipcore.load(tmp_path / "work.ipcore")):
        parts = parts_of(*results)
        titles = [b.title for part in parts for b in part.blocks if isinstance(b, ResultTable) and b.title]
        assert "under each model" in titles[0]
        assert [title.split(".")[0] for title in titles] == [f"Table {n + 1}" for n in range(len(titles))]
        assert "(n = 260) are not the same" in repr(parts)


def test_table_1_comes_first_and_describes_the_analysed_subjects(tests):
    described = ipcore.describe(TABLE, events="ill", total="n", by="x", columns="site")
    assert described.subjects == 560
    sheet = openpyxl.load_workbook(io.BytesIO(reports.to_xlsx(tests[0], described)))["Table 1"]
    assert "260" in str(list(sheet.values)[1])
    assert "(n = 560) are not the same" in repr(parts_of(tests[0], described))  # as when it is reopened


def test_table_1_has_the_subjects_that_the_models_share():
    table = pd.DataFrame({"x": [0, 1] * 40, "ill": [0, 0, 1, 1, 1] * 16, "age": [None] * 8 + [*range(72)]})
    models = ["Adjusted=age", "Crude="]
    compared = ipcore.compare(table, outcome="ill", test="x", model=models, method="schwarz")
    described = ipcore.describe(table, by="x", columns="age")
    sheet = openpyxl.load_workbook(io.BytesIO(reports.to_xlsx(compared, described)))["Table 1"]
    assert "72" in str(list(sheet.values)[1])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_earlier_files_lose_no_table(version):
    opened = ipcore.load(Path(__file__).parents[1] / "result" / f"version-{version}.ipcore")
    results = opened if isinstance(opened, tuple) else (opened,)
    parts = parts_of(*results)
    kept = [b.rows for part in parts for b in part.blocks if isinstance(b, ResultTable)]
    own = [b.rows for r in results for b in r.report_document().blocks if isinstance(b, ResultTable)]
    assert all(rows in kept for rows in own)
    assert sum(block == Heading("Methods") for part in parts for block in part.blocks) == 1


def test_tables_of_one_title_are_cited_by_their_own_numbers():
    table = ResultTable(["a"], [["b"]], title="T")
    (part,) = assemble([Document("D", [Paragraph("See.", cites=["T", "T"]), table, table])])
    assert part.blocks[0].text == "See (Tables 1, 2)."


def test_a_spreadsheet_keeps_text_as_text():
    words = ["3/10", "=x", "45-49", "007", "1e5", "+1", "http://example.org"]
    table = ResultTable(["=a", "b", "c"], [[each, each, "1,536.50"] for each in words], title="Table 2. T")
    header, *rows = list(openpyxl.load_workbook(io.BytesIO(workbook([table])))["Table 2"])[1 : len(words) + 2]
    assert header[0].data_type == "s"
    for each, (label, cell, number) in zip(words, rows, strict=True):
        assert [(c.value, c.data_type) for c in (label, cell)] == [(each, "s")] * 2
        assert (number.value, number.number_format) == (1536.5, "#,##0.00")


def test_the_tables_and_the_figures_are_written_alone(tests, tmp_path):
    ipcore.write_report(tmp_path / "tables.xlsx", tests[0])
    assert openpyxl.load_workbook(tmp_path / "tables.xlsx").sheetnames[:2] == ["Table 1", "Table 2"]
    archive = zipfile.ZipFile(io.BytesIO(reports.to_zip(tests[0])))
    assert Image.open(archive.open("figure_1.png")).width == 6.3 * 600
    assert archive.read("figure_1.pdf").startswith(b"%PDF")


def test_a_wide_table_gets_a_landscape_page_and_fits_a_terminal(monkeypatch):
    document = Document("T", [Paragraph("Before."), WIDE, Paragraph("After.")])
    sections = docx.Document(io.BytesIO(word.package([document]))).sections
    assert [section.page_width > section.page_height for section in sections] == [False, True, False]
    monkeypatch.setenv("COLUMNS", "80")
    shown = text.render(document)
    assert max(map(len, shown.splitlines())) < 80
    assert all(cell in shown for cell in WIDE.rows[0])
