"""How near a chain is to the data, judged on a few patterns. It only steers, so it may be coarse."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.packed import combine
from ipcore.compiled import compiled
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
        """`function` takes patterns × values of η."""
        z = (2 * np.arange(_BINS) + 1) / _BINS - 1
        values = function(centre[:, None] + width[:, None] * z / (1 - np.abs(z)))
        return cls._make(np.ascontiguousarray(part, np.float32) for part in (design, centre, width, values))

    @classmethod
    def around(
        cls, design: Floats, link: Link, angles: Floats, widths: Floats, function: Callable[[Floats], Floats]
    ) -> "Probes":
        """The same, with the centres and widths on the arcsine scale."""
        centre = link.from_angle(angles.clip(1e-6, np.pi / 2 - 1e-6))
        stretch = np.pi / 2 * np.exp(link.log_jeffreys(centre))
        return cls.of(design, centre, np.minimum(widths / stretch, 1 + np.abs(centre)), function)


NO_PROBES = Probes.of(np.empty((0, 0)), np.empty(0), np.empty(0), np.negative)


@compiled
def probe_sums(probes: Probes, theta: Floats) -> Floats:
    """The sum of the functions, for groups × chains. Single precision lets eight chains go at once."""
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
