"""The request that tidying is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ipcore.tidy.options import ReadingOptions
from ipcore.tidy.steps import Steps

ColumnValue = tuple[str, str]


@dataclass(frozen=True)
class Request:
    """What to tidy and how, with every column name spelt as in the table.

    An option that names no column is read from `options`, and needs no field here.
    """

    covariates: tuple[str, ...] = ()
    outcome: str | None = None
    counts: tuple[str, ...] = ()  # the events with their total or non-events, or the weight
    kinds: Mapping[str, str] = field(default_factory=dict)  # "numeric" or "categorical", if the user said
    missing: tuple[str, ...] = ()
    missing_in: tuple[ColumnValue, ...] = ()  # column and value
    exclude: tuple[ColumnValue, ...] = ()  # column and value
    one_row_per: ColumnValue | None = None  # a column of identifiers, and "first" or "last"
    undo: frozenset[tuple[str, str | None]] = frozenset()  # rules, each for one column or for all
    steps: Steps = field(default_factory=Steps)
    options: ReadingOptions = field(default_factory=ReadingOptions)  # as the user gave them

    @property
    def drop_hidden(self) -> bool:
        return self.options.drop_hidden

    @property
    def flags(self) -> tuple[str, ...]:
        """The variables in which a blank may be read as no. For the outcome, the user must name the event."""
        names = self.covariates if getattr(self.options, "event", None) is None else self.variables
        return tuple(name for name in names if name not in self.steps.made and self.allows("flags", name))

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns in use that are not counts."""
        return self.covariates if self.outcome is None else (*self.covariates, self.outcome)

    @property
    def used(self) -> tuple[str, ...]:
        """Every column in use."""
        return (*self.variables, *self.counts)

    @property
    def involved(self) -> tuple[str, ...]:
        """The columns in use, and those that decide which subjects are kept."""
        chosen_by = (*self.exclude, *filter(None, [self.one_row_per]))
        return (*self.used, *self.steps.selecting, *(name for name, _ in chosen_by))

    def on_sources(self) -> "Request":
        """Return the request with each derived variable replaced by the file's columns that it comes from."""
        covariates, outcomes = (
            [name for name in self.steps.sources(filter(None, names)) if name not in self.counts]
            for names in (self.covariates, [self.outcome])
        )
        others = dict.fromkeys(name for name in (*covariates, *outcomes) if name not in outcomes[:1])
        return replace(self, covariates=tuple(others), outcome=next(iter(outcomes), None))

    def allows(self, rule: str, column: str | None = None) -> bool:
        """Whether a tidying rule may be applied, to this column if one is named."""
        return not {(rule, None), (rule, column)} & self.undo
