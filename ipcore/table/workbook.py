"""Excel and OpenDocument workbooks."""

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.cells import cell_text
from ipcore.table.decode import FORMATS
from ipcore.table.extent import check_zipped
from ipcore.table.extract import extract
from ipcore.table.grid import Grid, grid_of
from ipcore.table.limits import MAX_SHEET_CELLS, check_shape
from ipcore.table.phrases import quoted, quoted_list, suggestion
from ipcore.table.table import Table

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the Rust parser is not an Exception
        raise InputError(
            f"The file is not a table, or is a damaged or password-protected workbook. {FORMATS}"
        ) from None


def read_workbook(data: bytes, name: str, sheet: str | None) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _parsing():
        if data.startswith(_ZIP):
            check_zipped(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    listed = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    sheets = tuple(
        about.name for about in sorted(listed, key=lambda about: about.visible != SheetVisibleEnum.Visible)
    )
    if sheet is None:
        sheet, frame, notices = _first_table(book, sheets)
        if others := [other for other in sheets if other != sheet]:
            notices.append(Notice("other_sheets", {"sheet": sheet, "others": others}))
    else:
        sheet = _find_sheet(str(sheet), sheets)
        frame, notices = extract(_grid(book, sheet))
    return Table(frame, name, tuple(notices), sheets=sheets, sheet=sheet)


def _find_sheet(wanted: str, sheets: tuple[str, ...]) -> str:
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


def _first_table(book: Any, sheets: tuple[str, ...]) -> tuple[str, pd.DataFrame, list[Notice]]:
    """The first sheet with numbers in a table, since a cover or a codebook may come before it."""
    fallback, problems = None, []
    for sheet in sheets:
        try:
            frame, notices = extract(_grid(book, sheet))
        except InputError as problem:
            problems.append(f"Sheet {quoted(sheet)}: {problem}")
            continue
        if len(frame) > 1 and (len(frame) > 50 or not frame.select_dtypes("number").empty):
            return sheet, frame, notices
        fallback = fallback or (sheet, frame, notices)
    if fallback is None:
        raise InputError(
            " ".join(problems[:3]) or "The workbook has no sheet with data. Choose another file."
        )
    return fallback


def _grid(book: Any, name: str) -> Grid:
    with _parsing():
        sheet = book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        merged = [
            (first + 1, last + 1, column) for (first, column), (last, _) in sheet.merged_cell_ranges or ()
        ]
        if sheet.start is None:
            return grid_of([], None)
        check_shape(top + sheet.height, left + sheet.width, MAX_SHEET_CELLS)
        values = itertools.islice(sheet.iter_rows(), top, None)
    lines = ([""] * left + [cell_text(value) for value in row] for row in values)
    return grid_of(itertools.chain([[]] * top, lines), None, merged)
