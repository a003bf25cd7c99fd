"""Guiding the chains towards the data, by splitting.

Chains near the data are copied and distant ones are dropped. They settle to π1 × V, where the guide V peaks
at the data, and each carries the weight 1 / V that undoes it. V is judged on a few patterns, the *probes*. It
only steers, so it may be coarse.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import fold
from ipcore.chain.packed import combine
from ipcore.core.arrays import Floats
from ipcore.core.compiled import compiled
from ipcore.glm.links import Link

_BINS = 256  # a power of two


class Probes(NamedTuple):
    """A function of η for each of some patterns, in bins that are narrow near a centre and widen from it."""

    design: Floats
    centre: Floats
    width: Floats  # half of the bins lie within this of the centre
    values: Floats  # patterns × bins

    @classmethod
    def of(
        cls, design: Floats, centre: Floats, width: Floats, function: Callable[[Floats], Floats]
    ) -> "Probes":
        """Tabulate `function`, which takes an array of patterns × values of η."""
        z = (2 * np.arange(_BINS) + 1) / _BINS - 1
        values = function(centre[:, None] + width[:, None] * z / (1 - np.abs(z)))
        return cls._make(np.ascontiguousarray(part, np.float32) for part in (design, centre, width, values))

    @classmethod
    def around(
        cls, design: Floats, link: Link, angles: Floats, widths: Floats, function: Callable[[Floats], Floats]
    ) -> "Probes":
        """Like `of`, with each pattern's centre and width given on the arcsine scale."""
        centre = link.from_angle(angles.clip(1e-6, np.pi / 2 - 1e-6))
        stretch = np.pi / 2 * np.exp(link.log_jeffreys(centre))
        return cls.of(design, centre, np.minimum(widths / stretch, 1 + np.abs(centre)), function)


NO_PROBES = Probes.of(np.empty((0, 0)), np.empty(0), np.empty(0), np.negative)


@compiled
def probe_sums(probes: Probes, theta: Floats) -> Floats:
    """For θ of groups × coefficients × chains, the sum over the probes of their functions: groups × chains.

    Single precision lets eight chains go at once.
    """
    groups, k, chains = theta.shape
    design, values, half = probes.design, probes.values, np.float32(_BINS / 2 - 1e-3)
    sums, single = np.zeros((groups, chains)), np.empty((k, chains), np.float32)
    eta, bins = np.empty(chains, np.float32), np.empty(chains, np.uint32)
    for group in range(groups):
        for j in range(k):
            for chain in range(chains):
                single[j, chain] = theta[group, j, chain]
        for i in range(len(design)):
            combine(design, i, single, eta)
            centre, width = probes.centre[i], probes.width[i]
            for chain in range(chains):
                gap = eta[chain] - centre
                bins[chain] = np.int32(half + half * gap / (width + abs(gap))) & (_BINS - 1)
            for chain in range(chains):
                sums[group, chain] += values[i, bins[chain]]
    return sums


class Guide(NamedTuple):
    """The function V that chains are resampled by, and the angles towards which their noise is tilted."""

    log_v: Probes  # with none, the chains run free
    centre: Floats  # for each pattern, the angle that its noise leans towards
    precision: Floats  # 1 / the squared distance from it at which the leaning sets in


FREE = Guide(NO_PROBES, np.empty(0), np.empty(0))


@compiled
def lean(guide: Guide, row: int, angles: Floats, noise: Floats, uniforms: Floats, weights: Floats) -> None:
    """Give each chain's noise on one row a sign, favouring that which leads towards the data.

    `noise` comes in as |ε| and goes out as the new angle. `weights` is multiplied by the factor that undoes
    the preference.
    """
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
    """Resample the chains systematically, in proportion to weight × V.

    Returns the new θ, their log weights, and the log of the mean of weight × V.
    """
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
