"""The user's steps, parsed: columns to derive, values to recode, and conditions that select subjects."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from ipcore.core.errors import InputError
from ipcore.table.phrases import quoted
from ipcore.tidy.expressions.syntax import Node, parse, written_name, written_text

MAX_STEPS = 100

FindColumn = Callable[[str, Sequence[str]], str]  # a name, and the columns among which to find it

_DERIVATION = re.compile(r"""\s*(?:`((?:[^`]|``)+)`|"([^"]+)"|([^=<>!`"]+?))\s*=(?!=)(.*)""", re.DOTALL)
_QUOTED = r"""'(?:[^']|'')*'|"[^"]*\""""
# Brackets keep their commas, as in "(18, 25]", and a value may hold ">=" or "<=".
_VALUE = re.compile(rf"\s*({_QUOTED}|(?:[(\[][^()\[\]]*[)\]]|[<>]=|[^,=])*?)\s*([,=])")


class Derivation(NamedTuple):
    """A new column, and the expression for it."""

    text: str  # as the user wrote it
    name: str
    expression: Node


class Recoding(NamedTuple):
    """Some values of a column, and the one that replaces them. That is None if they become missing."""

    text: str
    column: str
    values: tuple[str, ...]
    target: str | None


class Criterion(NamedTuple):
    """A condition that subjects must meet."""

    text: str
    expression: Node


@dataclass(frozen=True)
class Steps:
    """The steps in the order in which they apply, with every column spelt as in the table."""

    derive: tuple[Derivation, ...] = ()
    recode: tuple[Recoding, ...] = ()
    where: tuple[Criterion, ...] = ()

    @property
    def made(self) -> set[str]:
        """The columns whose values come from a step."""
        return {step.name for step in self.derive} | {step.column for step in self.recode}

    @property
    def expressions(self) -> list[Node]:
        return [step.expression for step in self.derive] + [step.expression for step in self.where]

    def needed(self, names: Iterable[str]) -> list[str]:
        """Return these columns, followed by all those from which they are derived."""
        found = dict.fromkeys(names)
        for step in reversed(self.derive):
            if step.name in found:
                found |= dict.fromkeys(step.expression.columns)
        return list(found)

    def behind(self, names: Iterable[str]) -> "Steps":
        """Return only the steps that make these columns."""
        needed = self.needed(names)
        derive = tuple(step for step in self.derive if step.name in needed)
        return Steps(derive, tuple(step for step in self.recode if step.column in needed))

    def sources(self, names: Iterable[str]) -> list[str]:
        """Return the file's own columns that these columns are, or are derived from."""
        derived = {step.name for step in self.derive}
        return [name for name in self.needed(names) if name not in derived]

    @property
    def selecting(self) -> list[str]:
        """The columns that the criteria name."""
        return [name for step in self.where for name in step.expression.columns]


@contextmanager
def in_step(option: str, text: str) -> Iterator[None]:
    """Begin the message of any InputError with the step in which it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"The step {quoted(text)} cannot be used (--{option}). {error}") from None


def parse_steps(
    derive: Sequence[str],
    recode: Sequence[str],
    where: Sequence[str],
    columns: Sequence[str],
    find: FindColumn,
) -> Steps:
    """Parse the steps for a table with these columns. Raises InputError."""
    if len(derive) + len(recode) + len(where) > MAX_STEPS:
        raise InputError(f"There are over {MAX_STEPS} steps. Join some of them, or leave some out.")
    names, derivations, recodings, criteria = list(columns), [], [], []

    def expression(text: str) -> Node:
        node = parse(text.strip(), lambda name: find(name, names))
        if not node.columns:
            raise InputError(
                "It uses no column, so it is the same for everyone. Names go without single quotes."
            )
        return node

    for text in derive:
        with in_step("derive", text):
            name, formula = split_derivation(text)
            if name.casefold() in map(str.casefold, names):
                raise InputError(f"There is already a column {quoted(name)}. Give the new one another name.")
            derivations.append(Derivation(text, name, expression(formula)))
            names.append(name)
    for text in recode:
        with in_step("recode", text):
            recodings.append(_recoding(text, lambda name: find(name, names)))
    for text in where:
        with in_step("where", text):
            criteria.append(Criterion(text, expression(text)))
    return Steps(tuple(derivations), tuple(recodings), tuple(criteria))


def split_derivation(text: str) -> tuple[str, str]:
    """Return the name and the expression of a step such as "bmi = weight / height^2"."""
    found = _DERIVATION.fullmatch(text)
    name = " ".join((found[1] or found[2] or found[3]).replace("``", "`").split()) if found else ""
    if not (found and name):
        raise InputError("Give a name, an equals sign and an expression, as in bmi = weight / height^2.")
    return name, found[4]


def _recoding(text: str, find: Callable[[str], str]) -> Recoding:
    """Parse "marital:3,4,5=other". The column's name, like the values, may hold a colon."""
    refusal = InputError("Give the column, its values and their new value, as in marital:3,4,5=other.")
    for colon in list(re.finditer(":", text))[:20]:
        name = text[: colon.start()].strip()
        try:
            column = find(name[1:-1].replace("``", "`") if re.fullmatch("`.+`", name) else name)
        except InputError as error:
            refusal = error if colon.start() == text.index(":") else refusal
            continue
        values, at = [], colon.end()
        while found := _VALUE.match(text, at):
            values.append(_unquoted(found[1]))
            at = found.end()
            if found[2] == "=":
                target = text[at:].strip()
                if all(values) and _unquoted(target):
                    return Recoding(
                        text, column, tuple(values), None if target == "missing" else _unquoted(target)
                    )
                break
    raise refusal


def _unquoted(text: str) -> str:
    return text[1:-1].replace("''", "'").strip() if re.fullmatch(_QUOTED, text) else text


def written_recoding(column: str, values: Iterable[str], target: str | None) -> str:
    """Return the step that recodes these values of a column, or makes them missing if `target` is None."""

    def written(value: str) -> str:
        return value if re.fullmatch(r"[\w .+-]+", value) and value != "missing" else written_text(value)

    name = written_name(column) if ":" in column or "`" in column else column
    return f"{name}:{','.join(map(written, values))}={'missing' if target is None else written(target)}"
