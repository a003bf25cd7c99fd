"""The rows that the user has asked to leave out."""

import numpy as np
import pandas as pd

from ipcore.arrays import Mask
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.table.phrases import quoted, quoted_list, suggestion
from ipcore.tidy.changes import Change, row_facts
from ipcore.tidy.column import Column
from ipcore.tidy.levels import levels_of, merge_spellings
from ipcore.tidy.request import Request


def excluded_rows(
    table: Table, columns: dict[str, Column], data: Mask, request: Request
) -> tuple[Mask, list[Notice]]:
    """Among the rows that are `data`. Each change's rule is named like its option."""
    left, changes = data.copy(), list[Notice]()

    def leave_out(these: Mask, code: str, rule: str, **facts: str) -> None:
        if len(rows := table.frame.index.to_numpy()[these & left]):
            changes.append(Change(code, {**facts, **row_facts(rows)}, rule=rule, rows=rows))
        left[these] = False

    def column(name: str) -> Column:
        return columns.get(name) or Column.of(table.frame, name)

    if request.drop_hidden:
        leave_out(table.frame.index.isin(table.declared.hidden_rows), "hidden_left_out", "drop_hidden")
    for name, value in request.exclude:
        holding = _holding(column(name), value, request.allows("spellings", name))
        leave_out(holding, "value_left_out", "exclude", column=name, value=value)
    if request.one_row_per:
        name, which = request.one_row_per
        codes = np.where(left, column(name).codes, -1)
        again = pd.Series(codes).duplicated("first" if which == "first" else "last").to_numpy()
        leave_out(again & (codes >= 0), "repeats_left_out", f"{which}_per", column=name, which=which)
    if changes and not left.any():
        raise InputError("Every row has been left out. Leave out fewer (--exclude, --drop-hidden).")
    return data & ~left, changes


def _holding(column: Column, wanted: str, any_spelling: bool) -> Mask:
    levels = levels_of(merge_spellings(column)[0] if any_spelling else column)
    if (level := levels.find(wanted)) is None:
        raise InputError(
            f"No row has {quoted(wanted)} in {quoted(column.name)}, so none can be left out for"
            f" it.{suggestion(wanted, levels.names[:200])} Choose among {quoted_list(levels.names, 20)}"
            " (--exclude)."
        )
    return levels.of_row == level
