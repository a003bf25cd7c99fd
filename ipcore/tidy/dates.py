"""The one reader of dates."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.tidy.column import Column

_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{2,4}|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4})([ T].*)?"
)


@dataclass(frozen=True, eq=False)
class Dates:
    """A column read as dates."""

    days: Floats  # since 1 January 1970, for each of the column's values; NaN if it stands for unknown
    notices: tuple[Notice, ...] = ()


def is_dates(column: Column) -> bool:
    """Return whether every value of the column is text that looks like a date."""
    texts = column.texts
    return 0 < len(texts) == len(column.numbers) and all(map(_DATE.fullmatch, texts.values()))


def read_dates(column: Column) -> Dates:
    """Read every value of a column as a date. Raises InputError, naming the first row that is not one."""
    texts = [column.shown(at) for at in range(len(column.numbers))]
    moments = pd.to_datetime(pd.Series(texts, dtype="str"), format="%Y-%m-%d", errors="coerce")
    if len(unread := np.flatnonzero(moments.isna())):
        raise InputError(f"{column.first_of(column.holds(unread))}, which is not a date. Correct it.")
    return Dates(((moments - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy())
