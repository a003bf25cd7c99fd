"""Reading text files: separators, encodings, headers, number formats and missing-value marks."""

import re

import pandas as pd
import pytest

from ipcore.core.errors import InputError
from ipcore.table import previews, read_table
from tests.design.studies import BREAST, HEADER, ROWS, is_breast, said, study_of, table_of

LINES = BREAST.split("|")
BODY = LINES[1:]
SPACED = BREAST.replace(",", " ")


def numbered(separator):
    """Return the data rows with quoted row names in front, as R writes them."""
    return "|".join(f'"{at}"{separator}{line.replace(",", separator)}' for at, line in enumerate(BODY, 1))


DIALECTS = {
    "declared separator": "sep=;|" + BREAST.replace(",", ";"),
    "space after comma": BREAST.replace(",", ", "),
    "trailing separators": BREAST.replace("|", ",|") + ",",
    "trailing separators below the header": f"{HEADER}|{ROWS.replace('|', ',|')},",
    "blank rows and columns": ",,,,,|,,,,,|"
    + "|,,,,,|".join("," + line.replace(",", ",,", 1) for line in LINES),
    "single quotes": "|".join("'" + line.replace(",", "','") + "'" for line in LINES),
    "title": f"Five-year survival|{BREAST}",
    "title with commas": f"Deaths by stage, receptor level, and age, in women||{BREAST}",
    "caption as wide as the table": f"Table 1. Deaths by stage, receptor, age, 1990|{BREAST}",
    "details of the export": f"Study:,Breast cohort,,|Year:,2004,,|Site:,Leeds,,|,,,|{BREAST}",
    "details with no gap": f"Exported by,registry,today|{BREAST}",
    "comments": f"# made by hand|# on Monday, at noon|{BREAST}",
    "footnotes": f"{BREAST}|* five-year deaths|Source: Greenland, 2004, page 3, table 1, left",
    "statistics below": f"{BREAST}|,,,|Chi-square,5.29,,|p,0.02,,",
    "more notes than rows": BREAST + "".join(f"|Remark number {at}" for at in range(9)),
    "spanning header": f"Strata,,Counts,|{BREAST}",
    "header on two rows": f"stage,receptor,Outcome,|,,deaths,total|{ROWS}",
    "units under the names": f"{HEADER}|,,n,N|{ROWS}",
    "dashes for units": f"{HEADER}|-,-,-,-|{ROWS}",
    "title that ends in years": f"Deaths, Leeds, 2019, 2020|{BREAST}",
    "ditto marks": re.sub(r"I+,high", "〃,high", BREAST),
    "full-width characters": BREAST.replace("17", "１７").replace("III,low", "ＩＩＩ,low"),
    "labels under the names": f"{HEADER}|Tumour stage,Receptor level,Number dead,Number of women|{ROWS}",
    "line break in a name": f'stage,receptor,"deaths|",total|{ROWS}',
    "repeated header": "|".join([*LINES[:3], HEADER, *LINES[3:]]),
    "write.csv": f'"",{HEADER}|{numbered(",")}',
    "write.table": f'"stage" "receptor" "deaths" "total"|{numbered(" ")}',
    "write.table with tabs": HEADER.replace(",", "\t") + "|" + numbered("\t"),
    "write.table with commas": f"{HEADER}|{numbered(',')}",
    "single spaces": SPACED,
    "article": f"Table 1. Five-year survival|{SPACED}|Data are numbers of women followed up.",
    "article with a plain title": f"Survival of the women|{SPACED}",
    "article with labels once": SPACED.replace("|I high", "|high")
    .replace("|II high", "|high")
    .replace("|III high", "|high"),
    "tabs with labels once": BREAST.replace("|I,high", "|high")
    .replace("|II,high", "|high")
    .replace("|III,high", "|high")
    .replace(",", "\t"),
    "aligned": "|".join(
        "{:<10}{:<10}{:>6}{:>7}".format(*line.replace("I,", "I a,").split(",")) for line in LINES
    ),
    "no-break spaces": BREAST.replace(",", "\xa0,\u200b"),
    "counts with decimals": f"{HEADER}|{ROWS.replace('|', '.0|')}.00",
}


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_dialects_give_the_clean_study(text):
    assert is_breast(study_of(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, end):
    table = read_table(end.join(["récepteur;décès", "élevé;2", "bas;5"]).encode(encoding))
    assert table.frame.to_dict() == {"récepteur": {2: "élevé", 3: "bas"}, "décès": {2: 2, 3: 5}}
    assert not table.notices


CODE_PAGES = {
    "cp1251": ("группа", "много", "мало"),
    "koi8-r": ("пол", "мужской", "женский"),
    "gb18030": ("性别", "男", "女"),
    "cp932": ("喫煙", "あり", "なし"),
    "cp949": ("성별", "남자", "여자"),
    "cp1253": ("ομάδα", "άνδρες", "γυναίκες"),
    "cp1250": ("płeć", "mężczyzna", "żona"),
}


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_another_code_page_is_doubted_previewed_and_read(encoding):
    name, *levels = CODE_PAGES[encoding]
    data = f"{name},n\n{levels[0]},1\n{levels[1]},2".encode(encoding)
    guessed, chosen = read_table(data), read_table(data, encoding=encoding)
    assert guessed.encoding_guessed and guessed.notices[0].code == "doubtful_encoding"
    assert (previews(data)[0].encoding, previews(data)[0].text) == (encoding, ", ".join(CODE_PAGES[encoding]))
    assert chosen.frame[name].tolist() == levels
    assert not chosen.encoding_guessed and not chosen.notices


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "Row 3 is not"), ("klingon", "no encoding"), ("hex", "no encoding")]
)
def test_a_wrong_encoding_is_refused(encoding, message):
    with pytest.raises(InputError, match=message):
        read_table("g,n\na,1\né,2".encode("cp1252"), encoding=encoding)


