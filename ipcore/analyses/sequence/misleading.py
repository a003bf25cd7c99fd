"""How often repeated looks mislead when there is no effect, by simulation.

Under one fixed prior, the chance that a Bayes factor ever reaches k is at most 1/k. Integral priors change
with the sample size, so that bound is not guaranteed, and the chance has to be measured.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.two_groups import TwoGroups, pearson_significant
from ipcore.arrays import Ints, Mask

BAYES_FACTORS = (3, 10, 30)
STUDIES = 10_000  # so that each share has an error of at most 0.005


@dataclass(frozen=True)
class Share:
    """Of the simulated studies, those that met a criterion."""

    at_any_look: float
    at_last_look: float


@dataclass(frozen=True)
class Misleading:
    sizes: tuple[int, int]  # at the last look
    looks: int
    risk: float
    studies: int
    evidence: tuple[Share, ...]  # a Bayes factor of at least each of `BAYES_FACTORS`
    significance: Share  # p < 0.05

    def error(self, share: float) -> float:
        return (share * (1 - share) / self.studies) ** 0.5


def simulate(
    sizes: Ints, risk: float, training: str, seed: int | np.random.SeedSequence, studies: int = STUDIES
) -> Misleading:
    """Two groups with the same risk, looked at when they reach each row of `sizes`. None may be empty."""
    rng = np.random.default_rng(seed)
    recruited = np.diff(sizes, axis=0, prepend=0)
    events = np.zeros((2, studies), dtype=np.int64)
    found, significant = [], []
    for reached, new in zip(sizes.tolist(), recruited, strict=True):
        events += rng.binomial(new[:, None], risk, events.shape)
        found.append(TwoGroups.of(reached, list(events), training).paired_log_bayes_factors())
        significant.append(pearson_significant(reached, *events))
    evidence = tuple(_share(np.array(found) >= np.log(bar)) for bar in BAYES_FACTORS)
    first, second = sizes[-1].tolist()
    return Misleading((first, second), len(sizes), risk, studies, evidence, _share(np.array(significant)))


def _share(met: Mask) -> Share:
    return Share(float(met.any(axis=0).mean()), float(met[-1].mean()))
