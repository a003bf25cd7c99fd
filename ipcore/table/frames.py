"""Converts between pandas data frames and tables, and writes CSV for download.

A frame from Python, from the page's editable grid or from a statistical package is read by the same rules as
a file. The CSV is escaped so that no spreadsheet evaluates a cell as a formula.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from ipcore.core.errors import InputError
from ipcore.table.cells import Cells, cell_text, matching, tidied
from ipcore.table.limits import check_shape
from ipcore.table.names import distinct_names, joined_names
from ipcore.table.numerals import number_series, typed_columns
from ipcore.table.table import NO_ROWS, ROW, Declared, Rows, Table

# A spreadsheet that expects another separator ignores our quotation marks, so a cell, and hence a formula,
# can start after any separator inside a text.
_CELL_START = r"(?:^|(?<=[,;|\t\r\n]))"
_FORMULA = r"(?=['\"\s]{0,1000}[=+\-@])"
_NEEDS_ESCAPE, _ESCAPE = re.compile(_CELL_START + _FORMULA), re.compile(f"{_CELL_START}'{_FORMULA}")


def read_frame(frame: pd.DataFrame) -> Table:
    """Return a data frame as a `Table`, with its text normalised, numbers parsed and empty rows dropped."""
    check_shape(*frame.shape)
    if _index_holds_data(frame):
        frame = frame.reset_index(allow_duplicates=True)
    columns = dict(zip(column_names(frame.columns), (column for _, column in frame.items()), strict=True))
    numbers = {name: found for name, column in columns.items() if (found := _numbers(column)) is not None}
    cells = [_cells(name, columns[name]) for name in columns if name not in numbers]
    texts, notices = typed_columns(cells, ",")
    series = {
        name: numbers[name] if name in numbers else _keep_categorical(texts[name], columns[name])
        for name in columns
    }
    rows = _row_numbers(frame.index)
    tidy = pd.DataFrame(series, index=range(len(frame))).set_axis(rows).dropna(how="all")
    if tidy.empty:
        raise InputError(NO_ROWS)
    marked = [each for each in cells if pd.isna(texts[each.name].array).sum() > (each.codes < 0).sum()]
    marks = {each.name: each.missing_marks(rows) for each in marked}
    missing = {name: found[found.index.isin(tidy.index)] for name, found in marks.items() if len(found)}
    return Table(tidy, notices=tuple(notices), declared=Declared(missing=missing))


def _index_holds_data(frame: pd.DataFrame) -> bool:
    """Return whether the index holds labels that should become columns, as after `groupby` or `crosstab`."""
    index = frame.index
    if index.name == ROW or any(name in frame.columns for name in index.names if name is not None):
        return False
    return any(name is not None for name in index.names) or index.inferred_type == "string"


def _row_numbers(index: pd.Index) -> pd.Index:
    """Return row numbers for messages: those of a table that was read before, or else 1, 2, 3 and so on.

    Rows that the user added in the grid are numbered after the others.
    """
    numbers = np.arange(1.0, len(index) + 1)
    if index.name == ROW or (index.nlevels == 1 and index.hasnans):
        numbers = np.array(pd.to_numeric(pd.Series(index), errors="coerce"), dtype=float)
        new = ~np.isfinite(numbers) | pd.Series(numbers).duplicated().to_numpy()
        numbers[new] = numbers[~new].max(initial=0) + np.arange(1, new.sum() + 1)
    return pd.Index(numbers.astype(np.int64), name=ROW)


def _texts(values: list[object]) -> pa.Array:
    return tidied(pa.array([cell_text(value).encode(errors="replace") for value in values], pa.string()))


def column_names(columns: pd.Index) -> list[str]:
    """Return a unique, non-blank name for each column. The levels of a MultiIndex are joined."""
    rows = [_texts(columns.get_level_values(at).tolist()).to_pylist() for at in range(columns.nlevels)]
    return distinct_names(joined_names(rows), range(len(columns)))


def _numbers(column: pd.Series) -> pd.Series | None:
    """Return a numeric column in a standard type; None for any other, or if a value is huge or infinite."""
    if not (types.is_integer_dtype(column) or types.is_float_dtype(column)):
        return None
    values = column.to_numpy(dtype=float, na_value=np.nan)
    # In double precision 26.1 would become 26.100000381, and fall on the wrong side of a cut at 26.1.
    if str(column.dtype).lower() == "float32":
        distinct, codes = np.unique(values, return_inverse=True)
        values = distinct.astype(np.float32).astype(str).astype(float)[codes]
    return None if (np.abs(values) > 1e100).any() else number_series(values)


def _cells(name: str, column: pd.Series) -> Cells:
    """Return a column as its distinct texts, and each row's position among them, or -1 if blank."""
    try:
        codes, values = pd.factorize(column.array)
    except TypeError:  # lists or the like
        codes, values = pd.factorize(column.map(str, na_action="ignore"))
    texts = _texts(values.tolist())
    blank = matching(texts, "")
    position = np.append(np.where(blank, -1, np.cumsum(~blank) - 1), -1)
    return Cells(name, position[codes], texts.filter(~blank))


