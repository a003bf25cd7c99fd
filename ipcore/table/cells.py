"""The text of cells: one spelling for each, and the marks that programs leave for a missing value."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcore.core.arrays import Ints, Mask

# Patterns are shared by Python's re and Arrow's RE2. Longer strings of digits are identifiers.
NUMBER = r"[+-]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?:\+?0?[0-9]{1,2}|-[0-9]{1,3}))?"
EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1.204 may be a thousand or so, or about one

# Not "None", "Na" or "null", which are levels in real tables.
MISSING = (
    r"NA|na|NULL|NaN|nan|NAN|NaT|\\N|\.[a-zA-Z_]?|(?i:<NA>|n/a|n\.a\.?|\$null\$|sysmis|\(missing\)|"
    r"#(N/A|NA|NV|N/D|NULL!|DIV/0!|VALUE!|VALEUR!|WERT!|REF!|NAME\?|NUM!|SPILL!|CALC!)|Err:5[0-9][0-9])"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_INVISIBLE = r"[\x{ad}\x{200b}-\x{200f}\x{202a}-\x{202e}\x{2060}\x{feff}]"


@dataclass(frozen=True, eq=False)
class Cells:
    """A column as its distinct texts, and for each row the position of its own; -1 if it is blank."""

    name: str
    codes: Ints
    texts: pa.Array

    def missing_marks(self, rows: pd.Index) -> pd.Series:
        """The cells that say that they are missing, by row."""
        marked = np.append(matching(self.texts, MISSING), False)[self.codes]
        return pd.Series(self.texts.take(self.codes[marked]), dtype="str").set_axis(rows[marked])


def matching(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def tidied(texts: pa.Array) -> pa.Array:
    """Without stray spaces or invisible characters, and with accents composed."""
    untidy = ~matching(texts, "[!-~]*")
    if not untidy.any():
        return texts
    some = pc.replace_substring_regex(texts.filter(untidy), _INVISIBLE, "")
    some = pc.utf8_trim(pc.replace_substring_regex(some, r"[\p{Z}\p{Cc}]+", " "), " ")
    composed = pd.Series(some.to_pylist(), dtype=object).str.normalize("NFC").str.translate(_FULL_WIDTH)
    return pc.replace_with_mask(texts, pa.array(untidy), pa.array(composed, texts.type))


def cell_text(value: object) -> str:
    """A spreadsheet's or a data frame's value, as text that can be read in one way only."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        return f"{text}0" if re.fullmatch(EITHER_WAY, text) else text
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)
