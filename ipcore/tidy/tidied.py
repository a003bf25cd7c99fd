"""Tidying a table: every rule in order, and the weights and measurement levels that its file declares."""

from dataclasses import dataclass, replace

import numpy as np
from pandas.api.types import is_numeric_dtype

from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.table.limits import MAX_SUBJECTS
from ipcore.tidy.column import Change, Column
from ipcore.tidy.flags import is_flag, with_blanks_as_no
from ipcore.tidy.kinds import is_measurement
from ipcore.tidy.prepared import PreparedColumns, tidy_values
from ipcore.tidy.request import Request
from ipcore.tidy.rows import data_rows
from ipcore.tidy.selection import Selection
from ipcore.tidy.subjects import subject_doubts

_MOST_CODES = 30  # levels of a "nominal" number; SPSS itself guesses "nominal" only up to 24


def declared_weight(table: Table, request: Request) -> tuple[Request, list[Notice]]:
    """Use the column that SPSS weights the cases by as counts, unless the user has named the counts.

    Returns the request with that weight, and a notice of the change or of why the weight is unusable.
    """
    name = table.declared.weight
    if name is None or name not in table.frame or request.counts or name in request.variables:
        return request, []
    if not request.allows("weight", name):
        return request, []
    column = Column.of(table.frame, name)
    weights = column.row_numbers()[~column.missing]
    if column.words or (weights % 1).any() or (weights < 0).any() or not 0 < weights.sum() <= MAX_SUBJECTS:
        return request, [Notice("weight_not_counts", {"column": name})]
    if (weights == 1).all() and not column.missing.any():
        return request, []
    facts = {"column": name, "subjects": int(weights.sum()), "count": len(weights)}
    change = Change("weight_applied", facts, rule="weight", column=name, rows=column.rows)
    return replace(request, counts=(name,)), [change]


def declared_kind(table: Table, column: Column, request: Request) -> tuple[Request, list[Notice]]:
    """Apply SPSS's measurement level to a column whose values alone would be read the other way.

    Returns the request with the column's kind, and a notice of the change or of why it was not made.
    """
    name, values = column.name, len(column.numbers)
    measure = table.declared.measures.get(name)
    if name in request.kinds or not request.allows("measure", name):
        return request, []
    if measure == "nominal" and is_measurement(column):
        alone = not request.counts and values > (~column.missing).sum() / 2
        if values > _MOST_CODES or alone or (np.nan_to_num(column.numbers) % 1).any():
            return request, [Notice("nominal_as_number", {"column": name, "values": values})]
        kind = "categorical"
    elif (
        measure == "scale"
        and values > 2
        and not (column.words or is_measurement(column))
        and _scale_is_deliberate(table)
    ):
        kind = "numeric"
    else:
        return request, []
    facts = {"column": name, "measure": measure, "values": values}
    change = Change("measure_applied", facts, rule="measure", column=name, rows=column.rows[:0])
    return replace(request, kinds={**request.kinds, name: kind}), [change]


def _scale_is_deliberate(table: Table) -> bool:
    """Whether some numeric column is not declared "scale". Many programs declare them all so by default."""
    return any(
        measure != "scale" and name in table.frame and _holds_numbers(table, name)
        for name, measure in table.declared.measures.items()
    )


def _holds_numbers(table: Table, name: str) -> bool:
    return is_numeric_dtype(table.frame[name]) or not Column.of(table.frame.head(1000), name).texts


@dataclass(frozen=True, eq=False)
class Tidied:
    """A table's columns after tidying, and what tidying found."""

    columns: dict[str, Column]  # those in use, and other columns of labels, on the rows that are data
    request: Request  # with the weight and the kinds that the file declares
    notices: list[Notice]  # what was changed, and what is in doubt
    prepared: PreparedColumns  # any column, on all the rows of the table
    selection: Selection


def tidy(table: Table, request: Request) -> Tidied:
    """Apply every tidying rule to the columns that `request` uses. Rows with missing values are kept."""
    request, notices = declared_weight(table, request)
    columns, prepared, selection, said = data_rows(table, request)
    notices += said
    for name in (name for name in request.used if name not in request.steps.made):
        columns[name], said = tidy_values(columns[name], request)
        notices += said
    for name in request.flags:
        # A no in any row of the file, even one that is left out, shows that a blank means something else.
        if is_flag(columns[name]) and is_flag(prepared[name]):
            columns[name], said = with_blanks_as_no(columns[name], table)
            notices += said
    for name in request.covariates:
        request, said = declared_kind(table, columns[name], request)
        notices += said
    if request.used:
        complete = ~np.logical_or.reduce([columns[name].missing for name in request.used])
        notices += subject_doubts(
            table, {name: columns[name].take(complete) for name in request.used}, request
        )
    return Tidied(columns, request, notices, prepared, selection)
