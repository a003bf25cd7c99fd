"""The subjects that the user's steps select, before any model is named, and their flow."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.flow import Flow, FlowStep
from ipcore.core.notices import Notice
from ipcore.design.names import Labels
from ipcore.design.request import in_column
from ipcore.design.spec import Spec
from ipcore.table import Table
from ipcore.table.phrases import listed
from ipcore.tidy.column import Column
from ipcore.tidy.expressions.syntax import Node
from ipcore.tidy.expressions.words import CONDITIONS, clause, formula
from ipcore.tidy.flags import is_flag, with_blanks_as_no
from ipcore.tidy.levels import levels_of
from ipcore.tidy.selection import NO_SUBJECT, Exclusion
from ipcore.tidy.tidied import Tidied, declared_kind

_MOST_ARMS = 6


@dataclass(frozen=True, eq=False)
class Subjects:
    """A table after tidying and the user's steps. Its masks and counts cover every row of the table."""

    table: Table
    spec: Spec  # with the names of columns spelt as in the table
    labels: Labels
    tidied: Tidied

    @property
    def names(self) -> list[str]:
        """The names of all the columns, with the derived ones last."""
        return [*self.table.frame.columns, *(step.name for step in self.tidied.request.steps.derive)]

    @property
    def kept(self) -> Mask:
        """Which rows are used."""
        return self.tidied.selection.kept

    @functools.cached_property
    def weights(self) -> Floats:
        """The number of subjects that each row stands for, with 0 where that is unknown."""
        counts = self.tidied.request.counts
        added = counts if self.spec.non_events else counts[-1:]
        sizes = sum((self.tidied.prepared[name].row_numbers() for name in added), np.zeros(len(self.kept)))
        return np.round(np.nan_to_num(sizes).clip(0)) if added else np.ones(len(self.kept))

    @property
    def excluded(self) -> int:
        """The number of subjects that the user's own choices leave out."""
        selection = self.tidied.selection
        return int(self.weights[(selection.stage != NO_SUBJECT) & ~selection.kept].sum())

    def column(self, name: str) -> Column:
        """Return any column, after the steps, on the rows that are used. It may lack values."""
        return self.tidied.prepared[name].take(self.kept)

    def read(self, name: str) -> tuple[Column, str | None, list[Notice]]:
        """Return any column as a model would read it, with its declared kind and the notices of tidying.

        It is on the rows that are used, and has no value in those that stand for no subject.
        """
        tidied, request, kept = self.tidied, self.tidied.request, self.kept
        if name in request.used:
            column, notices = tidied.columns[name].take(kept[tidied.selection.kept]), []
        else:
            column, notices = tidied.prepared[name], tidied.prepared.notices([name], kept)
            whole, column = column, column.take(kept)
            if is_flag(whole) and name not in request.steps.made and request.allows("flags", name):
                column = with_blanks_as_no(whole, self.table)[0].take(kept)
                notices += with_blanks_as_no(whole.take(kept), self.table)[1]
            request, said = declared_kind(self.table, column, request)
            notices += said
        column = column.recoded(np.where(self.weights[kept] > 0, column.codes, -1))
        return column, request.kinds.get(name), notices

    def label(self, name: str) -> str:
        """Return the user's words for a column, or else its name."""
        return self.labels.columns.get(name) or name

    def stages(self) -> tuple[Ints, list[str]]:
        """Return the step at which each row leaves, as in `Selection.stage`, and the reason for each step."""
        selection = self.tidied.selection
        reasons = [self._reason(each, selection.stage == at) for at, each in enumerate(selection.exclusions)]
        return selection.stage, reasons

    def flow(self, arm: str | None = None) -> Flow:
        """Return the flow of subjects, also by the levels of the column `arm` if it has only a few."""
        stage, reasons = self.stages()
        arms, of_row = self._arms(arm)

        def remaining(rows: Mask) -> list[int]:
            leaving = np.bincount(stage[rows], self.weights[rows], minlength=len(reasons) + 1)
            return np.cumsum(leaving[::-1])[::-1].astype(int).tolist()

        counted = stage != NO_SUBJECT
        left, by_arm = remaining(counted), [remaining(counted & (of_row == at)) for at in range(len(arms))]
        steps = tuple(
            FlowStep(step, left[max(at - 1, 0)] - left[at], left[at], tuple(own[at] for own in by_arm))
            for at, step in enumerate(["In the file", *reasons])
        )
        return _continued(self.table.declared.flow, Flow(steps, arms, tuple(self.methods())))

    def _arms(self, name: str | None) -> tuple[tuple[str, ...], Ints]:
        if name is None or len((column := self.tidied.prepared[name]).numbers) > _MOST_ARMS:
            return (), np.zeros(0, np.int64)
        if name in self.tidied.request.flags:
            column = with_blanks_as_no(column, self.table)[0]
        levels = levels_of(column)
        labels = self.labels.of_levels(name, levels.names, levels.find)[0]
        return tuple(labels.get(level, level) for level in levels.names), levels.of_row

    def _reason(self, exclusion: Exclusion, rows: Mask) -> str:
        if exclusion.failed is None:
            return "the sheet hid or filtered out their rows"
        reason = clause(self._with_labels(exclusion.failed), self.label, holds=False)
        unknown = 0 if exclusion.unknown is None else int(self.weights[rows & exclusion.unknown].sum())
        return f"{reason}, or this was unknown (for {unknown:,})" if unknown else reason

    def _with_labels(self, node: Node) -> Node:
        """Return the expression with each level that it tests for replaced by that level's label, if any."""
        if node.operation not in ("=", "!=", "in") or node.arguments[0].operation != "column":
            return replace(node, arguments=tuple(map(self._with_labels, node.arguments)))
        column, *values = node.arguments
        for at, value in enumerate(values):
            if value.operation in ("number", "text"):
                words = self._level_words(self.tidied.prepared[column.value], value.value)
                values[at] = value if words == value.value else Node("text", value=words)
        return replace(node, arguments=(column, *values))

    def _level_words(self, column: Column, value: str) -> str:
        given = self.labels.levels.get(column.name, {})
        found = column.find(value) if len(column.words) <= 1000 and (column.words or given) else []
        labels = (label for level, label in given.items() if label and found and column.find(level) == found)
        return next(labels, column.shown(found[0]) if found else value)

    def methods(self, others: Sequence[str] = ()) -> Iterator[str]:
        """Yield a sentence for each step on which the columns in use, `others` or the selection depend."""
        request = self.tidied.request
        steps = request.steps.behind((*request.involved, *others))
        yield from self._missing_codes(request.steps.needed((*request.involved, *others)))
        for step in steps.derive:
            verb = "defined" if step.expression.operation in (*CONDITIONS, "if") else "computed"
            words = formula(self._with_labels(step.expression), self.label)
            yield f"We {verb} {self.label(step.name)} as {words}."
        for _, name, values, target in steps.recode:
            column = self.tidied.prepared.before_recoding(name)
            old = listed([f"“{self._level_words(column, value)}”" for value in values], 12)
            if target is None:
                yield f"We treated {old} in {self.label(name)} as missing."
            else:
                yield f"In {self.label(name)}, we recoded {old} as “{target}”."
        if criteria := [self._with_labels(step.expression) for step in request.steps.where]:
            every = functools.reduce(lambda first, second: Node("and", (first, second)), criteria)
            yield f"We included only subjects for whom {clause(every, self.label)}."

    def _missing_codes(self, used: Sequence[str]) -> Iterator[str]:
        """Yield a sentence on the values that the user declared missing, everywhere or in these columns."""
        request, columns = self.tidied.request, self.names
        codes = [f"“{word}” in any variable" for word in request.missing if not in_column(word, columns)]
        codes += [f"“{value}” in {self.label(name)}" for name, value in request.missing_in if name in used]
        if codes:
            yield f"We treated {listed(codes, 12)} as missing."


def _continued(earlier: Flow | None, flow: Flow) -> Flow:
    """Join a flow to that of the saved analysis from whose counts its table was made, if the two meet."""
    if earlier is None or earlier.steps[-1].remaining != flow.steps[0].remaining:
        return flow
    steps: Sequence[FlowStep] = (*earlier.steps, *flow.steps[1:])
    arms = flow.arms if earlier.arms == flow.arms else ()
    steps = steps if arms else [replace(step, by_arm=()) for step in steps]
    return Flow(tuple(steps), arms, (*earlier.methods, *flow.methods))
