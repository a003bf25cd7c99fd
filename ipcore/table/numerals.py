"""Columns of text to columns of numbers, whatever the decimal mark and the thousands separator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcore.core.arrays import Floats, Mask
from ipcore.core.notices import Notice
from ipcore.table.cells import EITHER_WAY, MISSING, NUMBER, Cells, matching

_SPACED = r"[+-]?[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?"
_STYLES = {  # by decimal mark
    ".": rf"{NUMBER}|[+-]?[1-9][0-9]{{0,2}}(,[0-9]{{2,3}})*,[0-9]{{3}}(\.[0-9]+)?",
    ",": r"[+-]?[0-9]{0,15},[0-9]+([eE][+-]?[0-9]{1,2})?|[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?",
}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the texts of one column show about how its numbers are written."""

    cells: Cells
    texts: pa.Array
    missing: Mask
    styled: dict[str, Mask]  # by decimal mark: numbers that can only be in that style
    doubtful: Mask  # such as 1.204
    whole: Mask

    @property
    def marks(self) -> set[str]:
        return {mark for mark, sure in self.styled.items() if (sure & ~self.whole).any()}

    @property
    def example(self) -> str:
        return self.texts[int(self.doubtful.argmax())].as_py()

    @property
    def beside_hundreds(self) -> bool:
        """655 beside 1.204 suggests thousands: a fixed number of decimals would have given 655.000."""
        return bool(matching(self.texts.filter(self.whole), "[0-9]{2,3}").any())


def typed_columns(columns: Sequence[Cells], separator: str) -> tuple[dict[str, pd.Series], list[Notice]]:
    """Columns of numbers where every value is one. Among text, numbers are respelt with a point."""
    surveys = [_survey(cells) for cells in columns]
    marks = set().union(*(survey.marks for survey in surveys))
    if not marks:
        marks = {_OTHER[s.example[-4]] for s in surveys if s.doubtful.any() and s.beside_hundreds} - {
            separator
        }
    series, notices = {}, []
    for survey in surveys:
        mark = _decimal_mark(survey, marks, separator) if survey.doubtful.any() else "."
        series[survey.cells.name] = _series(survey, mark)
        english = marks == {"."} and separator == ","
        if survey.doubtful.any() and survey.marks != {mark} and not (english and survey.example[-4] == ","):
            notices += _doubt(survey, mark)
    return series, notices


def _survey(cells: Cells) -> _Survey:
    texts, missing = cells.texts, matching(cells.texts, MISSING)
    none = np.zeros(len(texts), dtype=bool)
    whole = matching(texts, r"[+-]?[0-9]{1,15}\.?")
    if (whole | missing).all():
        return _Survey(cells, texts, missing, {".": whole, ",": none}, none, whole)
    texts = pc.replace_substring_regex(texts, r"^[−–]([0-9.,]+)$", r"-\1")
    if (spaced := matching(texts, _SPACED)).any():
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, "[ '’]", ""), texts)
        whole = whole | (spaced & matching(texts, "[^.,]*"))
    doubtful = matching(texts, EITHER_WAY)
    styled = {mark: matching(texts, pattern) & ~doubtful for mark, pattern in _STYLES.items()}
    if 4 * (doubtful | styled["."] | styled[","]).sum() < (~missing).sum():
        return _Survey(cells, cells.texts, missing, {".": none, ",": none}, none, none)
    return _Survey(cells, texts, missing, styled, doubtful, whole)


def _decimal_mark(survey: _Survey, marks_in_file: set[str], separator: str) -> str:
    """From the column's other values; or else from the other columns; or else from the separator."""
    for marks in (survey.marks, marks_in_file):
        if len(marks) == 1:
            return next(iter(marks))
    return "," if separator == ";" and not marks_in_file else "."


def _doubt(survey: _Survey, mark: str) -> list[Notice]:
    example, name = survey.example, survey.cells.name
    round_thousands = matching(survey.texts.filter(survey.doubtful), ".*000").all()
    if example[-4] == mark == "." and not (survey.beside_hundreds or round_thousands):
        return []
    decimal, thousands = f"{example[:-4]}.{example[-3:]}".rstrip("0").rstrip("."), example[:-4] + example[-3:]
    read, other = (decimal, thousands) if example[-4] == mark else (thousands, decimal)
    return [Notice("doubtful_number", {"column": name, "example": example, "read": read, "other": other})]


def _series(survey: _Survey, mark: str) -> pd.Series:
    texts = survey.texts
    numbers = survey.styled["."] | survey.styled[","] | survey.doubtful
    if (numbers & ~survey.whole).any():
        with_comma = survey.styled[","] | (survey.doubtful & (mark == ","))
        texts = pc.if_else(numbers & ~with_comma, pc.replace_substring(texts, ",", ""), texts)
        respelt = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
        texts = pc.if_else(with_comma, respelt, texts)
    codes = survey.cells.codes
    if numbers.any() and (numbers | survey.missing).all():
        values = np.full(len(texts) + 1, np.nan)
        values[:-1][numbers] = texts.filter(numbers).cast(pa.float64()).to_numpy()
        return number_series(values[codes])
    blank = np.append(survey.missing, True)[codes]
    return pd.Series(texts.take(pa.array(codes, mask=blank)), dtype="str")


def number_series(values: Floats) -> pd.Series:
    """Whole numbers as integers, so that they are shown and downloaded without decimals."""
    gaps = np.isnan(values)
    if not ((values == np.round(values)) & (np.abs(values) < 1e15) | gaps).all():
        return pd.Series(values)
    whole = np.where(gaps, 0, values).astype(np.int64)
    return pd.Series(pd.arrays.IntegerArray(whole, gaps) if gaps.any() else whole)
