"""Adding, changing and removing a step, so that the rest of the spec still fits the columns."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ipcore.choices.options import options_of
from ipcore.core.errors import InputError
from ipcore.design.names import column_names, find_column, find_term, names_column
from ipcore.design.spec import Spec
from ipcore.design.study import term_name
from ipcore.design.subjects import Subjects
from ipcore.table import Table
from ipcore.tidy.expressions.syntax import Node, parse, written_name
from ipcore.tidy.levels import levels_of
from ipcore.tidy.steps import parse_steps, split_derivation, written_recoding

STEP_OPTIONS = ("derive", "recode", "where")

_WORD = re.compile(r"""`(?:[^`]|``)+`|'[^']*'|["“][^"”]*["”]|[^\W\d][\w.]*""")
_MOST_LEVELS = 1000


def has_steps(spec: Spec) -> bool:
    return any(getattr(spec, option) for option in STEP_OPTIONS)


def with_step(table: Table, spec: Spec, option: str, text: str, replaces: str | None = None) -> Spec:
    """Return the spec with a step added, or put in the place of another.

    A derived column that gets a new name has that name wherever the spec uses it.
    """
    steps = getattr(spec, option)
    if text in steps and text != replaces:
        raise InputError("This step is already in the list.")
    at = steps.index(replaces) if replaces in steps else len(steps)
    if option == "derive" and replaces in steps and (old := _made_by(table, replaces)):
        new, names = split_derivation(text)[0], _names(table, spec)
        if new != old and new not in names:  # a name that is taken is refused when the steps are parsed
            spec = _with_name(spec, names, old, new)
    steps = getattr(spec, option)
    return _changed(spec, {option: (*steps[:at], text, *steps[at + 1 :])})


def without_step(table: Table, spec: Spec, option: str, text: str) -> Spec:
    """Return the spec without a step. With a derived column go all the steps and settings that need it."""
    names = _names(table, spec)
    rest = _changed(spec, {option: tuple(step for step in getattr(spec, option) if step != text)})
    gone = [_made_by(table, text)] if option == "derive" else []
    while gone:
        if name := gone.pop():
            before, rest = rest, _with_name(rest, names, name, None)
            gone += [_made_by(table, step) for step in before.derive if step not in rest.derive]
    return replace(rest, event=None) if rest.outcome is None else rest


def with_levels_followed(spec: Spec, before: Subjects, after: Subjects) -> Spec:
    """Return the spec without the references, event and labels whose levels a change of steps has removed.

    A reference or an event moves to the level that its subjects now have, if they all have the same one.
    """
    made = before.tidied.request.steps.made | after.tidied.request.steps.made

    def successor(name: str, level: str) -> str | None:
        if name not in made & set(before.names) & set(after.names) or name in (*spec.grouped, *spec.spline):
            return level
        columns = before.tidied.prepared[name], after.tidied.prepared[name]
        if max(len(column.numbers) for column in columns) > _MOST_LEVELS:
            return level
        old, new = map(levels_of, columns)
        if new.find(level) is not None or (at := old.find(level)) is None:
            return level
        now = set(new.of_row[old.of_row == at].tolist()) - {-1}
        return new.names[now.pop()] if len(now) == 1 else None

    def is_current(key: str) -> bool:
        named = ((name, key.removeprefix(f"{name}:")) for name in made if key.startswith(f"{name}:"))
        return all(successor(name, level) == level for name, level in named)

    return replace(
        spec,
        event=spec.event and spec.outcome and successor(spec.outcome, spec.event),
        reference={name: now for name, level in spec.reference.items() if (now := successor(name, level))},
        label={key: text for key, text in spec.label.items() if is_current(key)},
    )


def _changed(spec: Spec, changes: Mapping[str, Any]) -> Spec:
    return replace(spec, **changes)


def _made_by(table: Table, text: str | None) -> str | None:
    """Return the column that a derivation adds. It adds none if it has no name, or one that the table has."""
    with suppress(InputError):
        name = split_derivation(text or "")[0]
        return None if name in table.frame else name
    return None


def _names(table: Table, spec: Spec) -> list[str]:
    return column_names(table, replace(spec, derive=tuple(t for t in spec.derive if _made_by(table, t))))


def _with_name(spec: Spec, names: Sequence[str], old: str, new: str | None) -> Spec:
    """Return the spec with a column renamed in every option, or without the entries that use it."""
    changes: dict[str, Any] = {}
    for name, option in options_of(Spec).items():
        value = getattr(spec, name)
        if not value or not (name in (*STEP_OPTIONS, "missing") or "COL" in str(option.metavar)):
            continue
        entries = [value] if isinstance(value, str) else value
        kept = {entry: now for entry in entries if (now := _entry(name, entry, names, old, new))}
        if isinstance(value, Mapping):
            changes[name] = {now: value[entry] for entry, now in kept.items()}
        else:
            changes[name] = kept.get(value) if isinstance(value, str) else tuple(kept.values())
    return _changed(spec, changes)


def _entry(option: str, text: str, names: Sequence[str], old: str, new: str | None) -> str | None:
    """Return one entry of an option with a column renamed, or None if it uses a column that is removed."""
    with suppress(InputError):  # an entry that cannot be read is left for the user to correct
        if option == "where":
            return _expression(text, names, old, new)
        if option == "derive":
            name, formula = split_derivation(text)
            now = _expression(formula, names, old, new)
            return now and (text if now == formula else f"{written_name(name)} = {now.strip()}")
        if option == "recode":
            _, column, values, target = parse_steps((), [text], (), names, find_column).recode[0]
            return text if column != old else new and written_recoding(new, values, target)
        if option in ("test", "adjust"):
            term = find_term(text, names)
            return text if old not in term else new and term_name(tuple(new if n == old else n for n in term))
        # The other options have COL, COL=VALUE, COL:LEVEL or RULE=COL.
        start = text.find("=") + 1 if option == "undo" else 0
        ends = [found.start() for found in re.finditer("[=:]", text) if found.start() > start]
        is_bare_value = option == "missing" or (option == "undo" and not start)
        for end in reversed(ends if is_bare_value else [*ends, len(text)]):
            if names_column(text[start:end], names):
                is_old = find_column(text[start:end], names) == old
                return (new and text[:start] + new + text[end:]) if is_old else text
    return text


def _expression(text: str, names: Sequence[str], old: str, new: str | None) -> str | None:
    """Rename a column in an expression, and leave the rest as the user typed it."""

    def tree(written: str) -> Node:
        return parse(written, lambda name: old if name == new else find_column(name, names))

    meaning = tree(text)
    if old not in meaning.columns:
        return text
    if new is None:
        return None
    # The same word may be a function or a text. It is the column if renaming it keeps the meaning.
    for word in reversed(list(_WORD.finditer(text))):
        if word[0] == written_name(old) or names_column(word[0].strip('`"“”'), [old]):
            renamed = text[: word.start()] + written_name(new) + text[word.end() :]
            with suppress(InputError):
                text = renamed if tree(renamed) == meaning else text
    return text
