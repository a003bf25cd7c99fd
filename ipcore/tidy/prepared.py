"""A table's columns once they are tidied, derived and recoded, in that order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.table.phrases import quoted
from ipcore.tidy.column import Column, parse_cell, row_facts
from ipcore.tidy.evaluation import Evaluation, absent_value
from ipcore.tidy.kinds import is_measurement, with_numbers
from ipcore.tidy.levels import levels_of, merge_spellings
from ipcore.tidy.missing import far_notices, suspect_codes, with_missing_values, without_own_codes
from ipcore.tidy.request import Request
from ipcore.tidy.steps import Criterion, Recoding, in_step
from ipcore.tidy.words import level_key

_MOST_WORK = 500_000_000  # operations times rows, over all the steps
_FEW_LEVELS = 1000


def tidy_values(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """Apply the rules that need only one column: missing values, numbers written as text, and spellings."""
    column, missing = with_missing_values(column, request)
    if column.name in request.counts:
        return column, missing
    column, numbers = with_numbers(column, request)
    if not request.allows("spellings", column.name):
        return column, missing + numbers
    column, merged = merge_spellings(column)
    return column, missing + numbers + merged


class PreparedColumns:
    """Any column of a table on all its rows, by name, after the user's steps.

    `known` has the columns whose blanks have been filled in. `data` marks the rows that are not totals, and
    the other rows have no values.
    """

    def __init__(self, table: Table, known: Mapping[str, Column], data: Mask, request: Request) -> None:
        self._table, self._raw, self._data, self._request = table, dict(known), data, request
        self._rows = table.frame.index.to_numpy()
        self._before_recoding: dict[str, Column] = {}
        self._recoded: dict[str, Column] = {}
        self._notices: dict[str, list[Notice]] = defaultdict(list)  # by the column that they arose in
        self._undefined: dict[str, Mask] = {}  # by derived column
        steps = request.steps
        operations = sum(expression.operations for expression in steps.expressions)
        if operations * len(data) > _MOST_WORK:
            raise InputError(
                f"The steps have {operations:,} operations, too many for {len(data):,} rows. Simplify them."
            )
        for step in steps.derive:
            evaluation = Evaluation(self.before_recoding, self._rows)
            with in_step("derive", step.text):
                column = evaluation.column(step.expression, step.name)
            self._undefined[step.name] = evaluation.undefined & column.missing
            self._notices[step.name] += evaluation.notices + [
                Notice(
                    "missing_too_late",
                    {"name": step.name, "column": later.column, "values": list(later.values)},
                )
                for later in steps.recode
                if later.target is None and later.column in step.expression.columns
            ]
            self._before_recoding[step.name] = without_own_codes(self._on_data(column), request)
        for name in dict.fromkeys(step.column for step in steps.recode):
            own = [step for step in steps.recode if step.column == name]
            self._recoded[name], said = _recoded(self.before_recoding(name), own)
            self._notices[name] += said

    def __getitem__(self, name: str) -> Column:
        return self._recoded.get(name) or self.before_recoding(name)

    def raw(self, name: str) -> Column:
        """Return a column before any missing-value code is applied, unless a step has made it."""
        return self[name] if name in self._request.steps.made else self._as_read(name)

    def condition(self, criterion: Criterion) -> tuple[Floats, Mask, list[Notice]]:
        """Return whether each row meets a criterion (NaN if unknown), rows with no result, and warnings."""
        evaluation = Evaluation(self.__getitem__, self._rows)
        with in_step("where", criterion.text):
            holds = evaluation.condition(criterion.expression)
        return holds, evaluation.undefined & np.isnan(holds), evaluation.notices

    def notices(self, names: Iterable[str], kept: Mask) -> list[Notice]:
        """Return the warnings about the steps and the columns behind these columns, for the rows `kept`.

        A column that is itself in the model is checked there. A value that a step names is not suspected of
        being a code for missing, since the user has dealt with it.
        """
        request, steps, found = self._request, self._request.steps, list[Notice]()
        expressions = steps.expressions
        inputs = {name for expression in expressions for name in expression.columns}
        for name in steps.needed(names):
            if name in request.used and name not in steps.made:
                continue
            found += self._notices[name]
            if name in self._undefined and (rows := self._undefined[name] & kept).any():
                found.append(Notice("no_result", {"step": name, **row_facts(self._rows[rows])}))
            if name in inputs and name not in self._undefined:
                own = (node for each in expressions if name in each.columns for node in each.nodes())
                found += self._suspicions(name, kept, {node.value for node in own})
        return [notice for at, notice in enumerate(found) if notice not in found[:at]]

    def _suspicions(self, name: str, kept: Mask, named: set[str]) -> list[Notice]:
        column = self.before_recoding(name)
        column = column.take(kept & ~column.missing)
        found = suspect_codes(column, self._request.kinds.get(name))
        if not found and not column.texts and is_measurement(column):
            found = far_notices(column)
        return [notice for notice in found if not set(notice.facts["values"]) <= named]

    def _as_read(self, name: str) -> Column:
        if name not in self._raw:
            self._raw[name] = Column.of(self._table.frame, name)
        return self._raw[name]

    def before_recoding(self, name: str) -> Column:
        """Return a column of the file once it is tidied, or a derived one."""
        if name not in self._before_recoding:
            self._before_recoding[name], said = tidy_values(self._on_data(self._as_read(name)), self._request)
            self._notices[name] += said
        return self._before_recoding[name]

    def _on_data(self, column: Column) -> Column:
        return column if self._data.all() else column.recoded(np.where(self._data, column.codes, -1))


def _recoded(column: Column, steps: Iterable[Recoding]) -> tuple[Column, list[Notice]]:
    """Apply a column's recodings, and warn of any value that no row has.

    Each names values as they were before all of them, so that 1=2 and 2=3 do not make every 1 a 3.
    """
    targets: dict[int, str | None] = {}  # by the position of the value that it replaces
    notices = []
    for step in steps:
        before = dict(targets)
        for value in step.values:
            found = _positions(column, value)
            with in_step("recode", step.text):
                if any(before.get(at, step.target) != step.target for at in found):
                    raise InputError(f"{quoted(value)} is already recoded by an earlier step. Name it once.")
            found = found or [
                at for at, made in before.items() if made and level_key(made) == level_key(value)
            ]
            notices += [] if found else [absent_value(column, value)]
            targets |= dict.fromkeys(found, step.target)
    numbers, words, position = column.numbers.copy(), dict(column.words), np.arange(len(column.numbers) + 1)
    position[-1] = -1
    for target in dict.fromkeys(targets.values()):
        group = [at for at, made in targets.items() if made == target]
        same = _positions(column, target) if target else []
        if target is None:
            position[group] = -1
        elif staying := [at for at in same if targets.get(at, target) == target]:
            position[group] = staying[0]
        else:
            position[group] = first = min(group)
            numbers[first], word = parse_cell(target)
            words = {at: text for at, text in words.items() if at != first} | ({first: word} if word else {})
    merged = Column(column.name, column.rows, column.codes, numbers, words, column.ordered)
    return merged.recoded(position[column.codes]), notices


def _positions(column: Column, value: str) -> list[int]:
    """Return the positions of the values that the user's text names."""
    if len(column.numbers) > _FEW_LEVELS:
        return column.find(value)
    levels = levels_of(column)
    level = levels.find(value)
    return [] if level is None else np.flatnonzero(levels.of_value == level).tolist()
