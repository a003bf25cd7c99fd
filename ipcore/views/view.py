"""What it takes to show one kind of record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ipcore.render.document import Document

R = TypeVar("R")


@dataclass(frozen=True)
class View(Generic[R]):
    """Give functions that stand at the top of a module, so that a result can be pickled."""

    command: str  # the name of the command that makes such records
    summary: Callable[[R], Document]  # the short form, for a terminal or a notebook; no figure is drawn
    report: Callable[[R], Document]  # the full form, for a manuscript
    keys: Callable[[R], Mapping[str, Any]]  # the JSON object; it may hold tuples, NumPy values and NaN
