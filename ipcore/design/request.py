"""Turns a `Spec` into a request for tidying, by finding the columns that its options name."""

import re
from collections.abc import Sequence

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.names import column_and_value, count_columns, find_column, names_column, split_pair
from ipcore.design.spec import Spec
from ipcore.table.phrases import listed, quoted
from ipcore.tidy.column import parse_cell
from ipcore.tidy.options import RULES
from ipcore.tidy.request import ColumnValue, Request
from ipcore.tidy.steps import parse_steps


def request_of(spec: Spec, covariates: Sequence[str], own_columns: Sequence[str]) -> Request:
    """Return the request to tidy these `covariates` and the outcome, in a table with these `own_columns`.

    The spec must have passed through `names.matched`, which spells its column names as the table does.
    """
    steps = parse_steps(spec.derive, spec.recode, spec.where, own_columns, find_column)
    columns = [*own_columns, *(step.name for step in steps.derive)]
    # A word among numbers makes them all levels.
    named = [step.column for step in steps.recode if step.target and parse_cell(step.target)[1]]
    kinds = dict.fromkeys((*named, *spec.categorical), "categorical")
    kinds |= dict.fromkeys((*spec.numeric, *spec.per, *spec.grouped, *spec.spline), "numeric")
    undone = tuple(RULES) if spec.as_is else ()
    return Request(
        covariates=tuple(covariates),
        outcome=spec.outcome,
        counts=tuple(count_columns(spec)),
        kinds=kinds,
        missing=tuple(map(str, spec.missing)),
        missing_in=tuple(pair for word in spec.missing if (pair := in_column(str(word), columns))),
        exclude=tuple(_exclusion(word, columns) for word in spec.exclude),
        one_row_per=_one_row_per(spec, columns),
        undo=frozenset(_rule(word, columns) for word in (*spec.undo, *undone)),
        steps=steps,
        options=spec,
    )


def in_column(word: str, columns: Sequence[str]) -> ColumnValue | None:
    """Return the column and the value if the word is COL=VALUE, and None for a bare value such as ">=65"."""
    name, sign, value = word.partition("=")
    name, value = split_pair(name, value, lambda name: names_column(name, columns))
    return (find_column(name, columns), value) if sign and value and names_column(name, columns) else None


def unmatched_missing(spec: Spec, columns: Sequence[str]) -> list[Notice]:
    """Return a warning for each `--missing COL=VALUE` whose column is not in the table.

    Without it, a misspelt column would silently leave the missing-value code among the data.
    """
    return [
        Notice("missing_unmatched", {"value": word})
        for word in map(str, spec.missing)
        if re.search(r"\w=.", word) and not in_column(word, columns)
    ]


def _exclusion(word: str, columns: Sequence[str]) -> ColumnValue:
    """Parse one value of `--exclude`, such as "stage=IV"."""
    name, _, value = word.partition("=")
    if not (name and value):
        raise InputError(
            f"{word!r} names no rows to leave out (--exclude). Give the column and its value, as in stage=IV."
        )
    return column_and_value(name, value, columns)


def _one_row_per(spec: Spec, columns: Sequence[str]) -> ColumnValue | None:
    """Return the column that identifies subjects and "first" or "last", if one row of each is to be kept."""
    if spec.first_per is not None and spec.last_per is not None:
        raise InputError("Keep either the first row of each subject (--first-per) or the last (--last-per).")
    if spec.first_per is not None:
        return find_column(spec.first_per, columns), "first"
    return None if spec.last_per is None else (find_column(spec.last_per, columns), "last")


def _rule(word: str, columns: Sequence[str]) -> tuple[str, str | None]:
    """Parse one value of `--undo` into the rule of tidying and the column, which is None for all columns."""
    rule, _, name = word.partition("=")
    if rule not in RULES:
        raise InputError(
            f"There is no tidying called {quoted(rule)} to undo. The kinds are {listed(list(RULES))}."
        )
    if name and rule == "totals":
        raise InputError("Totals are whole rows, so name no column (--undo totals).")
    return rule, find_column(name, columns) if name else None
