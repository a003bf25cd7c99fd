"""Writes the command line that repeats an analysis."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ipcore.analyses.question import Question
from ipcore.choices.options import non_defaults
from ipcore.choices.values import as_names
from ipcore.commands import COMMANDS

_BARE = re.compile(r"[\w./:=+-]+")
# The characters that are special even between double quotes: in sh and bash, and in cmd and PowerShell.
_ACTIVE = {"posix": r'([$`"\\!])', "nt": r"([$`%!])"}


def command_for(name: str, question: Question | None, /, **more: Any) -> str:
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
    return " ".join(map(quoted, words))


def _words(flag: str, value: Any, repeated: bool) -> Iterator[str]:
    """Yield the words that give one option. With `repeated`, the flag stands before each value."""
    if value is None or isinstance(value, bool):
        yield from [flag] if value else []
        return
    if isinstance(value, Mapping):
        items = [f"{column}={','.join(as_names(item))}" for column, item in value.items()]
    else:
        items = list(as_names(value))
    if any(item.startswith("-") for item in items):  # or the value would be taken for an option
        yield from (f"{flag}={item}" for item in items)
    elif repeated:
        yield from (word for item in items for word in (flag, item))
    elif items:
        yield from (flag, *items)


def quoted(word: str, system: str = os.name) -> str:
    """Return a word quoted for the shells of this `system` ("posix" or "nt"), if it needs quoting.

    Double quotes are used because they disable < > & and | in every shell, wherever the command is pasted.
    A character that is special even inside them, such as $, is put between two quoted parts, so that no
    variable's name follows it.
    """
    if _BARE.fullmatch(word):
        return word
    parts = re.split(_ACTIVE[system], word)
    if system == "nt":  # backslashes before a quote are doubled, and so is the quote
        parts[::2] = [re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in parts[::2]]
    else:
        parts[1::2] = [f"\\{character}" for character in parts[1::2]]
    parts[::2] = [f'"{part}"' for part in parts[::2]]
    return "".join(parts)
