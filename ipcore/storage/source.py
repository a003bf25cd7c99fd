"""The source table with what its file declared, to and from a saved file."""

import io
from typing import Any

import pandas as pd
from pyarrow import csv

from ipcore.storage import shapes
from ipcore.storage.archive import Folder, Members, json_text
from ipcore.storage.schema import NOTICES
from ipcore.storage.shapes import COUNT, TEXT, TEXTS, array, mapping, one_of, optional, record, require
from ipcore.table import Declared, Table
from ipcore.table.frames import to_csv, unguarded
from ipcore.table.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ipcore.table.numerals import number_series
from ipcore.table.table import ROW

_ABOUT, _CELLS = "source.json", "source.csv"


def _marks(rows_by_mark: dict[str, tuple[int, ...]]) -> pd.Series:
    marks = {row: mark for mark, rows in rows_by_mark.items() for row in rows}
    return pd.Series(marks, dtype="str").sort_index().rename_axis(ROW)


_ROWS = array(COUNT, most=MAX_ROWS)
_MARKS = shapes.Shape(
    lambda value: _marks(mapping(_ROWS).read(value)),
    lambda marks: {mark: rows.tolist() for mark, rows in marks.groupby(marks).groups.items()},
)
_DECLARED = record(
    Declared,
    {},
    {
        "weight": optional(TEXT),
        "measures": mapping(one_of("nominal", "ordinal", "scale")),
        "labels": mapping(TEXT),
        "missing": mapping(_MARKS),
        "hidden_rows": _ROWS,
        "merged": mapping(_ROWS),
        "unsaved": mapping(_ROWS),
        "dropped": COUNT,
        "dropped_by_column": mapping(COUNT),
    },
)
_COLUMN = record(
    dict,
    {"name": TEXT.where(len), "holds": one_of("numbers", "text")},
    {"order": TEXTS},  # of a column of categories; empty if none was declared
)
_SOURCE = record(
    dict,
    {
        "name": TEXT,
        "sheet": optional(TEXT),
        "encoding": optional(TEXT),
        "columns": array(_COLUMN, 1, MAX_COLUMNS),
        "notices": NOTICES,
        "declared": _DECLARED,
    },
)


def write_source(table: Table) -> Members:
    columns = [_describe(str(name), column) for name, column in table.frame.items()]
    about = _SOURCE.write(vars(table) | {"columns": columns})
    cells = to_csv(table.frame.reset_index(allow_duplicates=True)).decode()
    return {_ABOUT: json_text(about), _CELLS: cells}


def _describe(name: str, column: pd.Series) -> dict[str, Any]:
    about: dict[str, Any] = {"name": name}
    if isinstance(kind := column.dtype, pd.CategoricalDtype):
        about["order"] = [str(level) for level in kind.categories] if kind.ordered else []
        kind = kind.categories.dtype
    return about | {"holds": "numbers" if pd.api.types.is_numeric_dtype(kind) else "text"}


def read_source(folder: Folder) -> Table:
    about = _SOURCE.check(folder.json(_ABOUT), _ABOUT)
    columns, text = about.pop("columns"), folder.content(_CELLS)
    rows = text.count(b"\n") - 1
    require(0 < rows <= min(MAX_ROWS, MAX_CELLS // len(columns)), f"{_CELLS} has too many rows, or none")
    kinds = ["int64", *("float64" if column["holds"] == "numbers" else "string" for column in columns)]
    names = [str(at) for at in range(len(kinds))]
    cells = csv.read_csv(  # unlike pandas' parser, it gives back every digit
        io.BytesIO(text),
        csv.ReadOptions(column_names=names, skip_rows=1, use_threads=False, block_size=2**24),
        convert_options=csv.ConvertOptions(
            column_types=dict(zip(names, kinds, strict=True)), null_values=[""], strings_can_be_null=True
        ),
    ).to_pandas()
    index = pd.Index(cells["0"], name=ROW)
    require(len(index) == rows and index.is_unique and not index.hasnans, f"{_CELLS} has the wrong shape")
    frame = pd.DataFrame({each["name"]: _column(cells[str(at)], each) for at, each in enumerate(columns, 1)})
    declared = about["declared"]
    named = {*filter(None, [declared.weight]), *declared.missing, *declared.merged, *declared.unsaved}
    require(frame.shape[1] == len(columns) and named <= set(frame), f"{_ABOUT} does not match {_CELLS}")
    return Table(frame.set_axis(index), **about)


def _column(cells: pd.Series, about: dict[str, Any]) -> pd.Series:
    order = about.get("order")
    if about["holds"] == "numbers":
        require(not (cells.abs() > 1e100).any(), f"{_CELLS} holds a value out of range")
        column, order = number_series(cells.to_numpy()), order and pd.to_numeric(list(order)).tolist()
    else:
        column = cells.mask(guarded := cells.str.contains("'", regex=False), cells[guarded].map(unguarded))
    if order is None:
        return column
    require(not order or column.dropna().isin(order).all(), f"the levels of {about['name']!r} do not match")
    return column.astype(pd.CategoricalDtype(list(order), ordered=True) if order else "category")
