"""What the reader of each workbook format provides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ipcore.table.grid import Markup


@dataclass(frozen=True)
class Sheet:
    lines: Iterable[Sequence[str]]  # from A1
    markup: Markup


class Book(Protocol):
    @property
    def visible(self) -> dict[str, bool]:
        """By the name of each worksheet, in the workbook's order."""

    def sheet(self, name: str) -> Sheet: ...
