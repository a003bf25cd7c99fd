"""Reads Stata, SPSS and SAS files, with their labels, missing-value codes, measurement levels and weight."""

import io
import re
import struct
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.encodings import doubt_encoding
from ipcore.table.frames import column_names, read_frame
from ipcore.table.limits import MAX_CELLS, MAX_ROWS, check_shape
from ipcore.table.phrases import number_text
from ipcore.table.table import ROW, Declared, Table

_DAY = 86_400
# The program, its display formats, the day from which it counts, and the seconds in one unit.
_DATE_SCALES = (
    ("Stata", r"%-?t[cC]", "1960-01-01", 0.001),
    ("Stata", r"%-?t?d", "1960-01-01", _DAY),
    ("SPSS", r"[AEJS]?DATE|YMDHMS", "1582-10-14", 1),
    ("SAS", r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601D[TN]|IS8601DT", "1960-01-01", 1),
    ("SAS", r"DATE|WEEKDATE|MMDDYY|DDMMYY|YYMMDD|[BE]8601DA|IS8601DA", "1960-01-01", _DAY),
)
_FIRST_DATE, _LAST_DATE = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31T23:59:59", "s")

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_ICONV_NAMES = {
    "mac-roman": "MACINTOSH",
    "iso8859-1": "ISO-8859-1",
}  # where iconv's name differs from Python's


def package_format(data: bytes) -> str | None:
    """Return "dta", "sav", "sas7bdat" or "xport" from the file's first bytes; None for other files."""
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, data)), None)


def read_package(data: bytes, kind: str, path: Path | None, encoding: str | None) -> Table:
    """Read a file of the format `kind` (see `package_format`) into a table.

    `path` is needed only to find a SAS catalogue of value labels beside the file.
    """
    frame, metadata, used, dates_converted = _parse(data, kind, encoding)
    value_labels = metadata.variable_value_labels or _catalogue_labels(metadata, path)
    names = dict(zip(frame.columns, column_names(frame.columns), strict=True))
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name=ROW))
    missing, notices = {}, []
    for raw, name in names.items():
        column, labels = frame[raw], value_labels.get(raw, {})
        column, missing[name] = _without_missing(column, metadata, labels)
        scale = _date_scale(_PROGRAMS[kind], metadata.original_variable_types.get(raw) or "")
        if scale and not dates_converted and pd.api.types.is_numeric_dtype(column):
            dates = _dates_as_text(column, *scale)
            if rows := column.index[dates.isna() & column.notna()].tolist():
                notices.append(Notice("impossible_dates", {"column": name, "rows": rows}))
            column = dates
        elif metadata.readstat_variable_types[raw] == "float" and column.dtype == float:
            column = column.astype(np.float32)
        frame[raw] = _labelled(column, labels)
    table = read_frame(frame)
    for name, marks in table.declared.missing.items():
        missing[name] = pd.concat([missing[name], marks]).sort_index()
    missing = {name: marks[marks.index.isin(table.frame.index)] for name, marks in missing.items()}
    declared = Declared(
        weight=names.get(_spss_weight(data, metadata) or "") if kind == "sav" else None,
        measures={
            names[raw]: level for raw, level in metadata.variable_measure.items() if level != "unknown"
        },
        labels={names[raw]: label.strip() for raw, label in metadata.column_names_to_labels.items() if label},
        missing={name: marks for name, marks in missing.items() if len(marks)},
    )
    table = replace(table, notices=(*table.notices, *notices), declared=declared, encoding=encoding)
    is_unicode = re.match(rb"<stata_dta><header><release>(?!117)", data)
    if encoding or (used is None and (metadata.file_encoding or is_unicode)):
        return table
    words = foreign_words(table)  # an old file does not say which code page it uses
    notices = [*doubt_encoding(words), *table.notices]
    return replace(table, notices=tuple(notices), encoding="cp1252", encoding_guessed=bool(words))


def foreign_words(table: Table) -> str:
    """Return the table's names, labels and first values that have non-ASCII characters, one on each line."""
    texts = [*table.frame.columns, *table.declared.labels.values()]
    for _, column in table.frame.select_dtypes(exclude="number").items():
        texts += column.dropna().unique()[:100].tolist()
    return "\n".join(text for text in texts if not text.isascii())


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


def _without_missing(
    column: pd.Series, metadata: Any, labels: Mapping[Any, str]
) -> tuple[pd.Series, pd.Series]:
    """Return the column with declared missing values blanked, and each missing cell's code as text."""
    is_text = metadata.readstat_variable_types[column.name] == "string"
    letters = metadata.missing_user_values.get(column.name, [])  # .a to .z in Stata and SAS
    declared = column.isin(letters)
    if pd.api.types.is_numeric_dtype(column) or is_text:
        for span in metadata.missing_ranges.get(column.name, []):
            declared |= column == span["lo"] if is_text else column.between(span["lo"], span["hi"])
    spelt = {
        value: _with_label(f".{value}" if value in letters else _code(value), labels.get(value))
        for value in column[declared].unique()
    }
    marks = column[declared | column.isna()].map(spelt).astype("str").fillna(".")
    return (column.mask(declared).infer_objects() if declared.any() else column), marks


def _code(value: Any) -> str:
    return value if isinstance(value, str) else number_text(float(str(value)))


def _with_label(code: str, label: str | None) -> str:
    return f"{code} [{label}]" if code and label else code


def _labelled(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Return the column with its value labels attached, as in `1 [dead]` or `D [dead]`."""
    if not labels:
        return column
    codes, values = pd.factorize(column)
    if not any(labels.get(value) for value in values.tolist()):
        return column
    texts = [_with_label(_code(value), labels.get(value)) for value in values.to_numpy()]
    return pd.Series(np.array([*texts, None], dtype=object)[codes], index=column.index)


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


def _date_scale(program: str, display_format: str) -> tuple[str, float] | None:
    """Return the epoch and the seconds per unit of a date's display format, or None for any other format."""
    for owner, pattern, epoch, unit in _DATE_SCALES:
        if owner == program and re.match(pattern, display_format):
            return epoch, unit
    return None


def _dates_as_text(column: pd.Series, epoch: str, unit: float) -> pd.Series:
    """Convert stored date numbers to ISO text. Dates outside the years 1 to 9999 become missing.

    This replaces the parser's own conversion, which fails for the whole file if one date is out of range.
    """
    seconds = np.clip(column.to_numpy(dtype=float, na_value=np.nan), -1e15, 1e15) * unit
    moments = np.datetime64(epoch, "s") + np.clip(np.nan_to_num(seconds, nan=1e15), -1e15, 1e15).astype(
        "m8[s]"
    )
    texts = pd.Series(moments.astype(str), index=column.index).str.replace("T", " ")
    return texts.str.removesuffix(" 00:00:00").where((moments >= _FIRST_DATE) & (moments <= _LAST_DATE))
