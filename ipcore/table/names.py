"""Builds unique, non-blank column names from one or several header rows."""

import functools
from collections import Counter
from collections.abc import Sequence

from ipcore.table.limits import MAX_NAME_LENGTH
from ipcore.table.table import NAME_JOINT


def column_letters(position: int) -> str:
    """Return a spreadsheet's letters for a column: A for position 0, Z for 25, AA for 26."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


@functools.cache
def column_position(letters: str) -> int:
    """Return the position, from 0, of the spreadsheet column with these letters."""
    return (
        functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters.upper(), 0)
        - 1
    )


def joined_names(header: Sequence[Sequence[str]]) -> list[str]:
    """Join the rows of a header into one name for each column, such as "Men / cases".

    A name in an upper row also covers the blank cells to its right, as long as there are names below them.
    """
    rows = [[cell[:MAX_NAME_LENGTH] if cell.strip("-") else "" for cell in row] for row in header]
    for depth, row in enumerate(rows[:-1]):
        for at in range(1, len(row)):
            if not row[at] and all(any(lower[side] for lower in rows[depth + 1 :]) for side in (at - 1, at)):
                row[at] = row[at - 1]
    return [NAME_JOINT.join(dict.fromkeys(filter(None, parts))) for parts in zip(*rows, strict=True)]


def distinct_names(names: Sequence[str], positions: Sequence[int]) -> list[str]:
    """Make blank or repeated names unique with their column's letter: "column C", or "age / column C".

    `positions` are the columns' positions in the file. Every copy of a repeated name is changed, so that the
    bare name cannot silently select one of them.
    """
    names = [name or f"column {column_letters(at)}" for name, at in zip(names, positions, strict=True)]
    while len(uses := Counter(names)) < len(names):
        names = [
            f"{name}{NAME_JOINT}column {column_letters(at)}" if uses[name] > 1 else name
            for name, at in zip(names, positions, strict=True)
        ]
    return names
