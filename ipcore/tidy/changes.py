"""What a rule did to the table."""

from dataclasses import dataclass, field
from typing import Any

from ipcore.arrays import Ints
from ipcore.notices import Notice

NAMED = 8  # rows or values that a notice names


@dataclass(frozen=True, kw_only=True)
class Change(Notice):
    """A notice that also says which cells changed, so that they can be marked and the rule undone."""

    rule: str
    column: str | None = None  # None if whole rows were left out
    rows: Ints = field(compare=False, repr=False)  # as numbered in the user's file


def row_facts(rows: Ints) -> dict[str, Any]:
    return {"rows": rows[:NAMED].tolist(), "count": len(rows)}
