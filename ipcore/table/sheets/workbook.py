"""Detects a workbook's format, and chooses the sheet that holds the table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.encodings import FORMATS
from ipcore.table.extract import extract
from ipcore.table.grid import grid_of
from ipcore.table.phrases import quoted, quoted_list, suggestion
from ipcore.table.sheets.archive import Archive
from ipcore.table.sheets.sheet import Book
from ipcore.table.table import Table

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Return whether the file starts as a zip archive (xlsx, ods) or an OLE compound file (xls) does."""
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(data: bytes, sheet: str | None, encoding: str | None = None) -> Table:
    """Return the table in the sheet with this name or position; by default, in the first with data."""
    with _refusing_damage():
        book = _open(data, encoding)
    sheets = tuple(sorted(book.visible, key=lambda name: not book.visible[name]))
    return chosen_table(partial(_table, book), sheets, sheet)


def chosen_table(read: Callable[[str], Table], sheets: tuple[str, ...], sheet: str | None) -> Table:
    """Return the table that `read` gives for the wanted sheet or, by default, for the first with data."""
    if sheet is not None:
        return replace(read(_find_sheet(str(sheet), sheets)), sheets=sheets)
    table = _first_table(read, sheets)
    if others := [other for other in sheets if other != table.sheet]:
        notice = Notice("other_sheets", {"sheet": table.sheet, "others": others})
        table = replace(table, notices=(*table.notices, notice))
    return replace(table, sheets=sheets)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn any failure of a parser inside the block into an `InputError` about a damaged workbook."""
    try:
        yield
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(
            f"The file is not a table, or is a damaged or password-protected workbook. {FORMATS}"
        ) from None


def _open(data: bytes, encoding: str | None) -> Book:
    """Open the workbook with the reader for its format. Only that reader's library is imported."""
    if data.startswith(_COMPOUND):
        from ipcore.table.sheets.xls import XlsBook

        return XlsBook(data, encoding)
    archive = Archive(data)
    if "xl/workbook.xml" in archive:
        from ipcore.table.sheets.xlsx import XlsxBook

        return XlsxBook(archive)
    if "content.xml" in archive:
        from ipcore.table.sheets.ods import OdsBook

        return OdsBook(archive)
    raise InputError(
        f"The file is not a table: it is a zip archive, a document or an xlsb workbook. {FORMATS}"
    )


def _find_sheet(wanted: str, sheets: tuple[str, ...]) -> str:
    """Return the name of the sheet that `wanted` means: a name in any case, or a position from 1."""
    if wanted in sheets:
        return wanted
    known = {str(at): name for at, name in enumerate(sheets, 1)} | {
        name.strip().casefold(): name for name in sheets
    }
    if found := known.get(wanted.strip().casefold()):
        return found
    raise InputError(
        f"There is no sheet {quoted(wanted)}.{suggestion(wanted, sheets)} "
        f"The sheets are {quoted_list(sheets, 30)}."
    )


def _first_table(read: Callable[[str], Table], sheets: tuple[str, ...]) -> Table:
    """Return the first table that has numbers or over 50 rows, or else the first table of any kind.

    This skips a cover sheet or a codebook that comes before the data.
    """
    fallback, problems = None, []
    for sheet in sheets:
        try:
            table = read(sheet)
        except InputError as problem:
            problems.append(f"Sheet {quoted(sheet)}: {problem}")
            continue
        frame = table.frame
        if len(frame) > 1 and (len(frame) > 50 or not frame.select_dtypes("number").empty):
            return table
        fallback = fallback or table
    if fallback is None:
        raise InputError(
            " ".join(problems[:3]) or "The workbook has no sheet with data. Choose another file."
        )
    return fallback


def _table(book: Book, name: str) -> Table:
    """Return the table in the named sheet."""
    with _refusing_damage():
        sheet = book.sheet(name)
        grid = grid_of(sheet.lines, None, sheet.markup)
    try:
        return replace(extract(grid), sheet=name)
    except InputError as problem:
        if not sheet.markup.unsaved:
            raise
        raise InputError(
            "The file has no saved values for its formulas, and no table is left without them. Open it in "
            "Excel or LibreOffice, let it calculate, and save it again."
        ) from problem
