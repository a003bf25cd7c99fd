"""A guard for the importance density: the Jeffreys posteriors of several bases, mixed.

Where the data are separated the posterior runs out along ridges, on each of which a few rows keep a middling
risk. No single t covers them all, and under the Cauchit link they hold much of the mass.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ipcore.arrays import Floats, Ints
from ipcore.evidence.likelihood import Likelihood, product
from ipcore.evidence.weights import log_sum_rows
from ipcore.glm.links import Link

_LOOSE = 2.5  # the width, in log odds, of a pattern's central 68%


def has_ridges(likelihood: Likelihood, posterior: Floats) -> bool:
    """Whether the loose patterns point in more directions than one basis can hold."""
    link, design = likelihood.link, likelihood.design
    eta = product(design, posterior[:, : max(16, 200_000 // len(design))])
    low, high = np.quantile(link.log_p(eta) - link.log_q(eta), [0.16, 0.84], axis=1)
    loose = high - low > _LOOSE
    firm = design[~loose]
    free = linalg.null_space(product(firm.T, firm), rcond=1e-10)
    images = product(design[loose], free)
    images = images[np.linalg.norm(images, axis=1) > 1e-6]
    directions = images / np.einsum("pj,j->p", images, np.sqrt(np.arange(2, 2 + free.shape[1])))[:, None]
    return len(np.unique(directions.round(4), axis=0)) > free.shape[1]


@dataclass(frozen=True, eq=False)
class Ridges:
    link: Link
    design: Floats  # the rows that some basis uses
    shapes: Floats  # 2 × rows: of their beta posteriors
    bases: Ints  # of rows of `design`

    @classmethod
    def of(cls, likelihood: Likelihood, rows: Ints) -> "Ridges":
        bases = np.unique(np.sort(likelihood.group[rows], axis=1), axis=0)
        used, position = np.unique(bases, return_inverse=True)
        events = likelihood.events[used]
        shapes = np.stack([events, likelihood.totals[used] - events]) + 0.5
        return cls(likelihood.link, likelihood.design[used], shapes, position.reshape(bases.shape))

    @property
    def cost(self) -> float:
        return 40.0 * len(self.design) + 2 * self.bases.size

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.integers(len(self.bases), size=count)
        gammas = rng.standard_gamma(self.shapes[:, self.bases[chosen]]) + 1e-30
        eta = self.link.eta(*(gammas / gammas.sum(axis=0)))
        return np.einsum("nki,ni->kn", np.linalg.inv(self.design[self.bases])[chosen], eta)

    def log_density(self, theta: Floats) -> Floats:
        link, eta, (a, b) = self.link, product(self.design, theta), self.shapes[..., None]
        rows = (
            (a - 1) * link.log_p(eta) + (b - 1) * link.log_q(eta) + link.log_slope(eta) - special.betaln(a, b)
        )
        log_dets = np.linalg.slogdet(self.design[self.bases])[1] - np.log(len(self.bases))
        return log_sum_rows(log_dets[:, None] + sum(rows[row] for row in self.bases.T))
