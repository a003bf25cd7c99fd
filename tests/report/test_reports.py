import io
import re

import docx
import pandas as pd
import pytest

import ipcore
from ipcore.api.reports import to_docx, to_html
from ipcore.core.notices import Notice
from tests.result.made import MARKUP, made, with_markup

PARTS = ("H0", "0.761 ± 0.004", "192 used", "arXiv:1306.6928", f"ipcore {ipcore.__version__}", "--seed 1")


@pytest.fixture(scope="module")
def results():
    return made(evidence={"warnings": (Notice("saved", words=("A bell \x07 rang.", "")),)}), with_markup()


def test_html_is_one_offline_file_with_every_result(results):
    page = to_html(*results)
    head, body = page.split("</head>\n<body>")
    assert "default-src 'none'" in head[:400]
    assert not re.search('src=|href=(?!"#)', body)
    assert body.count("<article") == 2  # the manuscript and its appendix
    assert body.count("Plotly.newPlot") == 6
    assert all(part in body for part in (*PARTS, "A bell   rang."))
    assert "<script>alert" not in body + results[1]._repr_html_()
    assert "&lt;b&gt;ER" in body


def test_word_has_real_tables_and_a_figure_for_print(results):
    word = docx.Document(io.BytesIO(to_docx(*results)))
    rows = [[cell.text for cell in row.cells] for table in word.tables for row in table.rows]
    text = "\n".join([*(paragraph.text for paragraph in word.paragraphs), *map(" ".join, rows)])
    assert all(part in text for part in (*PARTS, MARKUP, "Warning. A bell   rang."))
    assert ["", "Adjusted", "2.51 (1.16 to 5.44)"] in [row[:3] for row in rows]
    images = [part.image for part in word.part.package.image_parts]
    assert len(images) == 6
    assert all(image.px_width / word.inline_shapes[0].width.inches >= 299 for image in images)


def test_the_same_data_are_summarised_once(results):
    assert to_html(results[0], results[0]).count("192 used") == 1
    assert to_html(*results).count("192 used") == 2  # the names differ


def test_a_report_needs_a_known_ending_and_a_result(tmp_path, results):
    with pytest.raises(ipcore.InputError, match=r"\.html or \.docx"):
        ipcore.write_report(tmp_path / "report.pdf", *results)
    with pytest.raises(ipcore.InputError, match="at least one"):
        ipcore.write_report(tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("cohort", r"30 of 100 \(30.0%\) with x “yes” and 15 of 200 .* 30.0% with x “yes” and 7.5% with"),
        ("case-control", r"30 of 45 cases \(66.7%\) and 70 of 255 controls \(27.5%\) had x “yes”"),
    ],
)
def test_the_results_paragraph_names_the_exposed_first(design, words):
    table = pd.DataFrame({"x": ["no", "yes"], "ill": [15, 30], "n": [200, 100]})
    result = ipcore.analyze(table, events="ill", total="n", test="x", design=design)
    assert re.search(words, " ".join(p.text for p in docx.Document(io.BytesIO(to_docx(result))).paragraphs))
