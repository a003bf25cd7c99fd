"""Writes the command line that repeats an analysis."""

from collections.abc import Iterator, Mapping
from typing import Any

from ipcore.analyses.question import Question, Setup
from ipcore.choices.options import non_defaults
from ipcore.choices.values import as_names
from ipcore.commands import COMMANDS
from ipcore.table.shell import needs_equals, shell_word


def command_for(name: str, question: Question | Setup | None, /, **more: Any) -> str:
    """Return the command `ipcore NAME FILE ...` that repeats an analysis, omitting options at their defaults.

    `more` gives the values of options that the question does not hold. A value of None omits that option.
    """
    words, values = ["ipcore", name], {}
    if question:
        file = question.source or "table.csv"
        words.append(f"./{file}" if file.startswith("-") else file)
        values = {"sheet": question.sheet} | non_defaults(question.spec) | non_defaults(question.settings)
        if question.settings.length is not None:
            values.pop("precision", None)
    for option in COMMANDS[name].options.values():
        words += _words(option.flag, (values | more).get(option.name), option.several == "repeat")
    return " ".join(map(shell_word, words))


def _words(flag: str, value: Any, repeated: bool) -> Iterator[str]:
    """Yield the words that give one option. With `repeated`, the flag stands before each value."""
    if value is None or isinstance(value, bool):
        yield from [flag] if value else []
        return
    if isinstance(value, Mapping):
        items = [f"{column}={','.join(as_names(item))}" for column, item in value.items()]
    else:
        items = list(as_names(value))
    if any(map(needs_equals, items)):
        yield from (f"{flag}={item}" for item in items)
    elif repeated:
        yield from (word for item in items for word in (flag, item))
    elif items:
        yield from (flag, *items)