def test_a_byte_order_mark_outranks_the_encoding_named():
    assert read_table("g,n\né,1".encode("utf-8-sig"), encoding="cp1251").frame["g"].tolist() == ["é"]


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("'g','n'|'a, b','1'|'it''s','2'", ["a, b", "it's"]),
        ("g;n|'a; b';1|c;2", ["a; b", "c"]),
        ("g,n|'90s,1|'80s,2", ["'90s", "'80s"]),
        ("g,n|\"'a'\",1|'b',2", ["'a'", "'b'"]),
    ],
)
def test_single_quotes(text, levels):
    assert table_of(text).frame.to_dict("list") == {"g": levels, "n": [1, 2]}


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("length", [131_073, 500_000])
def test_an_overlong_cell_is_named(quote, length):
    with pytest.raises(InputError, match="Row 2 has a cell of more than 131,072 characters, which"):
        table_of(f"g,n|{quote}{'a b ' * (length // 4 + 1)}{quote},1|b,2")


def test_joined_files_in_two_encodings():
    data = "g,n\nélevé,1\n".encode() + "élevé,2".encode("cp1252")
    assert read_table(data).frame["g"].tolist() == ["élevé", "élevé"]


def test_markdown():
    lines = [f"| {line.replace(',', ' | ')} |" for line in LINES]
    assert is_breast(study_of("\n".join([lines[0], "|:--|---|---|--:|", *lines[1:]]).encode()))


def test_labels_of_several_words_in_pasted_text():
    frame = table_of(
        "treatment cured total|open surgery 81 87|keyhole 234 1,270|shock wave therapy 5 9"
    ).frame
    assert frame["treatment"].tolist() == ["open surgery", "keyhole", "shock wave therapy"]
    assert frame["total"].tolist() == [87, 1270, 9]


def test_aligned_text_with_a_blank_cell():
    frame = table_of("age  dose  ill| 31     2    0| 45          1| 52     4    1").frame
    assert frame["ill"].tolist() == [0, 1, 1]
    assert frame["dose"].isna().tolist() == [False, True, False]


def test_a_table_of_words_alone():
    frame = table_of("Outbreak, June||ate,ill|yes,yes|no,no|yes,no|no,|From the line list").frame
    assert list(frame.columns) == ["ate", "ill"]
    assert frame.index.tolist() == [4, 5, 6, 7]


def test_no_header_loses_no_row():
    table = table_of(ROWS)
    assert table.frame["column D"].sum() == 192
    assert [notice.code for notice in table.notices] == ["no_header"]


def test_a_crosstab_may_be_headed_by_codes():
    assert table_of("smoke,0,1|no,86,29|yes,44,30").frame["1"].tolist() == [29, 30]


def test_repeated_names_under_a_spanning_row():
    frame = table_of(",Men,,Women,|age,cases,n,cases,n|young,1,10,2,20|old,3,30,4,40").frame
    assert list(frame.columns) == ["age", "Men / cases", "Men / n", "Women / cases", "Women / n"]


