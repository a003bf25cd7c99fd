"""The lesson on a 2×2 table: the p-value and the Bayes factor for two groups of equal size.

Nothing is simulated, so the figures are quick enough to follow a slider.
"""

import functools
import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.chain.pair import Model, Pair
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats, Ints
from ipcore.core.runs import finish
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.record import Evidence
from ipcore.glm.links import link_named

_REACH = 4.5  # how far `Groups.splits` goes from an even split, in standard deviations under H0

RISKS, SIZE = (0.31, 0.17), 100  # the default table, which has p = 0.020
SIZES = (10, 20, 30, 50, 70, 100, 200, 300, 500, 700, 1000, 2000, 3000, 5000, 10_000, 30_000, 100_000)


@dataclass(frozen=True)
class Groups:
    """A 2×2 table: the events among the exposed and among the unexposed, with `size` subjects in each."""

    exposed: int
    unexposed: int
    size: int
    training: str = "repeats"

    @classmethod
    def at(cls, risks: tuple[float, float], size: int, training: str) -> "Groups":
        """Return the table whose counts are nearest to these risks.

        Halves round up, despite rounding error.
        """
        exposed, unexposed = (math.floor(risk * size + 0.5 + 1e-9) for risk in risks)
        return cls(exposed, unexposed, size, training)

    @property
    def cells(self) -> Floats:
        """The 2 × 2 counts. The rows are exposed and unexposed, and the columns events and non-events."""
        return np.array([[events, self.size - events] for events in (self.exposed, self.unexposed)], float)

    @property
    def difference(self) -> float:
        """The risk difference, exposed minus unexposed."""
        return (self.exposed - self.unexposed) / self.size

    @property
    def evidence(self) -> Evidence:
        """The Bayes factor for a difference in risk, under integral priors with this training rule."""
        return _evidence(*sorted((self.exposed, self.unexposed)), self.size, self.training)

    @property
    def p_value(self) -> float:
        """The p-value of the likelihood-ratio test of equal risks."""
        return max(float(p_values(self.exposed, self.unexposed, self.size)), sys.float_info.min)

    @property
    def log_odds_ratio(self) -> tuple[float, float, float] | None:
        """The log odds ratio and the ends of its 95% Wald interval, or None if a cell is zero."""
        if not self.cells.all():
            return None
        centre = float(np.log(self.cells).ravel() @ [1, -1, -1, 1])
        reach = float(special.ndtri(0.975) * np.sqrt((1 / self.cells).sum()))
        return centre, centre - reach, centre + reach

    def splits(self) -> list["Groups"]:
        """Return tables with the same total of events, divided between the groups in different ways.

        They cover the range that is likely under H0, and extend a little beyond this table.
        """
        events = self.exposed + self.unexposed
        spread = math.sqrt(events * (1 - events / (2 * self.size)) / 4)
        own = abs(self.exposed - events / 2)
        gaps = np.concatenate([np.linspace(0, _REACH * spread + 1, 19), own * np.array([0.5, 1, 1.15])])
        larger = np.minimum(np.ceil(events / 2 + gaps), min(events, self.size)).astype(int).tolist()
        counts = sorted({*larger, *(events - count for count in larger)})
        return [Groups(count, events - count, self.size, self.training) for count in counts]

    @property
    def log_chances(self) -> tuple[float, float]:
        """The log probabilities of this table under H0 and under H1.

        Both omit one constant, which is the same for all tables with this total of events.
        """
        null = -float(special.gammaln(self.cells + 1).sum())
        return null, null + self.evidence.log_bayes_factor


def p_values(exposed: Ints | int, unexposed: Ints | int, size: int) -> Floats:
    """Return the likelihood-ratio p-values for these numbers of events, which are broadcast together."""
    mean = (exposed + unexposed) / 2
    first, second = (
        special.rel_entr(events, mean) + special.rel_entr(size - events, size - mean)
        for events in (exposed, unexposed)
    )
    # The deviance is twice their sum, and P(χ² > 2x) = erfc(√x) on one degree of freedom.
    return special.erfc(np.sqrt(np.maximum(first + second, 0)))


@functools.lru_cache(maxsize=4096)
def _evidence(fewer: int, more: int, size: int, training: str) -> Evidence:
    """Return the Bayes factor for two groups of `size` subjects, with `fewer` and `more` events."""
    link, totals = link_named("logit"), np.array([size, size])
    pooled, apart = (np.ones_like(totals),) * 2 if training == "minimal" else (2 * totals, totals)
    null = Model(np.ones((2, 1)), link, pooled)
    alternative = Model(np.array([[1.0, 0.0], [1.0, 1.0]]), link, apart)
    return finish(
        estimate_bayes_factor(Pair(null, alternative, np.array([fewer, more]), totals), Effort(draws=0), 0)
    )


@dataclass(frozen=True, eq=False)
class GroupsLesson:
    """The settings of the lesson on a 2×2 table, from which its tables follow."""

    risks: tuple[float, float]  # of the exposed, and of the unexposed
    size: int
    prior_probability: float = 0.5
    training: str = "repeats"

    @property
    def groups(self) -> Groups:
        return Groups.at(self.risks, self.size, self.training)

    @property
    def growth(self) -> list[Groups]:
        """The tables that have the same risks at each of a range of sizes."""
        return [Groups.at(self.risks, size, self.training) for size in sorted({*SIZES, self.size})]