def _keep_categorical(tidy: pd.Series, original: pd.Series) -> pd.Series:
    """Make the parsed column `tidy` categorical if the `original` column's type carries information.

    An ordered categorical keeps its order. An unordered one stays categorical only if its values are numbers,
    which could otherwise be read as a measurement.
    """
    if not isinstance(original.dtype, pd.CategoricalDtype):
        return tidy
    if not original.dtype.ordered:
        return tidy.astype("category") if types.is_numeric_dtype(tidy) else tidy
    categories = tidy.iloc[np.argsort(original.cat.codes.to_numpy())].dropna().unique()
    return tidy.astype(pd.CategoricalDtype(pd.Index(categories), ordered=True))


def edited(table: Table, frame: pd.DataFrame) -> Table:
    """Return `table` with its cells replaced by `frame`, an edited copy with the same column names.

    What the file declared (missing-value marks, hidden rows and so on) is kept wherever it still applies.
    """
    typed = read_frame(frame)
    frame = typed.frame
    declared, empty = table.declared, {name: frame.index[frame[name].isna()] for name in frame.columns}

    def among(rows: Rows, index: pd.Index) -> Rows:
        return tuple(index.intersection(list(rows)).tolist())

    missing = {name: marks[marks.index.isin(empty[name])] for name, marks in declared.missing.items()}
    missing |= {
        name: new.combine_first(missing.get(name, new)) for name, new in typed.declared.missing.items()
    }
    unsaved = {name: left for name, rows in declared.unsaved.items() if (left := among(rows, empty[name]))}
    declared = replace(
        declared,
        missing=missing,
        unsaved=unsaved,
        hidden_rows=among(declared.hidden_rows, frame.index),
        merged={name: among(rows, frame.index) for name, rows in declared.merged.items()},
    )
    # The notice of unsaved formulas is dropped once the user has typed in their values.
    kept = [
        notice
        for notice in table.notices
        if notice not in typed.notices
        and (notice.code != "unsaved_formulas" or notice.facts["column"] in unsaved)
    ]
    return replace(table, frame=frame, notices=(*kept, *typed.notices), declared=declared)


def _escape_formula(cell: object) -> object:
    return _NEEDS_ESCAPE.sub("'", cell) if isinstance(cell, str) else cell


def unguarded(text: str) -> str:
    """Return the text without the apostrophes that `to_csv` adds to disable formulas."""
    return _ESCAPE.sub("", text)


def to_csv(frame: pd.DataFrame) -> bytes:
    """Return the frame as CSV, in UTF-8 with the byte-order mark that Excel needs.

    Text that a spreadsheet could take for a formula gets a leading apostrophe, which `read_table` removes.
    """
    safe = frame.copy()
    texts = [at for at, dtype in enumerate(frame.dtypes) if not pd.api.types.is_numeric_dtype(dtype)]
    for position in texts:
        safe.isetitem(position, frame.iloc[:, position].astype(object).map(_escape_formula).to_numpy())
    safe.columns = pd.Index([_escape_formula(str(name)) for name in frame.columns])
    text = safe.to_csv(index=False, lineterminator="\r\n")
    if texts:  # taken as one cell, a line that starts with a negative number would be a formula
        text = text.replace("\r\n-", "\r\n -")
    return text.encode("utf-8-sig")
