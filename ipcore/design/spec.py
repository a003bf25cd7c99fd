"""What the user says about her table: where the counts are, and how to read the covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Spec:
    """The fields are named like the options of `ipcore test`. An interaction is written `a:b`."""

    events: str | None = None
    total: str | None = None
    non_events: str | None = None
    outcome: str | None = None
    event: str | None = None
    weight: str | None = None
    test: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    cut: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    reference: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()  # VALUE, or COL=VALUE for one column
    bands: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    per: Mapping[str, float] = field(default_factory=dict)
    label: Mapping[str, str] = field(default_factory=dict)  # by COL or COL:LEVEL
    exclude: tuple[str, ...] = ()  # COL=VALUE
    drop_hidden: bool = False
    first_per: str | None = None
    last_per: str | None = None
    undo: tuple[str, ...] = ()  # RULE or RULE=COL, of `tidy.request.RULES`
    as_is: bool = False
    encoding: str | None = None  # for the reader; a table that has been read is past it

    @property
    def grouped(self) -> dict[str, tuple[float, ...]]:
        """The cut points of every measurement that is put into groups, in either way."""
        return {**self.cut, **self.bands}
