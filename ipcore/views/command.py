"""The command that repeats an analysis."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ipcore.analyses.question import Question
from ipcore.choices.options import non_defaults
from ipcore.choices.values import as_names
from ipcore.commands import COMMANDS

_BARE = re.compile(r"[\w./:=+-]+")
# What a shell acts on even between double quotes: sh and bash, or cmd and PowerShell.
_ACTIVE = {"posix": r'([$`"\\!])', "nt": r"([$`%!])"}


def command_for(name: str, question: Question | None, /, **more: Any) -> str:
    """`ipcore NAME FILE ...` with the options that it declares, but for defaults.

    `more` adds options, or with None removes them.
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
    """In double quotes, which keep < > & and | inert in every shell, wherever the command is pasted.

    What stays active between them stands between two quoted stretches, where it has nothing to act on.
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
