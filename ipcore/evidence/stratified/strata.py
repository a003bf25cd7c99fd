"""The table as strata × arms, and the chances of the alternative's bases."""

from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import kappa_table, noise_table
from ipcore.chain.pair import Pair
from ipcore.glm.links import Link

_TIMES = 12  # classes of the time at which a basis is complete


@dataclass(frozen=True, eq=False)
class Strata:
    """An arm that a stratum lacks has no subjects."""

    link: Link
    cell: tuple[Ints, Ints]  # the stratum and arm of each pattern
    events: Floats
    totals: Floats
    contrast: Floats  # η of the second arm less that of the first, for β = 1
    sizes: Ints  # N of the first arm, of the second, and of the stratum under the null model
    noise: Floats  # the tables of each arm's N, at 2 × stratum + arm
    kappa: Floats
    pivot_chance: Floats  # times × strata, adding up to 1
    arm_chance: Floats  # times × strata × arms: the arm in the basis, if the stratum is not the pivot

    @classmethod
    def of(cls, pair: Pair) -> "Strata":
        _, first, stratum = np.unique(pair.null.design, axis=0, return_index=True, return_inverse=True)
        cell = stratum, (np.arange(len(stratum)) != first[stratum]).astype(np.int64)
        events, totals = np.zeros((2, len(first), 2))
        events[cell], totals[cell] = pair.events, pair.totals
        sizes = np.ones((len(first), 3), np.int64)
        sizes[cell], sizes[:, 2] = pair.alternative.repeats, pair.null.repeats[first]
        differences = np.zeros((len(first), pair.alternative.design.shape[1]))
        np.add.at(differences, stratum, pair.alternative.design - pair.alternative.design[first[stratum]])
        contrast = differences[:, np.abs(differences).max(axis=0).argmax()]
        noise, kappa = (
            np.stack([table(int(size)) for size in sizes[:, :2].ravel()])
            for table in (noise_table, kappa_table)
        )
        contrast = contrast / np.abs(contrast).max()
        return cls(pair.null.link, cell, events, totals, contrast, sizes, noise, kappa, *_chances(totals))

    def __len__(self) -> int:
        return len(self.totals)

    def offsets(self, beta: Floats) -> Floats:
        """Strata × values of β × arms: η of the other arm, less that of this one."""
        return self.contrast[:, None, None] * beta[:, None] * [1, -1]


def _chances(totals: Floats) -> tuple[Floats, Floats]:
    """Let subjects arrive at random, each at rate 1. The pivot is the first stratum to show both arms.

    Given the time at which it does, the other strata show their arms independently.
    """
    rate, other, both = totals, totals[:, ::-1], totals.sum(axis=1, keepdims=True)
    t = np.geomspace(1e-4 / both.sum(), 12 / totals.min(axis=1).sum(), 600)[:, None, None]
    alone = np.maximum(np.exp(-other * t) - other / both * np.exp(-both * t), 0)
    waiting = alone.sum(axis=2)
    hazard = (other * np.exp(-other * t) * -np.expm1(-rate * t)).sum(axis=2) / waiting
    pivot = t[..., 0] * hazard * waiting.prod(axis=1, keepdims=True)
    pivot /= pivot.sum()
    mass = pivot.sum(axis=1)
    member = np.eye(_TIMES)[np.minimum(_TIMES * np.cumsum(mass), _TIMES - 1).astype(int)]
    arms = np.einsum("tc,t,tse->cse", member, mass, alone / waiting[..., None])
    return np.einsum("tc,ts->cs", member, pivot), arms / arms.sum(axis=2, keepdims=True)
