"""Column names: from one header row or several, none blank and no two alike."""

import functools
from collections import Counter
from collections.abc import Sequence

from ipcore.table.limits import MAX_NAME_LENGTH
from ipcore.table.table import NAME_JOINT


def column_letters(position: int) -> str:
    """As a spreadsheet heads its columns: A, B, ..., Z, AA."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


@functools.cache
def column_position(letters: str) -> int:
    return (
        functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters.upper(), 0)
        - 1
    )


def joined_names(header: Sequence[Sequence[str]]) -> list[str]:
    """A name in an upper row spans the blanks to its right, wherever a name stands below them."""
    rows = [[cell[:MAX_NAME_LENGTH] if cell.strip("-") else "" for cell in row] for row in header]
    for depth, row in enumerate(rows[:-1]):
        for at in range(1, len(row)):
            if not row[at] and all(any(lower[side] for lower in rows[depth + 1 :]) for side in (at - 1, at)):
                row[at] = row[at - 1]
    return [NAME_JOINT.join(dict.fromkeys(filter(None, parts))) for parts in zip(*rows, strict=True)]


def distinct_names(names: Sequence[str], positions: Sequence[int]) -> list[str]:
    """A blank or repeated name is told apart by its column's letter. Asking for it plain is then refused."""
    names = [name or f"column {column_letters(at)}" for name, at in zip(names, positions, strict=True)]
    while len(uses := Counter(names)) < len(names):
        names = [
            f"{name}{NAME_JOINT}column {column_letters(at)}" if uses[name] > 1 else name
            for name, at in zip(names, positions, strict=True)
        ]
    return names
