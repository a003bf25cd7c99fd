"""The tables from which saved work can go on: the source table, or one rebuilt from a result's counts."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pyarrow import csv

from ipcore.analyses.question import Question
from ipcore.choices.values import as_typed
from ipcore.design.coding import Factor, Linear, Spline
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, term_name
from ipcore.storage import schema
from ipcore.storage.analysis import opened_notices, saved_notices
from ipcore.storage.archive import Folder, Members, json_text, require, validated
from ipcore.storage.schema import converted
from ipcore.table import Declared, Table, read_table
from ipcore.table.frames import to_csv, unguarded
from ipcore.table.limits import MAX_CELLS, MAX_ROWS
from ipcore.table.numerals import number_series
from ipcore.table.table import ROW
from ipcore.views.sections import preparation

_ABOUT, _CELLS = "source.json", "source.csv"


def write_source(table: Table) -> Members:
    """Return the members source.csv, with the cells, and source.json, with what their file declared."""
    columns = tuple(_saved_column(str(name), column) for name, column in table.frame.items())
    missing = {
        name: {mark: rows.tolist() for mark, rows in marks.groupby(marks).groups.items()}
        for name, marks in table.declared.missing.items()
    }
    declared = converted(table.declared, schema.Declared, missing=missing)
    about = schema.Source(
        table.name, table.sheet, table.encoding, columns, saved_notices(table.notices), declared
    )
    cells = to_csv(table.frame.reset_index(allow_duplicates=True)).decode()
    return {_ABOUT: json_text(about), _CELLS: cells}


def _saved_column(name: str, column: pd.Series) -> schema.Column:
    order = None
    if isinstance(kind := column.dtype, pd.CategoricalDtype):
        order = tuple(map(str, kind.categories)) if kind.ordered else ()
        kind = kind.categories.dtype
    return schema.Column(name, "numbers" if pd.api.types.is_numeric_dtype(kind) else "text", order)


def read_source(folder: Folder) -> Table:
    """Return the source table as it was when it was saved."""
    about = validated(folder.json(_ABOUT), schema.Source, _ABOUT)
    columns, text = about.columns, folder.content(_CELLS)
    rows = text.count(b"\n") - 1
    require(0 < rows <= min(MAX_ROWS, MAX_CELLS // len(columns)), f"{_CELLS} has too many rows, or none")
    kinds = ["int64", *("float64" if column.holds == "numbers" else "string" for column in columns)]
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
    frame = pd.DataFrame(
        {each.name: _opened_column(cells[str(at)], each) for at, each in enumerate(columns, 1)}
    )
    missing = {name: _marks_by_row(rows) for name, rows in about.declared.missing.items()}
    declared = converted(about.declared, Declared, missing=missing)
    named = {*filter(None, [declared.weight]), *declared.missing, *declared.merged, *declared.unsaved}
    require(frame.shape[1] == len(columns) and named <= set(frame), f"{_ABOUT} does not match {_CELLS}")
    return Table(
        frame.set_axis(index),
        about.name,
        opened_notices(about.notices),
        declared,
        sheet=about.sheet,
        encoding=about.encoding,
    )


def _marks_by_row(rows_by_mark: dict[str, tuple[int, ...]]) -> pd.Series:
    marks = {row: mark for mark, rows in rows_by_mark.items() for row in rows}
    return pd.Series(marks, dtype="str").sort_index().rename_axis(ROW)


def _opened_column(cells: pd.Series, about: schema.Column) -> pd.Series:
    """Restore a column's numbers or text, and the order of its levels, from its saved cells."""
    order: Any = about.order
    if about.holds == "numbers":
        require(not (cells.abs() > 1e100).any(), f"{_CELLS} holds a value out of range")
        column, order = number_series(cells.to_numpy()), order and pd.to_numeric(list(order)).tolist()
    else:
        column = cells.mask(guarded := cells.str.contains("'", regex=False), cells[guarded].map(unguarded))
    if order is None:
        return column
    require(not order or column.dropna().isin(order).all(), f"the levels of {about.name!r} do not match")
    return column.astype(pd.CategoricalDtype(list(order), ordered=True) if order else "category")


def restore(question: Question, name: str) -> tuple[Table, Spec]:
    """Return a table called `name` with a row for each covariate pattern, and a spec for reading it.

    They build the same study as the question's, so its settings give the same answer again.
    """
    study = question.study
    names = [covariate.name for covariate in study.covariates]
    events = _unused_name(study.event or "events", names)
    total = _unused_name(question.spec.total or "total", [*names, events])
    frame = pd.DataFrame(
        {c.name: _cells(c) for c in study.covariates} | {events: study.events, total: study.totals}
    )
    labels = {events: study.event_label} | {c.name: c.label for c in study.covariates}
    labels |= {
        f"{c.name}:{level}": label
        for c in study.covariates
        if isinstance(c.coding, Factor)
        for level, label in c.coding.level_labels.items()
    }
    splines = {c.name: c.coding for c in study.covariates if isinstance(c.coding, Spline)}
    # A spline is made anew from the rebuilt table, and may be changed there, so it describes itself again.
    anew = [spline.method(study.covariate(name).label) for name, spline in splines.items()]
    methods = tuple(sentence for sentence in preparation(study, question.spec) if sentence not in anew)
    flow = study.flow and replace(study.flow, methods=methods)
    declared = Declared(
        gaps=study.missing,
        flow=flow,
        excluded=study.excluded or 0,
        dropped=study.dropped,
        dropped_by_column=study.dropped_by_column,
    )
    return replace(read_table(frame, name=name), declared=declared), Spec(
        events=events,
        total=total,
        test=tuple(map(term_name, study.test)),
        adjust=tuple(map(term_name, study.adjust)),
        categorical=tuple(c.name for c in study.covariates if c.levels),
        numeric=tuple(c.name for c in study.covariates if not c.levels),
        reference={c.name: c.reference for c in study.covariates if c.reference is not None}
        | {name: as_typed(spline.reference) for name, spline in splines.items()},
        spline={name: (len(s.percentiles),) if s.percentiles else s.knots for name, s in splines.items()},
        trend=question.spec.trend,
        per={
            c.name: c.coding.per
            for c in study.covariates
            if isinstance(c.coding, Linear) and c.coding.per != 1
        },
        label={key: label for key, label in labels.items() if label != key},
    )


def _unused_name(name: str, taken: list[str]) -> str:
    return name if name.casefold() not in map(str.casefold, taken) else _unused_name(f"{name} (count)", taken)


def _cells(covariate: Covariate) -> Any:
    """Return a covariate's column of the rebuilt table.

    The order of a factor's levels affects the random draws, so it is kept by writing cells like `1 [low]`.
    """
    if not covariate.levels:
        return covariate.values
    positions = covariate.values.astype(int)
    if all(level.isdecimal() and len(level) < 15 and str(int(level)) == level for level in covariate.levels):
        numbers = [int(level) for level in covariate.levels]
        if numbers == sorted(numbers):
            return np.array(numbers)[positions]
    return np.array([f"{code} [{level}]" for code, level in enumerate(covariate.levels, 1)])[positions]
