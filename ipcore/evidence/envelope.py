"""A density on a bounded link's region that covers the posteriors of training samples like the data.

Any slopes are valid if the intercept is low enough. So θ is written as its slopes and the log of its gap, by
which its highest log risk falls short of 0. Those coordinates have no bounds, and a Student t fits them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.chain.packed import highest_eta
from ipcore.evidence.importance import StudentT

_FREEDOM = 5  # tails heavier than any training sample's posterior has
_FITTED_TO = 512  # draws
_DRAWS_EACH = 20  # times the square of the coefficients; 1% to 15% of them carry a training sample's sum
_RESERVE = 10  # times as many draws


class RegionSample(NamedTuple):
    """Draws of θ inside the region, from a density that is known. They serve for any training sample."""

    theta: Floats  # coefficients × draws
    log_density: Floats

    def first(self, count: int) -> "RegionSample":
        return RegionSample(self.theta[:, :count].copy(), self.log_density[:count])


@dataclass(frozen=True, eq=False)
class Envelope:
    constraints: Floats  # the first column, of the intercept, holds ones
    density: StudentT
    reserve: RegionSample  # for the one training sample in fifty that a fresh sample cannot measure

    @classmethod
    def of(cls, chain: Chain, which: int, posterior: Floats, rng: np.random.Generator) -> "Envelope":
        model = chain.models[which]
        alone = replace(chain, models=(model, model))
        drawn = (
            next(alone.run(alone.start_at(posterior, _FITTED_TO, 1, rng), 1, rng))
            .traces[1]
            .theta[..., 0]
            .T.copy()
        )
        drawn[0] = np.log(np.maximum(-highest_eta(model.constraints, drawn), 1e-12))
        rough = StudentT(np.median(drawn, axis=1), np.diag(drawn.std(axis=1)), _FREEDOM)
        even = np.full(_FITTED_TO, 1 / _FITTED_TO)
        density = rough.fitted(drawn, even).fitted(drawn, even)
        return cls(model.constraints, density, _sample(model.constraints, density, _RESERVE, rng))

    @property
    def cost(self) -> float:
        return _DRAWS_EACH * self.constraints.size * self.constraints.shape[1] ** 2 / 5

    def samples(self, rng: np.random.Generator) -> tuple[RegionSample, RegionSample]:
        """A fresh sample, and the reserve."""
        return _sample(self.constraints, self.density, 1, rng), self.reserve


def _sample(constraints: Floats, density: StudentT, times: int, rng: np.random.Generator) -> RegionSample:
    theta = density.draw(times * _DRAWS_EACH * constraints.shape[1] ** 2, rng)
    log_density = density.log_density(theta) - theta[0]
    log_gap, theta[0] = theta[0].copy(), 0
    theta[0] = -np.exp(np.minimum(log_gap, 30)) - highest_eta(constraints, theta)
    return RegionSample(theta, log_density)
