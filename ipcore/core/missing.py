"""What a study's subjects lack, as counts that are saved with its result."""

from dataclasses import dataclass
from typing import Literal

GroupKind = Literal["complete", "imputed", "left_out"]


def _check(condition: object) -> None:
    if not condition:
        raise ValueError("The counts of missing values do not agree.")  # as in a damaged saved file


@dataclass(frozen=True)
class Tally:
    """Some subjects, of whom `with_outcome` have a known outcome."""

    subjects: int
    with_outcome: int
    events: int

    def __post_init__(self) -> None:
        _check(0 <= self.events <= self.with_outcome <= self.subjects < 2**53)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.subjects + other.subjects, self.with_outcome + other.with_outcome, self.events + other.events
        )

    @property
    def without_outcome(self) -> int:
        return self.subjects - self.with_outcome


NOBODY = Tally(0, 0, 0)


@dataclass(frozen=True)
class Distribution:
    """An exposure among the subjects of one group who have a value: by level, or as a mean with its SD."""

    known: int
    by_level: tuple[Tally, ...] = ()
    mean: float | None = None
    sd: float | None = None

    def __post_init__(self) -> None:
        _check(0 <= self.known < 2**53 and all(abs(each or 0) < 1e150 for each in (self.mean, self.sd)))
        _check(not self.by_level or sum(self.by_level, NOBODY).subjects == self.known)


@dataclass(frozen=True)
class Exposure:
    """A tested column. Its levels include any that only the subjects left out have."""

    name: str
    label: str
    levels: tuple[str, ...]  # empty for a measurement
    level_labels: tuple[str, ...]


@dataclass(frozen=True)
class Group:
    """The subjects with no gap, those whose gaps were imputed, or those left out for a gap."""

    kind: GroupKind
    tally: Tally
    exposures: tuple[Distribution, ...]


@dataclass(frozen=True)
class ColumnGaps:
    name: str
    label: str
    missing: int


@dataclass(frozen=True)
class Pattern:
    """The subjects who lack exactly these columns."""

    columns: tuple[str, ...]
    subjects: int


@dataclass(frozen=True)
class Missing:
    """The gaps among the subjects that the user's own steps keep. All the counts are of subjects."""

    columns: tuple[ColumnGaps, ...]  # those with a gap, the most gaps first
    patterns: tuple[Pattern, ...]  # only the commonest
    other_patterns: int  # the number of patterns that are not listed
    exposures: tuple[Exposure, ...]
    groups: tuple[Group, ...]  # those that have subjects, the complete first

    def __post_init__(self) -> None:
        _check(1 < len(self.groups) <= 3 and all(group.tally.subjects for group in self.groups))
        sizes = [len(exposure.levels) for exposure in self.exposures]
        _check(sizes == [len(exposure.level_labels) for exposure in self.exposures])
        _check(all([len(each.by_level) for each in group.exposures] == sizes for group in self.groups))
        counts = [*(each.missing for each in self.columns), *(each.subjects for each in self.patterns)]
        _check(all(0 < count <= self.incomplete.subjects for count in counts))
        names = {column.name for column in self.columns}
        _check(all(pattern.columns and set(pattern.columns) <= names for pattern in self.patterns))

    @property
    def everyone(self) -> Tally:
        return self.groups[0].tally + self.incomplete

    @property
    def incomplete(self) -> Tally:
        return sum((group.tally for group in self.groups[1:]), NOBODY)

    @property
    def in_other_patterns(self) -> int:
        return self.incomplete.subjects - sum(pattern.subjects for pattern in self.patterns)
