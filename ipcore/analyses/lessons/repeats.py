"""The lesson's 2×2 study, repeated many times with its effect and without it.

Each figure is a sum over the tables that the study may give, as in `analyses/plan.py`. Nothing is simulated.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.analyses.lessons.groups import GroupsLesson, p_values
from ipcore.analyses.two_groups import TwoGroups, likely_outcomes
from ipcore.core.arrays import Floats
from ipcore.evidence.odds import log_odds

BINS = 20  # of equal width from 0 to 1, so that the first holds the p-values below 0.05
_MAX_TABLES = 400_000  # few enough to follow a slider


@dataclass(frozen=True, eq=False)
class Repeats:
    """How the results of a study vary at given true risks. Every figure is a share of the repeats."""

    p_values: Floats  # in each of the `BINS`
    probabilities: Floats  # P(H1 | data), in the same bins
    just_significant: float  # 0.01 ≤ p < 0.05

    @property
    def significant(self) -> float:
        """The share with p < 0.05."""
        return float(self.p_values[0])

    @property
    def effect_probable(self) -> float:
        """The share with P(H1 | data) of at least 0.5."""
        return float(self.probabilities[BINS // 2 :].sum())


@dataclass(frozen=True, eq=False)
class Repeated:
    """The repeats of a study with its effect and without it, and the prior probability of the effect."""

    if_effect: Repeats | None  # None if the two risks are equal
    if_none: Repeats  # both groups have the risk of the unexposed
    prior_probability: float

    @property
    def false_among_significant(self) -> float | None:
        """P(no effect | p < 0.05), or None if there is no effect to compare with or no such result."""
        if self.if_effect is None:
            return None
        return self._false_share(self.if_effect.significant, self.if_none.significant)

    @property
    def false_among_just_significant(self) -> float | None:
        """P(no effect | 0.01 ≤ p < 0.05), or None in the same cases."""
        if self.if_effect is None:
            return None
        return self._false_share(self.if_effect.just_significant, self.if_none.just_significant)

    def _false_share(self, if_effect: float, if_none: float) -> float | None:
        """Return P(no effect | a finding) by Bayes' theorem, from the finding's chance in each case."""
        true, false = self.prior_probability * if_effect, (1 - self.prior_probability) * if_none
        return false / (true + false) if true + false else None


def repeated(lesson: GroupsLesson) -> Repeated:
    """Return what repeats of the lesson's study would find, if its risks were true and if they were equal."""
    exposed, unexposed = lesson.risks
    at = functools.partial(_repeats, lesson.size, lesson.training, lesson.prior_probability)
    if_effect = None if exposed == unexposed else at((exposed, unexposed))
    return Repeated(if_effect, at((unexposed, unexposed)), lesson.prior_probability)


@functools.lru_cache(maxsize=256)
def _repeats(size: int, training: str, prior: float, risks: tuple[float, float]) -> Repeats:
    events, weights = likely_outcomes((size, size), risks, _MAX_TABLES)
    chances, p = np.outer(*weights), p_values(events[0][:, None], events[1], size)
    log_factors = TwoGroups.of((size, size), events, training).log_bayes_factors()
    of_p, of_probability = (
        np.histogram(values, BINS, (0, 1), weights=chances)[0]
        for values in (p, special.expit(log_factors + log_odds(0.0, prior)))
    )
    return Repeats(of_p, of_probability, float(chances[(p >= 0.01) & (p < 0.05)].sum()))