def test_a_repeated_name_is_refused_only_when_asked_for():
    assert is_breast(study_of(f"{HEADER},x,x|{ROWS.replace('|', ',1,2|')},1,2"))
    with pytest.raises(InputError, match=r"More than one column.*deaths / column C"):
        study_of(f"{HEADER},deaths|{ROWS.replace('|', ',1|')},1")


@pytest.mark.parametrize(
    ("separator", "cells", "numbers", "doubted"),
    [
        (";", ["26,0", "1,204"], [26, 1.204], False),
        (";", ["1.204", "655"], [1204, 655], True),
        (";", ["1,204", "655"], [1204, 655], True),
        (";", ["1.204", "26.110"], [1204, 26110], True),
        (";", ["1,204", "2,110"], [1.204, 2.11], True),
        (";", ["1.204,5", "2.110"], [1204.5, 2110], False),
        (";", ["0.167", "1.204"], [0.167, 1.204], False),
        ("\t", ["1,204", "26,110"], [1204, 26110], True),
        ("\t", ["1.691", "1.724"], [1.691, 1.724], False),
        ("\t", ["10.000", "20.000"], [10, 20], True),
        (",", ['"1,204,000"', '"2,110"'], [1204000, 2110], False),
        (",", ['"12,34,567"', "5"], [1234567, 5], False),
        (",", ["1 204", "26\u202f110"], [1204, 26110], False),
        (",", ["1'204", "26’110.5"], [1204, 26110.5], False),
        (",", ["−1.5", "1E+03"], [-1.5, 1000], False),
    ],
)
def test_numbers(separator, cells, numbers, doubted):
    table = table_of(f"g{separator}x|a{separator}{cells[0]}|b{separator}{cells[1]}")
    assert table.frame["x"].tolist() == numbers
    assert bool(table.notices) == doubted


def test_one_column_settles_the_decimal_mark_of_another():
    assert table_of("x\ty|1,204\t26,5|2,110\t3").frame["x"].tolist() == [1.204, 2.11]


def test_a_doubt_about_an_unused_column_is_not_passed_on():
    text = f"{HEADER},cost|{ROWS.replace('|', ',1.204|')},655"
    assert table_of(text).notices
    assert not said(study_of(text))


@pytest.mark.parametrize(
    "mark", ["", " ", "NA", "N/A", ".", ".a", ".Z", "._", "#NULL!", "#N/A", "#DIV/0!", "NaN", "NULL"]
)
def test_missing_marks(mark):
    frame = table_of(f"x,g,y|{mark},{mark},1|2.5,a,0|3,b,1").frame
    assert frame.isna().sum().tolist() == [1, 1, 0]
    assert pd.api.types.is_float_dtype(frame["x"])


def test_words_that_only_look_missing_are_levels():
    assert table_of("g,y|None,1|Na,0|null,1|-,0|+,1").frame["g"].tolist() == ["None", "Na", "null", "-", "+"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("a|1|2", "only one column"),
        ("Dear colleague,|here are the data that you asked for.|With best wishes", "not a table"),
        ('{"a": [1, 2],|"b": [3, 4]}', "JSON"),
        ("<html><table><tr><td>1,2</td></tr>", "web page"),
        ("%PDF-1.4", "PDF"),
        (BREAST.replace("17,74", "17,1,074"), "Row 5 has 5 cells"),
        ("dose,cases,total|5,12,1,204|10,30,2,110", "Row 2 has 4 cells"),
        ("id,bmi,ill|1,26,0,1|2,27,5,0|3,22,1,0", "Row 2 has 4 cells"),
        (SPACED.replace("receptor", "receptor level"), "Row 2 has 4 cells"),
        (BREAST.replace("II,low,9", 'II,"low,9'), "Row 4 opens a quotation mark"),
        (f"Men|{BREAST}||Women|{BREAST}", "Row 11 starts a second table"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        table_of(text)


@pytest.mark.parametrize("row", ["I,low,2,12", "III,high,9,15"])
def test_a_first_or_last_row_of_words_is_not_taken_for_a_header_or_a_note(row):
    with pytest.raises(InputError, match="withheld"):
        study_of(BREAST.replace(row, row.rsplit(",", 2)[0] + ",withheld,withheld"))


def test_rows_are_numbered_as_in_the_file():
    with pytest.raises(InputError, match='Row 8, column "deaths" has "<5"'):
        study_of(f"Title||{HEADER}||{ROWS.replace('17', '<5')}")


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_table(tmp_path / "absent.csv")
