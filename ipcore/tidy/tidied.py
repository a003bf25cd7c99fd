"""Every rule, in order."""

from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.tidy.column import Column
from ipcore.tidy.levels import merge_spellings
from ipcore.tidy.missing import with_missing_values
from ipcore.tidy.request import Request
from ipcore.tidy.rows import data_rows


def tidy(table: Table, request: Request) -> tuple[dict[str, Column], list[Notice]]:
    """The columns in use, on the rows that are data; and what was changed or is in doubt."""
    found, notices = data_rows(table.frame, request)
    columns = {}
    for name in (*request.variables, *request.counts):
        columns[name], missing = with_missing_values(found[name], request)
        notices += missing
    for name in request.variables:
        columns[name], merged = merge_spellings(columns[name])
        notices += merged
    return columns, notices
