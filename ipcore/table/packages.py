"""Reads Stata, SPSS and SAS files, with their labels, missing-value codes, measurement levels and weight."""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ipcore.core.errors import InputError
from ipcore.table.limits import MAX_CELLS, MAX_ROWS, check_shape
from ipcore.table.table import Table
from ipcore.table.variables import (
    DAY,
    Calendar,
    Variable,
    dates_as_text,
    periods_as_text,
    table_of,
    with_guessed_encoding,
)

# The program, its display formats, the day from which it counts, and the seconds in one unit.
_DATE_SCALES = (
    ("Stata", r"%-?t[cC]", "1960-01-01", 0.001),
    ("Stata", r"%-?t?d", "1960-01-01", DAY),
    ("SPSS", r"[AEJS]?DATE|YMDHMS", "1582-10-14", 1),
    ("SAS", r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601D[TN]|IS8601DT", "1960-01-01", 1),
    ("SAS", r"DATE|WEEKDATE|MMDDYY|DDMMYY|YYMMDD|[BE]8601DA|IS8601DA", "1960-01-01", DAY),
)
# For Stata's formats %tw to %ty: the year from which it counts, the periods in a year, and how one is
# written.
_STATA_PERIODS = {
    "w": (1960, 52, "{:04}-W{:02}"),  # Stata's last week of a year has eight or nine days
    "m": (1960, 12, "{:04}-{:02}"),
    "q": (1960, 4, "{:04}-Q{}"),
    "h": (1960, 2, "{:04}-H{}"),
    "y": (0, 1, "{:04}"),
}

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
# The encodings whose name in iconv differs from Python's.
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "iso8859-1": "ISO-8859-1"}


def package_format(data: bytes) -> str | None:
    """Return "dta", "sav", "sas7bdat" or "xport" from the file's first bytes; None for other files."""
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, data)), None)


def read_package(data: bytes, kind: str, path: Path | None, encoding: str | None) -> Table:
    """Read a file of the format `kind` (see `package_format`) into a table.

    `path` is needed only to find a SAS catalogue of value labels beside the file.
    """
    frame, metadata, used, dates_converted = _parse(data, kind, encoding)
    value_labels = metadata.variable_value_labels or _catalogue_labels(metadata, path)
    variables = [
        Variable(
            str(raw),
            column.to_numpy(dtype=None if pd.api.types.is_numeric_dtype(column) else object),
            metadata.column_names_to_labels.get(raw),
            value_labels.get(str(raw), {}),
            {letter: f".{letter}" for letter in metadata.missing_user_values.get(raw, ())},
            [(span["lo"], span["hi"]) for span in metadata.missing_ranges.get(raw, ())],
            _calendar(_PROGRAMS[kind], metadata.original_variable_types.get(raw) or "", dates_converted),
            metadata.readstat_variable_types[raw] == "float" and column.dtype == float,
        )
        for raw, column in frame.items()
    ]
    table = table_of(variables, ".")
    names = dict(zip(frame.columns, table.frame.columns, strict=True))
    declared = replace(
        table.declared,
        weight=names.get(_spss_weight(data, metadata) or "") if kind == "sav" else None,
        measures={
            names[raw]: level for raw, level in metadata.variable_measure.items() if level != "unknown"
        },
    )
    table = replace(table, declared=declared, encoding=encoding)
    is_unicode = re.match(rb"<stata_dta><header><release>(?!117)", data)
    if encoding or (used is None and (metadata.file_encoding or is_unicode)):
        return table
    return with_guessed_encoding(table)  # an old file does not say which code page it uses


def _parse(data: bytes, kind: str, encoding: str | None) -> tuple[pd.DataFrame, Any, str | None, bool]:
    """Parse the file with pyreadstat, trying other encodings and unconverted dates if that fails.

    Returns the frame, the metadata, the encoding that had to be specified (or None), and whether the parser
    converted the dates.
    """
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{kind}")
    if kind != "xport":
        reader = partial(reader, user_missing=True)
    named = encoding and _ICONV_NAMES.get(encoding, encoding.upper().replace("_", "-"))
    for used in [named] if named else [None, "WINDOWS-1252", "ISO-8859-1"]:
        for convert in (True, False):  # one impossible date fails the parser's own conversion
            try:
                frame, metadata = _read(partial(reader, encoding=used), data, convert)
            except (InputError, ImportError, MemoryError):
                raise
            except Exception:  # the parser reports damage in many ways
                continue
            return frame, metadata, used, convert
    if encoding:
        raise InputError(
            f"This {_PROGRAMS[kind]} file cannot be read as {encoding}. Choose another encoding."
        )
    raise InputError(
        f"This {_PROGRAMS[kind]} file is damaged or protected. Save it again, or export it as CSV."
    )


def _read(reader: Callable[..., Any], data: bytes, convert_dates: bool) -> tuple[pd.DataFrame, Any]:
    """Return the frame and the metadata, after checking the file's stated size against the limits."""
    _, metadata = reader(io.BytesIO(data), metadataonly=True)
    rows, columns = max(metadata.number_rows or 0, 0), metadata.number_columns
    check_shape(rows, columns)
    most = 0 if rows else min(MAX_ROWS, MAX_CELLS // max(columns, 1)) + 1  # not all files state their rows
    return reader(io.BytesIO(data), row_limit=most, disable_datetime_conversion=not convert_dates)


def _catalogue_labels(metadata: Any, path: Path | None) -> dict[str, dict[Any, str]]:
    """Return each variable's value labels from the SAS catalogue beside the data file, if there is one."""
    import pyreadstat

    if path is None or metadata.file_format != "sas7bdat":
        return {}
    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            try:
                formats = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
            except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError):
                raise InputError(
                    f'The value labels in "{catalogue}" cannot be read. Move that file away to use the codes.'
                ) from None
            return {
                name: formats[used] for name, used in metadata.variable_to_label.items() if used in formats
            }
    return {}


def _spss_weight(data: bytes, metadata: Any) -> str | None:
    """Return the name of the variable in SPSS's WEIGHT BY, or None. The parser does not report it.

    The file's header gives the number of that variable's record. A long string takes several records, so the
    variable is identified by its place among the numeric ones.
    """
    order = "<" if data[64] in (2, 3) else ">"
    (wanted,) = struct.unpack_from(f"{order}i", data, 76)
    numeric = iter(name for name, stored in metadata.readstat_variable_types.items() if stored != "string")
    at, name = 176, None
    for _ in range(wanted):
        record, width, has_label, missing_values = struct.unpack_from(f"{order}4i", data, at)
        if record != 2:
            return None
        name = next(numeric, None) if width == 0 else None
        at += 32
        if has_label:
            at += 4 + -(-struct.unpack_from(f"{order}i", data, at)[0] // 4) * 4
        at += 8 * abs(missing_values)
    return name


def _calendar(program: str, display_format: str, dates_converted: bool) -> Calendar | None:
    """Return the function that writes a variable's numbers as dates, or None if they need none.

    The parser converts no months, quarters or the like, and no dates at all if one is out of range.
    """
    if program == "Stata" and (period := re.match(r"%-?t([wmqhy])", display_format)):
        first_year, per_year, form = _STATA_PERIODS[period[1]]
        return partial(periods_as_text, first_year=first_year, per_year=per_year, form=form)
    for owner, pattern, epoch, unit in () if dates_converted else _DATE_SCALES:
        if owner == program and re.match(pattern, display_format):
            return partial(dates_as_text, epoch=epoch, unit=unit)
    return None
