"""Writes options and their values so that they can be pasted into a shell."""

import os
import re

_BARE = re.compile(r"[\w./:=+-]+")
# The characters that are special even between double quotes: in sh and bash, and in cmd and PowerShell.
_ACTIVE = {"posix": r'([$`"\\!])', "nt": r"([$`%!])"}


def suggested(flag: str, *values: str, system: str = os.name) -> str:
    """Return an option with its values, in full and in quotes, for a message to suggest."""
    words = [_in_quotes(value, system) for value in values]
    if any(needs_equals(value, system) for value in values):
        return " ".join(f"{flag}={word}" for word in words)
    return " ".join([flag, *words])


def needs_equals(value: str, system: str = os.name) -> bool:
    """Return whether a value must be joined to its flag, as in --event=-1.

    Otherwise a leading dash makes it an option, and PowerShell splits one that has several quoted parts.
    """
    return value.startswith("-") or (system == "nt" and re.search(_ACTIVE[system], value) is not None)


def shell_word(word: str, system: str = os.name) -> str:
    """Return a word quoted for the shells of this `system` ("posix" or "nt"), if it needs quoting."""
    start = _BARE.match(word)
    if start and start[0] == word:
        return word
    if start and system == "nt" and re.search(_ACTIVE[system], word):  # a bare start keeps it one word
        return start[0] + _in_quotes(word[start.end() :], system)
    return _in_quotes(word, system)


def _in_quotes(word: str, system: str) -> str:
    """Return a word in double quotes, which disable < > & and | in every shell.

    A character that is special even inside them, such as $, is put between two quoted parts, so that no
    variable's name follows it.
    """
    parts = re.split(_ACTIVE[system], word)
    if system == "nt":  # backslashes before a quote are doubled, and so is the quote
        parts[::2] = [re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in parts[::2]]
    else:
        parts[1::2] = [f"\\{character}" for character in parts[1::2]]
    parts[::2] = [f'"{part}"' for part in parts[::2]]
    return "".join(parts)
