"""The interface that the reader of each workbook format provides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ipcore.table.grid import Markup


@dataclass(frozen=True)
class Sheet:
    """One worksheet: the texts of its cells, row by row, and its markup."""

    lines: Iterable[Sequence[str]]  # starting at cell A1
    markup: Markup


class Book(Protocol):
    """An open workbook, whose sheets are read on demand."""

    @property
    def visible(self) -> dict[str, bool]:
        """Whether each worksheet is visible, by name, in the workbook's order."""

    def sheet(self, name: str) -> Sheet: ...
