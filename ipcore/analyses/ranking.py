"""Posterior probabilities and ranks of rival models, with their Monte Carlo errors.

The errors of the log Bayes factors are propagated by simulation. Unlike the delta method, this stays accurate
when they are wide or correlated.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ipcore.core.arrays import Floats

SIMULATIONS = 1000


def antithetic_normals(count: int, rng: np.random.Generator) -> Floats:
    """Return `SIMULATIONS` × `count` standard normal values, in antithetic pairs so that their mean is 0."""
    half = rng.standard_normal((SIMULATIONS // 2, count))
    return np.vstack([half, -half])


def never_certain(probability: float) -> float:
    """Clip a probability to lie strictly between 0 and 1."""
    return min(max(float(probability), sys.float_info.min), math.nextafter(1, 0))


@dataclass(frozen=True, eq=False)
class Ranking:
    """The posterior probabilities of rival models, and simulations of their Monte Carlo error."""

    probabilities: Floats
    simulations: Floats  # simulations × models: the probabilities as other seeds might have given them

    @classmethod
    def of(cls, log_weights: Floats, deviations: Floats) -> "Ranking":
        """Return the ranking with P(model m) = exp(wₘ) / Σⱼ exp(wⱼ).

        `log_weights` holds w, each model's log Bayes factor plus its log prior probability. `deviations`
        (simulations × models) holds simulated errors of w.
        """
        return cls(special.softmax(log_weights), special.softmax(log_weights + deviations, axis=1))

    def errors(self, members: Floats | None = None) -> Floats:
        """Return the root mean square error of each model's probability.

        Given `members`, a models × sets matrix of 0 and 1, return the error of each set's total probability.
        """
        shifts = self.simulations - self.probabilities
        shifts = shifts if members is None else np.einsum("sm,mt->st", shifts, members)
        return np.sqrt(np.square(shifts).mean(axis=0))

    def ranks(self) -> list[tuple[int, int]]:
        """Return each model's best and worst rank, as a 95% range over the simulations.

        Tied models each get the whole range of the ranks that they share.
        """
        best, last = (stats.rankdata(-self.simulations, method, axis=1) for method in ("min", "max"))
        ends = (np.quantile(r, q, axis=0, method="nearest") for r, q in ((best, 0.025), (last, 0.975)))
        return [(int(first), int(second)) for first, second in zip(*ends, strict=True)]
