"""Splitting: chains near the data are copied and distant ones thinned, with weights that undo it.

The chains settle to π1 × V, where the guide V peaks at the data, and each carries the weight 1 / V.
"""

from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.arcsine import fold
from ipcore.chain.probes import NO_PROBES, Probes, probe_sums
from ipcore.compiled import compiled


class Guide(NamedTuple):
    log_v: Probes  # with none, the chains run free
    centre: Floats  # for each pattern, the angle that its noise leans towards
    precision: Floats  # 1 / the squared distance from it at which the leaning sets in


FREE = Guide(NO_PROBES, np.empty(0), np.empty(0))


@compiled
def lean(guide: Guide, row: int, angles: Floats, noise: Floats, uniforms: Floats, weights: Floats) -> None:
    """Turn the sizes of the noise into new angles, favouring the sign that leads towards the data."""
    centre, precision = guide.centre[row], guide.precision[row]
    for chain in range(len(angles)):
        up, down = fold(angles[chain] + noise[chain]), fold(angles[chain] - noise[chain])
        far_up, far_down = 1 + precision * (up - centre) ** 2, 1 + precision * (down - centre) ** 2
        chance = far_down / (far_up + far_down)
        rises = uniforms[chain] < chance
        noise[chain] = up if rises else down
        weights[chain] *= 0.5 / (chance if rises else 1 - chance)


@compiled
def resample(guide: Guide, theta: Floats, log_weight: Floats, uniform: float) -> tuple[Floats, Floats, float]:
    """Systematic resampling by weight × V. Returns θ, the log weights, and log mean(weight × V)."""
    groups, k, per_basis = theta.shape
    log_v, mass, total = probe_sums(guide.log_v, theta), np.empty((groups, per_basis)), 0.0
    for group in range(groups):
        for chain in range(per_basis):
            total += np.exp(log_v[group, chain] + log_weight[group, chain])
            mass[group, chain] = total
    size = groups * per_basis
    new_theta, new_weight = np.empty_like(theta), np.empty_like(log_weight)
    child, to_group, to_chain, spacing = 0, 0, 0, total / size
    for group in range(groups):
        for chain in range(per_basis):
            last = group == groups - 1 and chain == per_basis - 1
            while child < size and (last or (child + uniform) * spacing <= mass[group, chain]):
                for j in range(k):
                    new_theta[to_group, j, to_chain] = theta[group, j, chain]
                new_weight[to_group, to_chain] = -log_v[group, chain]
                # Copies go to different groups, so that they meet different bases.
                child, to_group = child + 1, to_group + 1
                if to_group == groups:
                    to_group, to_chain = 0, to_chain + 1
    return new_theta, new_weight, np.log(spacing)
