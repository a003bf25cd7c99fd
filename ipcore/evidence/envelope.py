"""A density on a bounded link's region that covers the posteriors of training samples like the data.

Any slopes are valid if the intercept is low enough. So θ is written as its slopes and the log of its gap, by
which its highest log risk falls short of 0. Those coordinates have no bounds, and a Student t fits them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.arcsine import chance_tables
from ipcore.chain.chain import Chain
from ipcore.chain.log_link import RegionSample
from ipcore.evidence.importance import StudentT
from ipcore.evidence.likelihood import product
from ipcore.glm.links import Link

_FREEDOM = 5  # tails heavier than any training sample's posterior has
_FITTED_TO = 512  # draws
_DRAWS_EACH = 20  # times the square of the coefficients; 1% to 15% of them carry a training sample's sum
ALLOWANCE = 0.02  # for the reciprocal of a noisy c(z), which is too large in both models but not equally


@dataclass(frozen=True, eq=False)
class Envelope:
    constraints: Floats  # the first column, of the intercept, holds ones
    link: Link
    density: StudentT

    @classmethod
    def of(cls, chain: Chain, which: int, posterior: Floats, rng: np.random.Generator) -> "Envelope":
        model, link = chain.models[which], chain.pair.models[which].link
        alone = replace(chain, models=(model, model))
        drawn = (
            next(alone.run(alone.start_at(posterior, _FITTED_TO, 1, rng), 1, rng))
            .traces[1]
            .theta[..., 0]
            .T.copy()
        )
        drawn[0] = np.log(np.maximum(-product(model.constraints, drawn).max(axis=0), 1e-12))
        rough = StudentT(np.median(drawn, axis=1), np.diag(drawn.std(axis=1)), _FREEDOM)
        even = np.full(_FITTED_TO, 1 / _FITTED_TO)
        return cls(model.constraints, link, rough.fitted(drawn, even).fitted(drawn, even))

    @property
    def cost(self) -> float:
        return _DRAWS_EACH * self.constraints.size * self.constraints.shape[1] ** 2 / 2

    def sample(self, rng: np.random.Generator) -> RegionSample:
        theta = self.density.draw(_DRAWS_EACH * self.constraints.shape[1] ** 2, rng)
        log_density = self.density.log_density(theta) - theta[0]
        theta[0] = -np.exp(np.minimum(theta[0], 30)) - product(self.constraints[:, 1:], theta[1:]).max(axis=0)
        return RegionSample(theta, log_density, chance_tables(self.link)[1])
