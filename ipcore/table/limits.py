"""The size limits of the reader. Each is checked before the memory that it protects is allocated."""

from ipcore.core.errors import InputError

MEGABYTE = 1024 * 1024
MAX_FILE_BYTES = 200 * MEGABYTE
MAX_TEXT_BYTES = 250 * MEGABYTE  # summed over all cells, since a file can reuse one text in many
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 10_000_000  # a spreadsheet's cell takes several times the memory of a text file's
MAX_NAME_LENGTH = 1000
MAX_SUBJECTS = 10_000_000_000

REMEDY = "Keep only the columns that the analysis needs, or collapse the subjects to counts."


def check_bytes(size: int, limit: int = MAX_FILE_BYTES, what: str = "The file") -> None:
    """Raise `InputError` if `size` bytes exceed the limit. `what` is the subject of the message."""
    if size > limit:
        raise InputError(
            f"{what} takes {-(-size // MEGABYTE):,} MB, above the limit of {limit // MEGABYTE} MB. {REMEDY}"
        )


def too_large(fault: str) -> InputError:
    """Return the error for an oversized table. `fault` continues the sentence "The table ..."."""
    return InputError(f"The table {fault}. {REMEDY} Delete any stray cell far from the table.")


def _check(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise too_large(f"reaches {size:,} {what}, above the limit of {limit:,}")


def check_cells(cells: int, limit: int = MAX_CELLS) -> None:
    """Raise `InputError` if the number of cells exceeds the limit."""
    _check(cells, limit, "cells")


def check_shape(rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    """Raise `InputError` if a table has too many rows, too many columns, or more than `cells` cells."""
    _check(rows, MAX_ROWS, "rows")
    _check(columns, MAX_COLUMNS, "columns")
    check_cells(rows * columns, cells)
