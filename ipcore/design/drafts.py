"""A step as the entries of a form, so that it can be written and edited without its syntax."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from ipcore.core.errors import InputError
from ipcore.design.names import find_column
from ipcore.design.subjects import Subjects
from ipcore.table.phrases import quoted
from ipcore.tidy.column import Column
from ipcore.tidy.dates import is_dates
from ipcore.tidy.expressions.syntax import Node, parse, written_name, written_text
from ipcore.tidy.expressions.words import CONDITIONS
from ipcore.tidy.kinds import is_measurement
from ipcore.tidy.levels import levels_of
from ipcore.tidy.steps import parse_steps, split_derivation, written_recoding

Kind = Literal["keep", "yes_no", "compute", "days", "recode"]

OF_ORDER = {">=": "is at least", ">": "is above", "<=": "is at most", "<": "is below", "between": "is from"}
OF_LEVELS = {"in": "is", "not in": "is not"}
OF_PRESENCE = {"is not missing": "is known", "is missing": "is missing"}
COMPARISONS = OF_ORDER | OF_LEVELS | OF_PRESENCE

_MOST_OFFERED = 200  # levels
_NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Unfinished(InputError):
    """An entry of the form is still empty."""


@dataclass(frozen=True)
class Draft:
    """What the user has entered for one step. Each kind of step uses some of the entries."""

    kind: Kind
    replaces: str | None = None  # the text of the step that is being edited
    name: str = ""  # of the new column
    column: str | None = None
    comparison: str = ">="
    bound: str = ""
    upper: str = ""  # the second bound of "between"
    levels: tuple[str, ...] = ()
    end: str | None = None  # the column of the later date
    target: str = ""  # the level that replaces `levels`
    to_missing: bool = False
    expression: str | None = None  # if it is not None, it takes the place of the column and the comparison

    @property
    def option(self) -> str:
        """The field of `Spec` that holds this kind of step."""
        return {"keep": "where", "recode": "recode"}.get(self.kind, "derive")

    def values_in(self, subjects: Subjects) -> Column | None:
        """Return the chosen column on all rows, as this step meets it. Only a criterion sees recodings."""
        if self.column is None or self.column not in subjects.names:
            return None
        prepared = subjects.tidied.prepared
        return prepared[self.column] if self.kind == "keep" else prepared.before_recoding(self.column)

    def with_column(self, name: str | None, subjects: Subjects) -> "Draft":
        """Return the draft for another column, with a comparison that suits it."""
        draft = replace(self, column=name, levels=())
        if (column := draft.values_in(subjects)) is None:
            return draft
        if self.bound and self.comparison in comparisons_for(column):
            return draft
        scored = self.kind == "yes_no" and not column.words and len(column.numbers) > 2
        ordered = is_dates(column) or scored or (not column.texts and is_measurement(column))
        return replace(draft, comparison="in" if not ordered else ">" if self.kind == "yes_no" else ">=")

    def text(self, subjects: Subjects) -> str:
        """Return the step as its option takes it. Raises InputError."""
        if self.kind == "recode":
            column = _given(self.column, "Choose the column.")
            _given("".join(self.levels), "Choose the levels to change.")
            target = None if self.to_missing else _given(self.target, "Give their new name.")
            return written_recoding(column, self.levels, target)
        formula = self.formula(subjects)
        if self.kind == "keep":
            return formula
        return f"{written_name(_given(self.name, 'Give the new column a name.'))} = {formula}"

    def formula(self, subjects: Subjects) -> str:
        """Return the step's expression. Raises InputError."""
        if self.expression is not None:
            return _given(self.expression, "Type the expression.")
        if self.kind == "days":
            dates = (written_name(_given(name, "Choose both dates.")) for name in (self.column, self.end))
            return f"days({', '.join(dates)})"
        name, comparison = written_name(_given(self.column, "Choose the column.")), self.comparison
        if comparison in OF_PRESENCE:
            return f"{name} {comparison}"
        if comparison == "between":
            return f"{_bound(self.bound)} <= {name} <= {_bound(self.upper)}"
        if comparison in OF_ORDER:
            return f"{name} {comparison} {_bound(self.bound)}"
        _given("".join(self.levels), "Choose one value or several.")
        column = self.values_in(subjects)
        words = set(column.words.values()) if column else set()
        values = [v if _NUMBER.fullmatch(v) and v not in words else written_text(v) for v in self.levels]
        if len(values) == 1:
            return f"{name} {'=' if comparison == 'in' else '!='} {values[0]}"
        return f"{name} {comparison} ({', '.join(values)})"


