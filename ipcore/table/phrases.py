"""Formats names, numbers, lists and row numbers for messages."""

import difflib
from collections.abc import Iterable, Sequence


def quoted(text: str) -> str:
    """Return the text in double quotes, shortened to 60 characters."""
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def number_text(number: float) -> str:
    """Return the shortest exact text for a number, with no trailing ".0" and no minus sign on zero."""
    return repr(float(number) + 0.0).removesuffix(".0")


def listed(items: Sequence[str], most: int = 8, joint: str = "and") -> str:
    """Return "a, b and c", or the first `most` items followed by "and 5 more"."""
    if len(items) > most:
        return f"{', '.join(items[:most])} {joint} {len(items) - most:,} more"
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_list(items: Iterable[str], most: int = 8) -> str:
    """Return the items as `listed` does, each in double quotes."""
    return listed([quoted(item) for item in items], most)


def rows_text(rows: Iterable[int]) -> str:
    """Return "row 3", or "rows 3, 4 and 7"."""
    numbers = [str(row) for row in rows]
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun in the singular or plural: "1 row", "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the choice nearest to `wanted`, or "" if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(wanted.casefold(), folded, n=1)
    return f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""
