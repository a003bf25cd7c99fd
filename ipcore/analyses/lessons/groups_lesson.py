"""The record of the lesson on a 2×2 table."""

from dataclasses import dataclass

from ipcore.analyses.lessons.groups import Groups

RISKS, SIZE = (0.31, 0.17), 100  # a table with p = 0.020
SIZES = (10, 20, 30, 50, 70, 100, 200, 300, 500, 700, 1000, 2000, 3000, 5000, 10_000, 30_000, 100_000)


@dataclass(frozen=True, eq=False)
class GroupsLesson:
    risks: tuple[float, float]  # of the exposed, and of the unexposed
    size: int
    prior_probability: float = 0.5

    @property
    def groups(self) -> Groups:
        return Groups.at(self.risks, self.size)

    @property
    def growth(self) -> list[Groups]:
        """The same risks in studies of every size."""
        return [Groups.at(self.risks, size) for size in sorted({*SIZES, self.size})]