def comparisons_for(column: Column | None) -> list[str]:
    """Return the comparisons that make sense for a column. Words have no order."""
    return list(OF_LEVELS | OF_PRESENCE if column and column.texts and not is_dates(column) else COMPARISONS)


def offered_levels(column: Column | None) -> tuple[str, ...]:
    """Return a column's levels in order, or none if there are too many to choose from."""
    return levels_of(column).names if column and 0 < len(column.numbers) <= _MOST_OFFERED else ()


def draft_of(option: str, text: str, names: Sequence[str]) -> Draft:
    """Return the form for editing a step. An expression that no form can hold stays as it was typed."""
    if option == "recode":
        with suppress(InputError):
            _, column, values, target = parse_steps((), [text], (), names, find_column).recode[0]
            return Draft(
                "recode", text, "", column, levels=values, target=target or "", to_missing=not target
            )
        return Draft("recode", text)
    draft = Draft("keep" if option == "where" else "compute", text, expression=text)
    with suppress(InputError):
        name, formula = ("", text) if option == "where" else split_derivation(text)
        draft = replace(draft, name=name, expression=formula.strip())
        node = parse(formula, lambda wanted: find_column(wanted, names))
        if option == "derive" and node.operation in CONDITIONS:
            draft = replace(draft, kind="yes_no")
        return _as_form(replace(draft, expression=None), node) or draft
    return draft


def _as_form(draft: Draft, node: Node) -> Draft | None:
    """Return the draft with the entries that write this expression, or None if there are none."""
    match node:
        case Node("days", (Node("column", _, start), Node("column", _, end))) if draft.kind == "compute":
            return replace(draft, kind="days", column=start, end=end)
        case Node("and", (Node("<=", (low, middle)), Node("<=", (Node("column") as again, high)))):
            if middle == again and _is_bound(low) and _is_bound(high):
                return replace(
                    draft, column=again.value, comparison="between", bound=low.value, upper=high.value
                )
        case Node("not", (Node("in" | "is missing") as denied,)):
            form = _as_form(draft, denied)
            return form and replace(form, comparison="not in" if form.levels else "is not missing")
        case Node("is missing", (Node("column", _, name),)):
            return replace(draft, column=name, comparison="is missing")
        case Node("=" | "!=" | "in" as sign, (Node("column", _, name), *values)):
            if all(value.operation in ("number", "text") for value in values):
                levels = tuple(dict.fromkeys(value.value for value in values))
                return replace(
                    draft, column=name, comparison="not in" if sign == "!=" else "in", levels=levels
                )
        case Node(sign, (Node("column", _, name), value)) if sign in OF_ORDER and _is_bound(value):
            return replace(draft, column=name, comparison=sign, bound=value.value)
    return None


def _is_bound(node: Node) -> bool:
    return node.operation == "number" or (node.operation == "text" and bool(_DATE.fullmatch(node.value)))


def _given(entry: str | None, prompt: str) -> str:
    if not (entry and entry.strip()):
        raise Unfinished(prompt)
    return entry.strip()


def _bound(entry: str) -> str:
    """Return a typed number or date as an expression writes it."""
    text = _given(entry, "Give the value to compare with.").replace("−", "-")
    if _DATE.fullmatch(text):
        return written_text(text)
    if not _NUMBER.fullmatch(text):
        raise InputError(
            f"{quoted(text)} is not a number or a date. Write a number with a point for decimals and no "
            "commas, as 18.5, or a date with the year first, as 2021-04-14."
        )
    return text
