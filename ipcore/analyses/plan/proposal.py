"""The study that is proposed, and what it should show."""

import math
from dataclasses import dataclass

from ipcore.analyses.settings import Settings
from ipcore.errors import InputError
from ipcore.glm.links import LINKS, Link

MAX_SIZE = 10_000_000  # of a group
_MAX_ALLOCATION = 1000


@dataclass(frozen=True)
class Proposal:
    """The fields are named like the options of `ipcore plan`. It has either a `size` or a `power`."""

    risks: tuple[float, ...]  # of the first group, then of the second
    size: tuple[int, ...] = ()  # of the first group, or of both
    power: float | None = None
    allocation: float = 1.0  # subjects in the second group for each in the first
    evidence: float = 10.0
    threshold: float = 1.5
    link: str = "logit"
    training: str = "repeats"
    prior_probability: float = 0.5

    def __post_init__(self) -> None:
        Settings(link=self.link, training=self.training, prior_probability=self.prior_probability)
        self._check_risks()
        if not 1 / _MAX_ALLOCATION <= self.allocation <= _MAX_ALLOCATION:
            raise InputError(
                f"The allocation is {self.allocation:g}. It is the number of subjects in the second group "
                f"for each in the first: choose one from {1 / _MAX_ALLOCATION} to {_MAX_ALLOCATION:,}."
            )
        if not 1 < self.evidence < math.inf:
            raise InputError(
                f"The evidence wanted is {self.evidence:g}. It is a Bayes factor: choose one above 1, such "
                "as 3 for moderate evidence or 10 for strong."
            )
        if not 1 < self.threshold < math.inf:
            raise InputError(
                f"The threshold is {self.threshold:g}. Choose a ratio above 1, such as 1.5. It counts both "
                "ways, so 1.25 also stands for 0.8."
            )
        if bool(self.size) == (self.power is not None):
            raise InputError(
                "Give either the size of the groups (--size), to find the chance of evidence, or the chance "
                "that you want (--power), to find the size."
            )
        if self.power is None:
            self._check_size()
        else:
            self._check_power(self.power)

    @property
    def ratio_link(self) -> Link:
        """The link whose ratio the threshold is on. One that has no ratio uses the risk ratio."""
        return LINKS[self.link if LINKS[self.link].ratio else "log"]

    @property
    def largest_first(self) -> int:
        return int(MAX_SIZE / max(self.second_per_first, 1))

    @property
    def second_per_first(self) -> float:
        return self.size[1] / self.size[0] if len(self.size) == 2 else self.allocation

    def sizes(self, first: int) -> tuple[int, int]:
        """Both groups, in the proposed proportion."""
        return first, math.ceil(round(first * self.second_per_first, 6))

    def _check_risks(self) -> None:
        if len(self.risks) != 2:
            raise InputError("Give two risks, one for each group, as in --risks 0.3 0.15.")
        for risk in self.risks:
            if not 0 < risk < 1:
                example = f"{risk:g}% as {risk / 100:g}" if 1 <= risk < 100 else "15% as 0.15"
                raise InputError(
                    f"A risk is {risk:g}. Choose risks between 0 and 1, both excluded: write {example}."
                )

    def _check_size(self) -> None:
        if len(self.size) > 2:
            raise InputError("Give one size for both groups, or one for each, as in --size 200 400.")
        if len(self.size) == 2 and self.allocation != 1:
            raise InputError("Both sizes and an allocation were given. Leave out the allocation or one size.")
        for size in self.size if min(self.size) < 1 else self.sizes(self.size[0]):
            if not 1 <= size <= MAX_SIZE:
                raise InputError(f"A group has {size:,} subjects. Choose a size from 1 to {MAX_SIZE:,}.")

    def _check_power(self, power: float) -> None:
        if not 0.01 <= power <= 0.999:
            raise InputError(f"The power is {power:g}. Choose one from 0.01 to 0.999: write 80% as 0.8.")
        if self.risks[0] == self.risks[1]:
            raise InputError(
                "The two risks are equal, so there is no effect for any size to show. Give the risks that "
                "you expect, or give a size (--size) to see the chance of ruling out an effect."
            )
