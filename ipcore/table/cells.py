"""The text of cells: its normal form, and the patterns of numbers and of missing-value marks."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcore.core.arrays import Ints, Mask

# These patterns must work in both Python's re and Arrow's RE2.
# More than 15 digits are an identifier, not a number.
NUMBER = r"[+-]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?:\+?0?[0-9]{1,2}|-[0-9]{1,3}))?"
EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # ambiguous: 1.204 may mean 1204, or about 1.2

# The marks of a missing value. "None", "Na" and "null" are left out, because real tables use them as levels.
MISSING = (
    r"NA|na|NULL|NaN|nan|NAN|NaT|\\N|\.[a-zA-Z_]?|(?i:<NA>|n/a|n\.a\.?|\$null\$|sysmis|\(missing\)|"
    r"#(N/A|NA|NV|N/D|NULL!|DIV/0!|VALUE!|VALEUR!|WERT!|REF!|NAME\?|NUM!|SPILL!|CALC!)|Err:5[0-9][0-9])"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_INVISIBLE = r"[\x{ad}\x{200b}-\x{200f}\x{202a}-\x{202e}\x{2060}\x{feff}]"


@dataclass(frozen=True, eq=False)
class Cells:
    """One column of text, with each distinct text stored once.

    `codes` gives each row's position in `texts`, or -1 if the cell is blank.
    """

    name: str
    codes: Ints
    texts: pa.Array

    def missing_marks(self, rows: pd.Index) -> pd.Series:
        """Return the text of the cells that hold a missing-value mark such as NA, indexed by row number."""
        marked = np.append(matching(self.texts, MISSING), False)[self.codes]
        return pd.Series(self.texts.take(self.codes[marked]), dtype="str").set_axis(rows[marked])


def matching(texts: pa.Array, pattern: str) -> Mask:
    """Return, for each text, whether the whole of it matches the regular expression."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def tidied(texts: pa.Array) -> pa.Array:
    """Return the texts with spaces trimmed and collapsed, and invisible characters removed.

    Accents are composed (NFC), and full-width characters become their ASCII equivalents.
    """
    untidy = ~matching(texts, "([!-~]+( [!-~]+)*)?")
    if not untidy.any():
        return texts
    some = pc.replace_substring_regex(texts.filter(untidy), _INVISIBLE, "")
    some = pc.utf8_trim(pc.replace_substring_regex(some, r"[\p{Z}\p{Cc}]+", " "), " ")
    composed = pd.Series(some.to_pylist(), dtype=object).str.normalize("NFC").str.translate(_FULL_WIDTH)
    return pc.replace_with_mask(texts, pa.array(untidy), pa.array(composed, texts.type))


def cell_text(value: object) -> str:
    """Return a value from a spreadsheet or a data frame as unambiguous text.

    The float 1.204 becomes "1.2040", so that its point cannot later be taken for a thousands separator.
    """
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
