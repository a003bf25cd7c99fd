"""What tidying needs to know of the user's settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# The rules that act unasked, by the names that `--undo` takes.
RULES = {
    "totals": "Leave out rows of totals",
    "blanks": "Read a blank as the label above",
    "merged": "Give a merged cell's value to every row",
    "spellings": "Read spellings of one level as one",
    "marks": "Read dashes and question marks as missing",
    "weight": "Use the file's own weight",
    "measure": "Use the file's own measurement level",
}

ColumnValue = tuple[str, str]


@dataclass(frozen=True)
class Request:
    """Names are spelt as in the table."""

    covariates: tuple[str, ...] = ()
    outcome: str | None = None
    counts: tuple[str, ...] = ()  # the events with their total or non-events, or the weight
    kinds: Mapping[str, str] = field(default_factory=dict)  # "numeric" or "categorical", where she has said
    missing: tuple[str, ...] = ()
    missing_in: tuple[ColumnValue, ...] = ()  # column and value
    exclude: tuple[ColumnValue, ...] = ()  # column and value
    drop_hidden: bool = False
    one_row_per: ColumnValue | None = None  # a column of identifiers, and "first" or "last"
    undo: frozenset[tuple[str, str | None]] = frozenset()  # rules, each for one column or for all

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns in use that are not counts."""
        return self.covariates if self.outcome is None else (*self.covariates, self.outcome)

    @property
    def used(self) -> tuple[str, ...]:
        return (*self.variables, *self.counts)

    def allows(self, rule: str, column: str | None = None) -> bool:
        return not {(rule, None), (rule, column)} & self.undo
