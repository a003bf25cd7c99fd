"""Stata, SPSS and SAS files, with their value labels and declared missing values."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table.frames import tidy_frame
from ipcore.table.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, check_bytes, check_shape
from ipcore.table.phrases import number_text

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}


def package_format(data: bytes) -> str | None:
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, data)), None)


def read_package(data: bytes, kind: str, path: Path | None) -> tuple[pd.DataFrame, list[Notice]]:
    import pyreadstat

    for encoding in (None, "WINDOWS-1252"):  # old files do not say which they use
        try:
            frame, about = _read(getattr(pyreadstat, f"read_{kind}"), data, encoding)
            labels = about.variable_value_labels or _catalogue_labels(about, path)
            break
        except InputError:
            raise
        except Exception:  # the parser reports damage in many ways
            continue
    else:
        raise InputError(
            f"This {_PROGRAMS[kind]} file is damaged or protected. Save it again, or export it as CSV."
        )
    singles = [name for name, stored in about.readstat_variable_types.items() if stored == "float"]
    frame = frame.astype({name: np.float32 for name in singles if frame[name].dtype == float})
    for name in labels.keys() & set(frame.columns):
        frame[name] = _labelled(frame[name], labels[name])
    return tidy_frame(frame)


def _read(reader: Any, data: bytes, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    _, about = reader(io.BytesIO(data), metadataonly=True, encoding=encoding)
    rows, columns = max(about.number_rows or 0, 0), about.number_columns
    check_shape(rows, columns)
    row_bytes = max(sum(about.variable_storage_width.values()), 1)
    if data.startswith(b"$FL3"):  # the one format that is deflated
        check_bytes(rows * row_bytes, MAX_UNPACKED_BYTES, "Unpacked, the file")
    most = (
        0 if rows else min(MAX_ROWS, MAX_CELLS // max(columns, 1)) + 1
    )  # some files do not state their rows
    return reader(io.BytesIO(data), encoding=encoding, row_limit=most)


def _catalogue_labels(about: Any, path: Path | None) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a second file, beside the data."""
    import pyreadstat

    if path is None or about.file_format != "sas7bdat":
        return {}
    for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            formats = pyreadstat.read_sas7bcat(str(catalogue))[1].value_labels
            return {name: formats[used] for name, used in about.variable_to_label.items() if used in formats}
    return {}


def _labelled(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """A number with a label becomes `1 [dead]`, and a text code `D [dead]`."""
    codes, values = pd.factorize(column)
    if not any(labels.get(value) for value in values.tolist()):
        return column
    texts: list[str | None] = []
    for value in values.to_numpy():
        code = value if isinstance(value, str) else number_text(float(str(value)))
        texts.append(f"{code} [{labels[value]}]" if code and labels.get(value) else code)
    return pd.Series(np.array([*texts, None], dtype=object)[codes], index=column.index)
