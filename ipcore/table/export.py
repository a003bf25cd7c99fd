"""Tables out, as CSV that a spreadsheet will not evaluate."""

import re

import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that could start a formula gets an apostrophe before it,
    which `read_table` takes off again."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_guarded).to_numpy())
    safe.columns = pd.Index([_guarded(str(name)) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
