"""The command that repeats an analysis."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from ipcore.analyses.settings import Settings
from ipcore.design.spec import Spec


def command_line(
    verb: str, source: str | None, sheet: str | None, spec: Spec, settings: Settings, /, **more: Any
) -> str:
    """`ipcore VERB FILE ...`. `more` adds options, or with None removes them; defaults are left out."""
    options = {"sheet": sheet} | {field.name: getattr(spec, field.name) for field in fields(spec)}
    options |= {f.name: v for f in fields(settings) if (v := getattr(settings, f.name)) != f.default}
    if settings.length is not None:
        options.pop("precision", None)
    file = source or "table.csv"
    words = ["ipcore", verb, f"./{file}" if file.startswith("-") else file]
    for name, value in (options | more).items():
        words += _words(f"--{name.replace('_', '-')}", value)
    return " ".join(map(_quoted, words))


def _words(flag: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for column, item in value.items():
            shown = item if isinstance(item, str) else ",".join(map(_text, item))
            yield from _words(flag, f"{column}={shown}")
    elif value is not None:
        items = [_text(item) for item in (value if isinstance(value, list | tuple) else [value])]
        if any(item.startswith("-") for item in items):  # or the value would be taken for an option
            yield from (f"{flag}={item}" for item in items)
        elif items:
            yield from (flag, *items)


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """Double quotes where they will do, because every shell reads them."""
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if not re.search(r'[$`"\\!]', word):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)
