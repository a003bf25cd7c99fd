"""The one way in for every table."""

import os
from pathlib import Path

import pandas as pd

from ipcore.errors import InputError
from ipcore.table.decode import as_utf8
from ipcore.table.delimited import text_grid
from ipcore.table.extract import extract
from ipcore.table.frames import tidy_frame
from ipcore.table.limits import MAX_FILE_BYTES, check_bytes
from ipcore.table.packages import package_format, read_package
from ipcore.table.phrases import quoted
from ipcore.table.table import Table
from ipcore.table.workbook import is_workbook, read_workbook


def read_table(
    source: str | os.PathLike[str] | bytes | pd.DataFrame | Table,
    *,
    name: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a file, the bytes of one, or a data frame. The content decides the format, not the name.

    Nothing is written to disk. Whatever cannot be read raises `InputError`.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        frame, notices = tidy_frame(source)
        return Table(frame, name or "table", tuple(notices))
    if not isinstance(source, bytes | str | os.PathLike):
        raise InputError(
            f"The data must be a path, bytes or a pandas DataFrame, not {type(source).__name__}."
        )
    path = None if isinstance(source, bytes) else Path(source)
    data = source if isinstance(source, bytes) else _contents(Path(source))
    name = name or (path.name if path else "table")
    check_bytes(len(data))
    if is_workbook(data):
        return read_workbook(data, name, sheet)
    if sheet is not None:
        raise InputError(f"{quoted(name)} is not a workbook, so it has no sheets. Leave out the sheet.")
    if kind := package_format(data):
        frame, notices = read_package(data, kind, path)
        return Table(frame, name, tuple(notices))
    text, doubts = as_utf8(data)
    frame, notices = extract(text_grid(text))
    return Table(frame, name, (*doubts, *notices))


def _contents(path: Path) -> bytes:
    try:
        path = path.expanduser()
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as problem:
        raise InputError(
            f'The file "{path}" cannot be opened: {problem.strerror}. '
            "Check the path, and close the file in other programs."
        ) from None
