"""The entry point for reading a table from any source."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ipcore.core.errors import InputError, explain_load_failure
from ipcore.table.delimited import text_grid
from ipcore.table.encodings import GUESS, Preview, as_utf8, codec_named, doubt_encoding, text_previews
from ipcore.table.extract import extract
from ipcore.table.frames import read_frame
from ipcore.table.limits import MAX_FILE_BYTES, MEGABYTE, check_bytes
from ipcore.table.packages import package_format, read_package
from ipcore.table.phrases import quoted
from ipcore.table.r.files import may_be_r_file
from ipcore.table.sheets.workbook import is_workbook, read_workbook
from ipcore.table.table import Table
from ipcore.table.variables import foreign_words

_SMALL_TEXT = 8 * MEGABYTE  # text is not compressed, so up to this size it needs no child process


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
        return replace(read_frame(source), name=name or "table")
    if not isinstance(source, bytes | str | os.PathLike):
        raise InputError(
            f"The data must be a path, bytes or a pandas DataFrame, not {type(source).__name__}."
        )
    path = None if isinstance(source, bytes) else Path(source)
    data = source if isinstance(source, bytes) else _contents(Path(source))
    name = name or (path.name if path else "table")
    check_bytes(len(data))
    encoding = None if encoding is None else codec_named(encoding)
    may_have_sheets = is_workbook(data) or may_be_r_file(data)
    if sheet is not None and not may_have_sheets:
        raise InputError(f"{quoted(name)} is not a workbook, so it has no sheets. Leave out the sheet.")
    if len(data) > _SMALL_TEXT or may_have_sheets or package_format(data):
        with explain_load_failure(f"The reader of {quoted(name)}", "Meanwhile, export the table as CSV."):
            from ipcore.table.guard import Allowance, guarded

            table = guarded(Allowance.for_file(len(data)), parse, data, sheet, encoding, path)
    else:
        table = parse(data, sheet, encoding, path)
    return replace(table, name=name)


def parse(
    data: bytes, sheet: str | None = None, encoding: str | None = None, path: Path | None = None
) -> Table:
    """Detect the file's format and read it in this process, without the memory and time limits of `guard`."""
    if is_workbook(data):
        return read_workbook(data, sheet, encoding)
    if kind := package_format(data):
        return read_package(data, kind, path, encoding)
    if may_be_r_file(data):
        from ipcore.table.r.data_frames import read_r_file

        return read_r_file(data, sheet, encoding)
    text, used = as_utf8(data, encoding)
    table, guessed = extract(text_grid(text)), used == GUESS != encoding
    doubts = doubt_encoding(text.decode()) if guessed else []
    return replace(table, notices=(*doubts, *table.notices), encoding=used, encoding_guessed=guessed)


def previews(data: bytes) -> list[Preview]:
    """Return how a file's words look in each code page that can decode them, the likeliest first."""
    if package_format(data) or may_be_r_file(data):
        # Decoding and encoding as Latin-1 recovers the original bytes.
        data = foreign_words(read_table(data, encoding="latin-1")).encode("latin-1", "replace")
    return text_previews(data)


def _contents(path: Path) -> bytes:
    """Return a file's bytes, or raise `InputError` if it is too large or cannot be opened."""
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
