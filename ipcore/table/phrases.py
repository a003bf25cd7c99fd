"""How names, values and rows are written in messages."""

import difflib
from collections.abc import Iterable, Sequence


def quoted(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def number_text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def listed(items: Sequence[str], most: int = 8) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_list(items: Iterable[str], most: int = 8) -> str:
    return listed([quoted(item) for item in items], most)


def rows_text(rows: Iterable[int]) -> str:
    numbers = [str(row) for row in rows]
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """A question that names the nearest choice, with a space before it; empty if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(wanted.casefold(), folded, n=1)
    return f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""
