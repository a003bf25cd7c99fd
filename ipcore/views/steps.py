"""What each of the user's steps did: the subjects that it left, or the column that it made."""

from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats
from ipcore.core.notices import Notice
from ipcore.design import summaries
from ipcore.design.editing import STEP_OPTIONS
from ipcore.design.spec import Spec
from ipcore.design.subjects import Subjects
from ipcore.render.document import ResultTable
from ipcore.table.phrases import listed, quoted, quoted_list
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.dates import is_dates
from ipcore.tidy.expressions.words import clause, formula
from ipcore.tidy.levels import levels_of
from ipcore.tidy.steps import Criterion, Derivation, Recoding
from ipcore.views import wording

_MOST_LEVELS = 12
_ROWS_SHOWN = 6
_ROWS_SEARCHED = 5000
_ROLES = {
    "outcome": "the outcome",
    "events": "the events",
    "total": "the totals",
    "non_events": "the non-events",
    "weight": "the frequency weight",
    "first_per": "the choice of one row for each subject",
    "last_per": "the choice of one row for each subject",
}


@dataclass(frozen=True)
class StepReport:
    """One step in words, with what came of it."""

    title: str
    summary: str = ""
    rows: ResultTable | None = None  # the first values of a column, beside their sources
    notices: tuple[Notice, ...] = ()
    caution: str = ""
    yes_no: str | None = None  # the column that it makes, if that could be an outcome


def step_report(subjects: Subjects, option: str, text: str) -> StepReport:
    """Return the report on one of the steps that made `subjects`."""
    step = next(step for step in getattr(subjects.tidied.request.steps, option) if step.text == text)
    if isinstance(step, Criterion):
        return _of_criterion(subjects, step)
    return _of_derivation(subjects, step) if isinstance(step, Derivation) else _of_recoding(subjects, step)


def losses(spec: Spec, rest: Spec, removed: str) -> list[str]:
    """Return a phrase for each other step and each part of the model that goes with a removed step."""

    def lost(option: str) -> list[str]:
        return [entry for entry in getattr(spec, option) if entry not in getattr(rest, option)]

    return [
        *(f"the step {quoted(text)}" for option in STEP_OPTIONS for text in lost(option) if text != removed),
        *(words for role, words in _ROLES.items() if getattr(spec, role) != getattr(rest, role)),
        *(f"the exposure {quoted(term)}" for term in lost("test")),
        *(f"the adjustment for {quoted(term)}" for term in lost("adjust")),
        *(f"the choice to leave out {quoted(entry)}" for entry in lost("exclude")),
        *(f"the label {quoted(spec.label[key])}" for key in lost("label")),
    ]


def _of_criterion(subjects: Subjects, step: Criterion) -> StepReport:
    tidied = subjects.tidied
    criteria = tidied.request.steps.where
    from_end = criteria.index(step) - len(criteria)  # the criteria are the last steps of the selection
    counts = subjects.flow().steps[from_end]
    summary = (
        f"Leaves {counts.remaining:,} of {wording.count(counts.remaining + counts.excluded, 'subject')}."
    )
    if counts.excluded:
        summary += f" Left out: {counts.excluded:,}, because {counts.step}."
    notices = (
        *tidied.prepared.condition(step)[2],
        *(notice for notice in tidied.notices if notice.facts.get("step") == step.text),
        *tidied.prepared.notices(step.expression.columns, subjects.kept),
    )
    return StepReport(f"Keep those for whom {clause(step.expression, str)}", summary, notices=notices)


def _of_derivation(subjects: Subjects, step: Derivation) -> StepReport:
    prepared, kept, sources = subjects.tidied.prepared, subjects.kept, step.expression.columns
    columns = {name: prepared.before_recoding(name).take(kept) for name in (*sources, step.name)}
    final = subjects.column(step.name)
    return StepReport(
        f"{step.name}: {formula(step.expression, str)}",
        _summary(columns[step.name], subjects.weights[kept]),
        _first_rows(columns),
        tuple(prepared.notices([step.name], kept)),
        "",
        step.name if set(final.words.values()) == {"yes", "no"} and len(final.numbers) == 2 else None,
    )


def _of_recoding(subjects: Subjects, step: Recoding) -> StepReport:
    prepared, kept, name = subjects.tidied.prepared, subjects.kept, step.column
    after, verb = subjects.column(name), "become" if step.values[1:] else "becomes"
    target = "missing" if step.target is None else f"“{step.target}”"
    derived = (each for each in subjects.tidied.request.steps.derive if name in each.expression.columns)
    unaffected = [each.name for each in derived]
    return StepReport(
        f"In {name}, {listed([f'“{value}”' for value in step.values], _MOST_LEVELS)} {verb} {target}",
        _summary(after, subjects.weights[kept]),
        _first_rows({f"{name}, before": prepared.before_recoding(name).take(kept), f"{name}, after": after}),
        tuple(prepared.notices([name], kept)),
        f"This does not change {quoted_list(unaffected)}, since new columns are made first."
        * bool(unaffected),
    )


def _summary(column: Column, weights: Floats) -> str:
    """Return what a column holds, in subjects: its levels or its quartiles, and how many lack a value."""
    known = ~column.missing & (weights > 0)
    among = f"{weights[~known].sum():,.0f} of {wording.count(weights.sum(), 'subject')}"
    missing = f"Missing for {among}." if weights[~known].any() else "None is missing."
    if not known.any():
        return missing
    if is_dates(column):
        return f"{wording.count(len(column.numbers), 'different date')}. {missing}"
    if len(column.numbers) <= _MOST_LEVELS:
        levels = levels_of(column)
        counts = summaries.of_factor(levels.of_row, len(levels.names), weights).counts
        names = [_cell(column, int(value)) for value in np.argsort(levels.of_value)]
        each = (f"{name}: {n:,.0f} ({n / sum(counts):.1%})" for name, n in zip(names, counts, strict=True))
        return f"{'; '.join(each)}. {missing}"
    if column.texts:
        return f"{wording.count(len(column.numbers), 'different value')}. {missing}"
    values = column.row_numbers()[known]
    quartiles = summaries.of_measurement(values, weights[known]).quartiles
    low, first, median, third, high = map(_number, (values.min(), *quartiles, values.max()))
    return f"Median {median}, quartiles {first} and {third}, range {low} to {high}. {missing}"


def _first_rows(columns: dict[str, Column]) -> ResultTable:
    """Return the first rows in which these columns have different values."""
    codes = [column.codes[:_ROWS_SEARCHED] for column in columns.values()]
    firsts = np.sort(np.unique(group_rows(codes, len(codes[0])), return_index=True)[1])[:_ROWS_SHOWN]
    numbers = next(iter(columns.values())).rows
    rows = [[str(numbers[at]), *(_cell(c, int(c.codes[at])) for c in columns.values())] for at in firsts]
    return ResultTable(["Row", *columns], rows, "The first rows, without those that repeat an earlier one.")


def _cell(column: Column, value: int) -> str:
    return "missing" if value < 0 else column.words.get(value) or _number(column.numbers[value], 6)


def _number(value: float, digits: int = 4) -> str:
    """Format a number to so many significant digits, but without rounding its whole part."""
    text = f"{abs(value):.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{abs(value):.{digits}g}"
    return f"−{text}" if value < 0 else text
