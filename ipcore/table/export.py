"""Tables out, as CSV that a spreadsheet will not evaluate, whichever separator it expects."""

import re

import pandas as pd

# A spreadsheet that expects semicolons ignores our quotation marks, and starts a cell within a text.
_CELL_START = r"(?:^|(?<=[,;|\t\r\n]))"
_FORMULA = r"(?=['\"\s]{0,1000}[=+\-@])"
_TO_GUARD, _GUARD = re.compile(_CELL_START + _FORMULA), re.compile(f"{_CELL_START}'{_FORMULA}")


def _guarded(cell: object) -> object:
    return _TO_GUARD.sub("'", cell) if isinstance(cell, str) else cell


def unguarded(text: str) -> str:
    """Without the apostrophes that `to_csv` added."""
    return _GUARD.sub("", text)


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that could start a formula gets an apostrophe before it,
    which `read_table` takes off again."""
    safe = frame.copy()
    texts = [at for at, dtype in enumerate(frame.dtypes) if not pd.api.types.is_numeric_dtype(dtype)]
    for position in texts:
        safe.isetitem(position, frame.iloc[:, position].astype(object).map(_guarded).to_numpy())
    safe.columns = pd.Index([_guarded(str(name)) for name in frame.columns])
    text = safe.to_csv(index=False, lineterminator="\r\n")
    if texts:  # taken as one cell, a line that starts with a negative number would be a formula
        text = text.replace("\r\n-", "\r\n -")
    return text.encode("utf-8-sig")
