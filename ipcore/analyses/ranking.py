"""The probabilities and ranks of rival models, with the Monte Carlo error carried through by simulation.

Simulation stays right where the errors are wide or correlated, which the delta method does not.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ipcore.core.arrays import Floats

SCENARIOS = 1000


def shocks(count: int, rng: np.random.Generator) -> Floats:
    """Scenarios × count standard normal values, in opposite pairs so that they lean neither way."""
    half = rng.standard_normal((SCENARIOS // 2, count))
    return np.vstack([half, -half])


def never_certain(probability: float) -> float:
    return min(max(float(probability), sys.float_info.min), math.nextafter(1, 0))


@dataclass(frozen=True, eq=False)
class Ranking:
    probabilities: Floats
    scenarios: Floats  # scenarios × models: the probabilities as other seeds might have given them

    @classmethod
    def of(cls, log_weights: Floats, deviations: Floats) -> "Ranking":
        """`deviations` holds scenarios × models draws of the errors in `log_weights`."""
        return cls(special.softmax(log_weights), special.softmax(log_weights + deviations, axis=1))

    def errors(self, members: Floats | None = None) -> Floats:
        """The error of each model's probability, or of each sum that the columns of `members` mark."""
        shifts = self.scenarios - self.probabilities
        shifts = shifts if members is None else np.einsum("sm,mt->st", shifts, members)
        return np.sqrt(np.square(shifts).mean(axis=0))

    def ranks(self) -> list[tuple[int, int]]:
        """The best and the worst rank of each model, over 95% of the scenarios. Equals share their ranks."""
        best, last = (stats.rankdata(-self.scenarios, method, axis=1) for method in ("min", "max"))
        ends = (np.quantile(r, q, axis=0, method="nearest") for r, q in ((best, 0.025), (last, 0.975)))
        return [(int(first), int(second)) for first, second in zip(*ends, strict=True)]
