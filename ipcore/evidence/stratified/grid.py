"""The table as strata × arms, and the chain's half steps as matrices on a grid of angles for each stratum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ipcore.chain.arcsine import RIGHT_ANGLE, add_noise, kappa, kappa_table, noise_table, transfer
from ipcore.chain.pair import Pair
from ipcore.core.arrays import Floats, Ints
from ipcore.core.compiled import compiled
from ipcore.glm.links import Link

_TIMES = 12  # classes of the time at which a basis is complete
SMALLEST_ANGLE = 1e-15
_GROWTH = 0.16  # an interval's width, over its distance from the data or from a risk of 0 or 1
_CORE = 2.5  # added to that distance, in units of 1 / √N
_FEWEST_INTERVALS = 32
_BETA_STEP = 0.33  # in arcsinh β
_LARGEST_BETA = 1000  # only the Cauchit link gets this far
_SOURCES = 16  # quadrature nodes for the pivot's angle under the null model


@dataclass(frozen=True, eq=False)
class Strata:
    """The counts of a two-armed table by stratum, and the chances of the alternative's bases. A missing arm
    has no subjects.
    """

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
        """Group the patterns into strata (the distinct rows of H0's design), each with up to two arms."""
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
    """The chance that each stratum is the pivot, and that each arm of the others is in the basis.

    Let subjects arrive at random, each at rate 1. The pivot is the first stratum to show both arms. Given the
    time at which it does, the other strata show their arms independently. So both results are by classes of
    that time.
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


class Shifts(NamedTuple):
    """Sparse maps, strata × values of β × entries, from the arm in the null's basis to that in the other."""

    source: Ints  # an interval
    target: Ints  # arm × intervals + interval
    weight: Floats


@dataclass(frozen=True, eq=False)
class AngleGrid:
    """Intervals of the angle for each stratum, and the transition matrices between them."""

    edges: Floats  # strata × (intervals + 1)
    beta: Floats  # the values that β is rounded to
    null_noise: Floats  # strata × from × to
    arm_noise: Floats  # strata × (arm, from) × to
    shifts: Shifts
    pivot: Floats  # strata × values of β × from × to: a pivot's half step, jointly with β
    outcomes: Floats  # strata × from × 4 × values of β: the mass left by each arm's shift, then by each pivot

    @classmethod
    def of(cls, strata: Strata, centres: Floats) -> "AngleGrid":
        """The grid that is finest at the `centres`, which are strata × any number of angles."""
        edges = _edges(strata, centres)
        beta, bounds = _beta_values(strata, centres, edges)
        noise = np.array(
            [[_noise(int(n), row) for n in sizes] for sizes, row in zip(strata.sizes, edges, strict=True)]
        )
        shifts, pivot = _shifts(strata, edges, beta), _pivot(strata, edges, beta, bounds)
        count, size = len(strata), edges.shape[1] - 1
        outcomes = np.zeros((count, size, 4, len(beta)), np.float32)
        where = np.arange(count)[:, None, None], shifts.source, shifts.target // size
        np.add.at(outcomes, (*where, np.arange(len(beta))[:, None]), shifts.weight)
        outcomes[:, :, 2:] = pivot.sum(axis=4).transpose(0, 3, 2, 1)
        noise = noise.astype(np.float32)
        arm_noise = noise[:, :2].reshape(count, -1, size)
        return cls(edges, beta, noise[:, 2], arm_noise, shifts, pivot.sum(axis=2), outcomes)

    @property
    def size(self) -> int:
        return self.edges.shape[1] - 1


def shifted(strata: Strata, angles: Floats, offsets: Floats) -> Floats:
    """The angles after their η have been moved by `offsets`."""
    link = strata.link
    return link.angle(link.from_angle(np.maximum(angles, SMALLEST_ANGLE)) + offsets)


def _edges(strata: Strata, centres: Floats) -> Floats:
    """The edges of each stratum's intervals of the angle: strata × (intervals + 1).

    The intervals are narrowest at the stratum's `centres` and at both ends, and widen with the distance from
    them.
    """
    u = RIGHT_ANGLE * np.sin(np.linspace(0, RIGHT_ANGLE, 2001)) ** 2
    distance = (
        np.abs(u - centres[..., None]).min(axis=1) + _CORE / np.sqrt(strata.totals.sum(axis=1))[:, None]
    )
    from_ends = 2 * np.minimum(u, RIGHT_ANGLE - u) + _CORE / np.sqrt(strata.totals.sum(axis=1))[:, None]
    steps = np.diff(u) / np.minimum(distance, from_ends)[:, 1:]
    counts = np.column_stack([np.zeros(len(strata)), np.cumsum(steps, axis=1)]) / _GROWTH
    size = max(_FEWEST_INTERVALS, 8 * round(counts.max() / 8))
    return np.array([np.interp(np.linspace(0, row[-1], size + 1), row, u) for row in counts])


def _beta_values(strata: Strata, centres: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Values that are close near 0 and spread out geometrically, and the bounds between them."""
    link, both = strata.link, strata.contrast != 0
    u = np.maximum(centres.max(axis=1), RIGHT_ANGLE / 2)
    spread = link.from_angle(u) - link.from_angle(u - 0.7 / np.sqrt(strata.totals.sum(axis=1)))
    scale = 2 * np.min(spread[both] / np.abs(strata.contrast[both]))
    largest = (
        min(-link.from_angle(edges[:, 1] / 4).min(), _LARGEST_BETA) / np.abs(strata.contrast[both]).min()
    )
    count = int(np.arcsinh(largest / scale) / _BETA_STEP) + 1
    points = scale * np.sinh(_BETA_STEP * np.arange(-count - 0.5, count + 1, 0.5))
    points[[0, -1]] *= 100
    return points[1::2], points[::2]


@lru_cache(maxsize=1024)
def _twice_integrated(size: int) -> tuple[Callable[[Floats], Floats], float]:
    """The density of the noise, integrated twice from 0; and once, over its positive half."""
    from scipy.interpolate import CubicSpline  # slow to import, and most tables never come here

    scale = 1 / np.sqrt(size)
    d = scale * np.sinh(np.linspace(0, np.arcsinh(RIGHT_ANGLE / scale), 120))
    density = CubicSpline(d, kappa(size, d) / np.pi)
    return density.antiderivative(2), float(density.integrate(0, RIGHT_ANGLE))


def _noise(size: int, edges: Floats) -> Floats:
    """The matrix of chances that a training sample takes an angle, uniform on one interval, into another."""
    curve, half = _twice_integrated(size)

    def corners(d: Floats) -> Floats:
        # The noise has period π, and is even.
        far = np.maximum(d - RIGHT_ANGLE, 0)
        return np.diff(np.diff(curve(d - 2 * far) + 2 * half * far, axis=0), axis=1)

    mass = np.maximum(corners(edges + edges[:, None]) - corners(np.abs(edges - edges[:, None])), 0)
    return mass / mass.sum(axis=1, keepdims=True)


def _shifts(strata: Strata, edges: Floats, beta: Floats) -> Shifts:
    """How each β moves a stratum's angle between the two bases: not at all if they hold the same arm, and
    else by β in η.
    """
    size, widths = edges.shape[1] - 1, np.diff(edges)
    moved = shifted(strata, edges[:, None, None], -strata.offsets(beta)[..., None])
    points = np.concatenate(np.broadcast_arrays(moved, edges[:, None, None]), axis=3)
    order = points.argsort(axis=3)
    source = np.cumsum(order <= size, axis=3)[..., :-1] - 1
    target = (np.arange(2 * size + 1) - 1 - source).clip(0, size - 1)
    overlap = np.diff(np.take_along_axis(points, order, axis=3)) * ((source >= 0) & (source < size))
    source = source.clip(0, size - 1)
    share = (strata.totals / strata.totals.sum(axis=1, keepdims=True))[:, None, :, None]
    other = share[:, :, ::-1] * overlap / np.take_along_axis(widths[:, None, None], source, axis=3)
    # Under a bounded link, the arm that neither basis holds must have a risk below 1 too.
    same = share * ((moved[..., -1:] - edges[:, None, None, :-1]) / widths[:, None, None]).clip(0, 1)
    still = np.broadcast_to(np.arange(size), same.shape)
    source, target, weight = (
        np.concatenate(parts, axis=3) for parts in ((source, still), (target, still), (other, same))
    )
    target += size * np.arange(2)[:, None]
    shape = len(strata), len(beta), -1
    return Shifts(
        source.reshape(shape).astype(np.uint16),
        target.reshape(shape).astype(np.uint16),
        weight.reshape(shape).astype(np.float32),
    )


def _pivot(strata: Strata, edges: Floats, beta: Floats, bounds: Floats) -> Floats:
    """A pivot's chances of giving each β and each new angle: strata × values of β × arms × from × to."""
    middles = (edges[:, None, None, 1:] + edges[:, None, None, :-1]) / 2
    other = shifted(strata, middles, strata.offsets(beta)[..., None])
    widths = np.abs(np.diff(shifted(strata, middles, strata.offsets(bounds)[..., None]), axis=1))
    angles = np.stack(np.broadcast_arrays(middles, other), axis=4)
    angles[:, :, 1] = angles[:, :, 1, :, ::-1]
    table = common_source(strata.noise, strata.kappa, edges, angles.reshape(len(strata), -1, 2), _SOURCES)
    table = table.reshape(*other.shape, -1)
    share = strata.totals / strata.totals.sum(axis=1, keepdims=True)
    total = (table.sum(axis=4) * widths).sum(axis=1, keepdims=True) + 1e-300
    table *= (share[:, None, :, None] * widths / total)[..., None].astype(np.float32)
    return table


@compiled
def common_source(noise: Floats, kappa: Floats, edges: Floats, angles: Floats, nodes: int) -> Floats:
    """For strata × pairs of arms' angles (x, y): the integral of H(u, x) H(u, y) 2/π over each interval."""
    table = np.zeros((len(edges), angles.shape[1], edges.shape[1] - 1), np.float32)
    for s in range(len(edges)):
        inner = edges[s, 1:-1]
        for i in range(angles.shape[1]):
            for node in range(nodes):
                share = (node // 2 + (0.5 + 0.618034 * i) % 1) / (nodes // 2)
                u, weight = source_at(noise, kappa, s, angles[s, i, 0], angles[s, i, 1], node % 2, share)
                table[s, i, np.searchsorted(inner, u)] += weight / nodes
    return table


@compiled
def source_at(
    noise: Floats, kappa: Floats, stratum: int, x: float, y: float, arm: int, share: float
) -> tuple[float, float]:
    """One importance draw of the angle u from which both arms' angles x and y came, with its weight.

    u is the quantile `share` of the noise about one `arm`. The weight is H(u, x) H(u, y) over the mean of the
    two.
    """
    u = add_noise(noise, 2 * stratum + arm, y if arm else x, share)
    first, second = transfer(kappa, 2 * stratum, u, x), transfer(kappa, 2 * stratum + 1, u, y)
    return u, 2 * first * second / (first + second)
