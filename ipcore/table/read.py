"""The one way in for every table."""

import io
import os

import pandas as pd

from ipcore.errors import InputError
from ipcore.table.table import ROW, Table


def read_table(
    source: str | os.PathLike[str] | bytes | pd.DataFrame,
    *,
    name: str | None = None,
    sheet: str | None = None,
) -> Table:
    if isinstance(source, pd.DataFrame):
        frame = source.copy()
    else:
        try:
            file = io.BytesIO(source) if isinstance(source, bytes) else source
            frame = pd.read_csv(file, keep_default_na=False, na_values=["", "NA", "."])
        except (OSError, ValueError) as problem:
            raise InputError(f"The file cannot be read as a table: {problem}") from None
    frame.index = pd.RangeIndex(2, len(frame) + 2, name=ROW)
    return Table(frame, name or "table")
