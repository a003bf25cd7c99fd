"""Every rule, in order."""

from dataclasses import dataclass

import numpy as np

from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.tidy.column import Column
from ipcore.tidy.declared import declared_kind, declared_weight
from ipcore.tidy.levels import merge_spellings
from ipcore.tidy.missing import with_missing_values
from ipcore.tidy.request import Request
from ipcore.tidy.rows import data_rows
from ipcore.tidy.subjects import subject_doubts
from ipcore.tidy.units import with_numbers


@dataclass(frozen=True, eq=False)
class Tidied:
    columns: dict[str, Column]  # those in use and any others of labels, on the rows that are data
    request: Request  # with the weight and the kinds that the file declares
    notices: list[Notice]  # what was changed, and what is in doubt


def tidy(table: Table, request: Request) -> Tidied:
    request, notices = declared_weight(table, request)
    columns, said = data_rows(table, request)
    notices += said
    for name in request.used:
        columns[name], said = tidy_values(columns[name], request)
        notices += said
    for name in request.covariates:
        request, said = declared_kind(table, columns[name], request)
        notices += said
    complete = ~np.logical_or.reduce([columns[name].missing for name in request.used])
    doubts = subject_doubts(table, {name: columns[name].take(complete) for name in request.used}, request)
    return Tidied(columns, request, notices + doubts)


def tidy_values(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """The rules that look at one column alone."""
    column, missing = with_missing_values(column, request)
    if column.name in request.counts:
        return column, missing
    column, numbers = with_numbers(column, request)
    if not request.allows("spellings", column.name):
        return column, missing + numbers
    column, merged = merge_spellings(column)
    return column, missing + numbers + merged
