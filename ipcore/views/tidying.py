"""The changes made to a table, each with the spec that does without it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.table.phrases import quoted
from ipcore.tidy.changes import Change
from ipcore.tidy.request import RULES
from ipcore.views.notices import stated


class Switch(NamedTuple):
    key: str
    label: str
    on: bool
    flipped: Spec


def changes_in(study: Study) -> list[Change]:
    return [notice for notice in study.warnings if isinstance(notice, Change)]


def switches(study: Study | None, spec: Spec) -> list[Switch]:
    """Those that were made, and those that she has turned off. Their order does not depend on which."""
    made = (_made(change, spec) for change in (changes_in(study) if study else ()))
    return sorted({switch.key: switch for switch in (*_asked(spec), *made, *_undone(spec))}.values())


def _made(change: Change, spec: Spec) -> Switch:
    key = change.rule if change.column is None else f"{change.rule}={change.column}"
    if change.rule in RULES:
        return Switch(key, stated(change), True, replace(spec, undo=(*spec.undo, key)))
    if change.rule == "numeric":
        kept = {
            name: {c: v for c, v in getattr(spec, name).items() if c != change.column} for name in _OF_NUMBERS
        }
        numeric = tuple(name for name in spec.numeric if name != change.column)
        return Switch(key, stated(change), True, replace(spec, numeric=numeric, **kept))  # type: ignore[arg-type]
    if change.rule == "exclude":
        key = f"exclude={change.facts['column']}={change.facts['value']}"
    asked = next((switch for switch in _asked(spec) if switch.key == key), None)
    return Switch(key, stated(change), True, asked.flipped if asked else replace(spec, exclude=()))


_OF_NUMBERS = ("cut", "bands", "per")


def _asked(spec: Spec) -> Iterator[Switch]:
    """They are listed even if the table is refused, since one of them may be the cause."""
    for word in spec.exclude:
        rest = tuple(other for other in spec.exclude if other != word)
        yield Switch(f"exclude={word}", f"Leave out {quoted(word)}.", True, replace(spec, exclude=rest))
    if spec.drop_hidden:
        yield Switch("drop_hidden", "Leave out the hidden rows.", True, replace(spec, drop_hidden=False))
    if column := spec.first_per or spec.last_per:
        key, all_rows = (
            "first_per" if spec.first_per else "last_per",
            replace(spec, first_per=None, last_per=None),
        )
        yield Switch(key, f"Keep one row for each {quoted(column)}.", True, all_rows)


def _undone(spec: Spec) -> Iterator[Switch]:
    for word in spec.undo:
        rule, _, column = word.partition("=")
        label = f"{RULES.get(rule, rule)}{f' in {quoted(column)}' if column else ''}."
        yield Switch(
            word, label, False, replace(spec, undo=tuple(other for other in spec.undo if other != word))
        )


def marks(study: Study) -> dict[int, str]:
    """For each row of the file that was changed, a few words on how."""
    found: dict[int, str] = {}
    for change in changes_in(study):
        words = f"{change.column} changed" if change.column else "left out"
        if change.rule != "weight":  # which is of every row
            for row in change.rows.tolist():
                found[row] = f"{found[row]}; {words}" if row in found else words
    return found
