"""Dates as Stata, SPSS and SAS store them, for files in which one is out of range."""

import re

import numpy as np
import pandas as pd

_DAY = 86_400
# The program, its display formats, the day from which it counts, and the seconds in one unit.
_SCALES = (
    ("Stata", r"%-?t[cC]", "1960-01-01", 0.001),
    ("Stata", r"%-?t?d", "1960-01-01", _DAY),
    ("SPSS", r"[AEJS]?DATE|YMDHMS", "1582-10-14", 1),
    ("SAS", r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601D[TN]|IS8601DT", "1960-01-01", 1),
    ("SAS", r"DATE|WEEKDATE|MMDDYY|DDMMYY|YYMMDD|[BE]8601DA|IS8601DA", "1960-01-01", _DAY),
)
_FIRST, _LAST = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59", "s")


def date_scale(program: str, display_format: str) -> tuple[str, float] | None:
    for owner, pattern, epoch, unit in _SCALES:
        if owner == program and re.match(pattern, display_format):
            return epoch, unit
    return None


def dates_as_text(column: pd.Series, epoch: str, unit: float) -> pd.Series:
    """Missing where the date is outside the years 1 to 9999."""
    seconds = np.clip(column.to_numpy(dtype=float, na_value=np.nan), -1e15, 1e15) * unit
    moments = np.datetime64(epoch, "s") + np.clip(np.nan_to_num(seconds, nan=1e15), -1e15, 1e15).astype(
        "m8[s]"
    )
    texts = pd.Series(moments.astype(str), index=column.index).str.replace("T", " ")
    return texts.str.removesuffix(" 00:00:00").where((moments >= _FIRST) & (moments <= _LAST))
