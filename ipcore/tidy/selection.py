"""Which subjects the user's choices leave out, and at which step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcore.core.arrays import Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.table.phrases import quoted, quoted_list, suggestion
from ipcore.tidy.column import Column, row_facts
from ipcore.tidy.expressions.syntax import Node
from ipcore.tidy.levels import levels_of, merge_spellings
from ipcore.tidy.missing import without_own_codes
from ipcore.tidy.prepared import PreparedColumns
from ipcore.tidy.request import Request

NO_SUBJECT = -1


class Exclusion(NamedTuple):
    """One step that leaves subjects out."""

    failed: Node | None  # the condition that they do not meet; None for the rows that a sheet hides
    unknown: Mask | None = None  # the rows for which it could not be decided


@dataclass(frozen=True, eq=False)
class Selection:
    """The steps that leave subjects out, and the fate of each row of the table."""

    exclusions: tuple[Exclusion, ...]
    # The position of the step that leaves the row out, or the number of steps if none does. A total, or a
    # further row of a subject who is counted elsewhere, has `NO_SUBJECT`.
    stage: Ints

    @property
    def kept(self) -> Mask:
        return self.stage == len(self.exclusions)


def select(
    table: Table, columns: PreparedColumns, data: Mask, request: Request
) -> tuple[Selection, list[Notice]]:
    """Apply the user's choices to the `data` rows.

    Hidden rows are left out first, then excluded values, then rows that fail a criterion. Last, one row is
    kept for each subject.
    """
    exclusions, notices = list[Exclusion](), list[Notice]()
    stage = np.where(data, 0, NO_SUBJECT)

    def leave_out(these: Mask, exclusion: Exclusion, what: str) -> None:
        stage[(stage == len(exclusions)) & ~these] += 1
        exclusions.append(exclusion)
        if not (stage == len(exclusions)).any():
            causes = (
                f" No row has {quoted(n.facts['value'])}. {n.facts['hint']}"
                for n in notices
                if "hint" in n.facts
            )
            raise InputError(f"Every row has been left out. Change or remove {what}.{''.join(causes)}")

    if request.drop_hidden:
        hidden = table.frame.index.isin(table.declared.hidden_rows)
        leave_out(hidden, Exclusion(None), "the choice to leave out the hidden rows (--drop-hidden)")
    for name, value in request.exclude:
        holding = _rows_with_value(columns.raw(name), value, request.allows("spellings", name))
        other = Node("!=", (Node("column", value=name), Node("text", value=value)))
        leave_out(holding, Exclusion(other), f"the choice to leave out {quoted(value)} (--exclude)")
    for criterion in request.steps.where:
        holds, undefined, said = columns.condition(criterion)
        notices += said
        if len(rows := table.frame.index.to_numpy()[undefined & (stage == len(exclusions))]):
            notices.append(Notice("no_result", {"step": criterion.text, **row_facts(rows)}))
        exclusion = Exclusion(criterion.expression, np.isnan(holds))
        leave_out(holds != 1, exclusion, f"the step {quoted(criterion.text)} (--where)")
    if request.one_row_per:
        name, which = request.one_row_per
        # Subjects whose identifier is a code for unknown are not one subject.
        stage[_further_rows(without_own_codes(columns.raw(name), request).codes, stage, which)] = NO_SUBJECT
    return Selection(tuple(exclusions), stage), notices


def _further_rows(subject: Ints, stage: Ints, which: str) -> Mask:
    """Return all but one row of each subject: the "first" or "last" of those that pass the most steps."""
    furthest = pd.Series(stage).groupby(subject).transform("max").to_numpy()
    again = pd.Series(np.where(stage == furthest, subject, -1)).duplicated(
        "first" if which == "first" else "last"
    )
    return (subject >= 0) & ((stage < furthest) | again.to_numpy())


def _rows_with_value(column: Column, wanted: str, any_spelling: bool) -> Mask:
    """Return which rows have the level that `wanted` names. Raise `InputError` if none has."""
    levels = levels_of(merge_spellings(column)[0] if any_spelling else column)
    if (level := levels.find(wanted)) is None:
        raise InputError(
            f"No row has {quoted(wanted)} in {quoted(column.name)}, so none can be left out for"
            f" it.{suggestion(wanted, levels.names[:200])} Choose among {quoted_list(levels.names, 20)}"
            " (--exclude)."
        )
    return levels.of_row == level
