"""Converts columns of text to numbers, inferring the decimal mark and the thousands separator."""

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
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True, eq=False)
class _Notation:
    """How the numbers in one column are written. Each mask has one entry for each distinct text."""

    cells: Cells
    texts: pa.Array
    missing: Mask
    styled: dict[str, Mask]  # for each decimal mark, the texts that are numbers only with that mark
    ambiguous: Mask  # texts such as 1.204, which are numbers with either mark
    whole: Mask

    @property
    def marks(self) -> set[str]:
        """The decimal marks that the column's unambiguous values show to be in use."""
        return {mark for mark, sure in self.styled.items() if (sure & ~self.whole).any()}

    @property
    def example(self) -> str:
        """The first ambiguous text. Its mark is the fourth character from the end."""
        return self.texts[int(self.ambiguous.argmax())].as_py()

    @property
    def beside_hundreds(self) -> bool:
        """Whether the column has a whole number of two or three digits.

        655 beside 1.204 suggests that the point separates thousands: three decimals would have given 655.000.
        """
        return bool(matching(self.texts.filter(self.whole), "[0-9]{2,3}").any())


def typed_columns(columns: Sequence[Cells], separator: str) -> tuple[dict[str, pd.Series], list[Notice]]:
    """Return each column as a series, by name, and warnings about numbers that could be read in two ways.

    A column is numeric if all its non-missing values are numbers. Otherwise it stays text; if a quarter or
    more of its distinct values are numbers, those are rewritten with a decimal point. `separator` is the
    file's, and hints at its decimal mark.
    """
    notations = [_notation_of(cells) for cells in columns]
    marks = set().union(*(notation.marks for notation in notations))
    if not marks:
        marks = {_OTHER_MARK[s.example[-4]] for s in notations if s.ambiguous.any() and s.beside_hundreds} - {
            separator
        }
    series, notices = {}, []
    for notation in notations:
        mark = _decimal_mark(notation, marks, separator) if notation.ambiguous.any() else "."
        series[notation.cells.name] = _series(notation, mark)
        english = marks == {"."} and separator == ","
        if (
            notation.ambiguous.any()
            and notation.marks != {mark}
            and not (english and notation.example[-4] == ",")
        ):
            notices += _ambiguity_notice(notation, mark)
    return series, notices


def _notation_of(cells: Cells) -> _Notation:
    """Classify a column's distinct texts. If under a quarter of them are numbers, none is treated as one."""
    texts, missing = cells.texts, matching(cells.texts, MISSING)
    none = np.zeros(len(texts), dtype=bool)
    whole = matching(texts, r"[+-]?[0-9]{1,15}\.?")
    if (whole | missing).all():
        return _Notation(cells, texts, missing, {".": whole, ",": none}, none, whole)
    texts = pc.replace_substring_regex(texts, r"^[−–]([0-9.,]+)$", r"-\1")
    if (spaced := matching(texts, _SPACED)).any():
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, "[ '’]", ""), texts)
        whole = whole | (spaced & matching(texts, "[^.,]*"))
    ambiguous = matching(texts, EITHER_WAY)
    styled = {mark: matching(texts, pattern) & ~ambiguous for mark, pattern in _STYLES.items()}
    if 4 * (ambiguous | styled["."] | styled[","]).sum() < (~missing).sum():
        return _Notation(cells, cells.texts, missing, {".": none, ",": none}, none, none)
    return _Notation(cells, texts, missing, styled, ambiguous, whole)


def _decimal_mark(notation: _Notation, marks_in_file: set[str], separator: str) -> str:
    """Choose a column's decimal mark from its own values, else other columns, else the separator."""
    for marks in (notation.marks, marks_in_file):
        if len(marks) == 1:
            return next(iter(marks))
    return "," if separator == ";" and not marks_in_file else "."


def _ambiguity_notice(notation: _Notation, mark: str) -> list[Notice]:
    """Return a warning of how a value such as 1.204 was read, unless it is plainly an ordinary decimal."""
    example, name = notation.example, notation.cells.name
    round_thousands = matching(notation.texts.filter(notation.ambiguous), ".*000").all()
    if example[-4] == mark == "." and not (notation.beside_hundreds or round_thousands):
        return []
    decimal, thousands = f"{example[:-4]}.{example[-3:]}".rstrip("0").rstrip("."), example[:-4] + example[-3:]
    read, other = (decimal, thousands) if example[-4] == mark else (thousands, decimal)
    return [Notice("doubtful_number", {"column": name, "example": example, "read": read, "other": other})]


def _series(notation: _Notation, mark: str) -> pd.Series:
    """Return the column as numbers if it has nothing else, or else as text.

    `mark` settles ambiguous values.
    """
    texts = notation.texts
    numbers = notation.styled["."] | notation.styled[","] | notation.ambiguous
    if (numbers & ~notation.whole).any():
        with_comma = notation.styled[","] | (notation.ambiguous & (mark == ","))
        texts = pc.if_else(numbers & ~with_comma, pc.replace_substring(texts, ",", ""), texts)
        respelt = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
        texts = pc.if_else(with_comma, respelt, texts)
    codes = notation.cells.codes
    if numbers.any() and (numbers | notation.missing).all():
        values = np.full(len(texts) + 1, np.nan)
        values[:-1][numbers] = texts.filter(numbers).cast(pa.float64()).to_numpy()
        return number_series(values[codes])
    blank = np.append(notation.missing, True)[codes]
    return pd.Series(texts.take(pa.array(codes, mask=blank)), dtype="str")


def number_series(values: Floats) -> pd.Series:
    """Return the values as a series: of integers if all are whole, so that no decimals are shown."""
    gaps = np.isnan(values)
    if not ((values == np.round(values)) & (np.abs(values) < 1e15) | gaps).all():
        return pd.Series(values)
    whole = np.where(gaps, 0, values).astype(np.int64)
    return pd.Series(pd.arrays.IntegerArray(whole, gaps) if gaps.any() else whole)
