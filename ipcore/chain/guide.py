"""Splitting: chains near the data are copied and distant ones thinned, with weights that undo it.

The chains settle to π1 × V, where the guide V peaks at the data, and each carries the weight 1 / V.
"""

from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.arcsine import at_eta
from ipcore.chain.packed import combine
from ipcore.compiled import compiled


class Guide(NamedTuple):
    """V = Π (1 + precision · (u - centre)²) ^ -power, over the angles of a few patterns.

    It is a product, and its tails are heavy, because one small training sample can bring a chain
    that is far off in a single direction straight back to the data.
    """

    design: Floats  # the model's rows for those patterns; with none, the chains run free
    angle: Floats  # its table of u(η)
    centre: Floats
    precision: Floats
    power: float


FREE = Guide(np.empty((0, 0)), np.empty((0, 0, 0)), np.empty(0), np.empty(0), 0.0)


@compiled
def resample(guide: Guide, theta: Floats, log_weight: Floats, uniform: float) -> tuple[Floats, Floats, float]:
    """Systematic resampling by weight × V. Returns θ, the log weights, and log mean(weight × V)."""
    groups, k, per_basis = theta.shape
    design, angle = guide.design, guide.angle
    log_guide, mass, eta = np.ones((groups, per_basis)), np.empty((groups, per_basis)), np.empty(per_basis)
    total = 0.0
    for group in range(groups):
        for i in range(len(design)):
            combine(design, i, theta[group], eta)
            centre, precision = guide.centre[i], guide.precision[i]
            for chain in range(per_basis):
                log_guide[group, chain] *= 1 + precision * (at_eta(angle, eta[chain]) - centre) ** 2
        for chain in range(per_basis):
            log_guide[group, chain] = -guide.power * np.log(log_guide[group, chain])
            total += np.exp(log_guide[group, chain] + log_weight[group, chain])
            mass[group, chain] = total
    size = groups * per_basis
    new_theta, new_weight = np.empty_like(theta), np.empty_like(log_weight)
    child = 0
    for group in range(groups):
        for chain in range(per_basis):
            while child < size and (child + uniform) / size <= mass[group, chain] / total:
                # Copies go to different groups, so that they meet different bases.
                for j in range(k):
                    new_theta[child % groups, j, child // groups] = theta[group, j, chain]
                new_weight[child % groups, child // groups] = -log_guide[group, chain]
                child += 1
    return new_theta, new_weight, np.log(total / size)
