"""The arcsine scale, u = arcsin √p, on which a training sample is additive noise; and tables of its
functions.

Drawing s ~ Binomial(q, p) and then p' ~ Beta(s + ½, q - s + ½) gives u' = u + ε, folded into [0, π/2], where
ε has density c_q cos^2q(ε) / π and c_q = 4^q / C(2q, q). The mean of that density over q = 1..N is κ_N(ε) /
π.

Each function is tabulated as piecewise cubics, on knots that the bits of its argument point to. A look-up
costs a few cycles where exp, tan and log cost dozens. It also lets one compiled loop serve every link and
every N.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats
from ipcore.core.compiled import compiled
from ipcore.glm.links import Link

# (low, high, bits): x + 2^low runs up to 2^high, with 2^bits cubics to each doubling.
Knots = tuple[int, int, int]

_NODES = np.linspace(0, 1, 4)
_FROM_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))
RIGHT_ANGLE = np.pi / 2
# An error in the round trip from η to u and back acts as a drift, so these two grids are fine.
_ETA_GRID = (-44, 64, 5)
_ANGLE_GRID = (-44, 0, 5)
_KAPPA_GRID = (-22, 1, 3)
_TAIL_GRID = (-44, 1, 3)
_FLOOR = 1e-14  # keeps H positive where its table rounds to 0 or below


def tabulate(function: Callable[[Floats], Floats], grid: Knots) -> Floats:
    """The table of a function of x ≥ 0 for `look_up`: intervals × the four coefficients of a cubic."""
    low, high, bits = grid
    octaves = 2.0 ** np.arange(low, high)[:, None, None]
    x = octaves * (1 + (np.arange(2**bits)[:, None] + _NODES) / 2**bits) - 2.0**low
    values = function(x.ravel()).reshape(-1, 4)
    coefficients = np.einsum("cn,in->ic", _FROM_NODES, values - values[:, :1])
    coefficients[:, 0] = values[:, 0]
    return np.ascontiguousarray(coefficients)


@compiled
def look_up(tables: Floats, which: int, x: float, grid: Knots) -> float:
    """The value at x of table number `which`. Beyond the last knot, the last cubic is used."""
    low, high, bits = grid
    pattern = np.float64(x + np.int64((1023 + low) << 52).view(np.float64)).view(np.uint64)
    rest = np.uint64(52 - bits)
    # Unsigned indices spare the check for negative ones.
    i = min((pattern >> rest) - np.uint64((1023 + low) << bits), np.uint64(((high - low) << bits) - 1))
    t = np.int64(pattern & ((np.uint64(1) << rest) - np.uint64(1))) * (1.0 / (1 << (52 - bits)))
    j = np.uint64(which)
    return tables[j, i, 0] + t * (tables[j, i, 1] + t * (tables[j, i, 2] + t * tables[j, i, 3]))


def kappa(size: int, d: Floats) -> Floats:
    """κ_N(d), the mean over q = 1..N of 4^q cos^2q(d) / C(2q, q), where N is `size`.

    The sum over q is a difference of two incomplete beta functions.
    """
    sine, cosine = np.maximum(np.abs(np.sin(d)), 1e-30), np.abs(np.cos(d))
    near = sine < 0.7
    mass = np.empty_like(sine)
    y, x = sine[near] ** 2, cosine[~near] ** 2
    mass[near] = special.betainc(1.5, size + 0.5, y) - special.betainc(1.5, 0.5, y)
    mass[~near] = special.betainc(0.5, 1.5, x) - special.betainc(size + 0.5, 1.5, x)
    return RIGHT_ANGLE * cosine * mass / (size * sine**3)


def relaxation_rate(sizes: Floats) -> Floats:
    """For each N, the share of its past that a row forgets in one training sample: 1 - E cos 2ε = E 1/(q +
    1).
    """
    return (special.digamma(sizes + 2) - special.digamma(2)) / sizes


@lru_cache(maxsize=4096)
def kappa_table(size: int) -> Floats:
    """The table of κ_N, for `transfer`."""
    return tabulate(lambda d: kappa(size, d), _KAPPA_GRID)


@lru_cache(maxsize=4096)
def noise_table(size: int) -> Floats:
    """The table of the quantiles of |ε| for training samples of up to `size`, by the chance of a larger
    value.
    """
    # In z = log tan ε the density is smooth with exponential tails, and the log odds are nearly straight.
    knots = np.arange(-16 - np.log(size) / 2, 12, 0.1)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    z = knots[:-1, None] + 0.05 * (1 + nodes)
    masses = (kappa(size, np.arctan(np.exp(z))) / np.cosh(z) * weights).sum(axis=1)
    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
    log_odds = np.log(below / above)
    inner = knots[1:-1]
    slopes = 0.05 * np.cosh(inner) / kappa(size, np.arctan(np.exp(inner))) / (1 / below + 1 / above)

    def quantile(tail: Floats) -> Floats:
        wanted = -special.logit(np.clip(tail, 1e-300, 1 - 1e-16))
        return np.arctan(
            np.exp(_hermite(np.clip(wanted, log_odds[0], log_odds[-1]), log_odds, inner, slopes))
        )

    return tabulate(quantile, _TAIL_GRID)


def _hermite(at: Floats, x: Floats, y: Floats, slopes: Floats) -> Floats:
    """Cubic Hermite interpolation. Importing SciPy's takes longer than the chain of a small table."""
    left = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
    width, rise = x[left + 1] - x[left], y[left + 1] - y[left]
    t = (at - x[left]) / width
    bend = (1 - t) * (width * slopes[left] - rise) - t * (width * slopes[left + 1] - rise)
    return y[left] + t * (rise + (1 - t) * bend)


@cache
def link_tables(link: Link) -> tuple[Floats, Floats, Floats]:
    """The tables of u(η), η(u) and log j(η) under a link. Each has a lower and an upper half."""

    def log_j(eta: Floats) -> Floats:
        return np.maximum(link.log_jeffreys(np.where(eta == 0, -1e-15, eta)), -1e4)

    def squares(u: Floats) -> tuple[Floats, Floats]:
        return np.sin(np.maximum(u, 1e-15)) ** 2, np.cos(u) ** 2

    return (
        np.stack([tabulate(lambda x: link.angle(-x), _ETA_GRID), tabulate(link.angle, _ETA_GRID)]),
        np.stack(
            [
                tabulate(lambda u: link.eta(*squares(u)), _ANGLE_GRID),
                tabulate(lambda u: link.eta(*squares(u)[::-1]), _ANGLE_GRID),
            ]
        ),
        np.stack([tabulate(lambda x: log_j(-x), _ETA_GRID), tabulate(log_j, _ETA_GRID)]),
    )


@cache
def chance_tables(link: Link) -> Floats:
    """The tables of log p(η) and log(1 - p(η)) under a link, for `at_eta`."""

    def halves(log_chance: Callable[[Floats], Floats]) -> list[Floats]:
        def bounded(eta: Floats) -> Floats:
            return np.maximum(log_chance(np.where(eta == 0, -1e-15, eta)), -1e6)

        return [tabulate(lambda x: bounded(-x), _ETA_GRID), tabulate(bounded, _ETA_GRID)]

    return np.array([halves(link.log_p), halves(link.log_q)])


@compiled
def at_eta(tables: Floats, eta: float) -> float:
    """The value at η of a tabulated function of η, such as u(η) or log j(η)."""
    return look_up(tables, eta > 0, abs(eta), _ETA_GRID)


@compiled
def eta_at(tables: Floats, u: float) -> float:
    """The η at the angle u, from the link's table."""
    return look_up(tables, u > RIGHT_ANGLE / 2, min(u, RIGHT_ANGLE - u), _ANGLE_GRID)


@compiled
def fold(u: float) -> float:
    """The angle in [0, π/2] with the same sin², for u in [-π, π]."""
    return min(abs(u), abs(np.pi - abs(u)))


@compiled
def noise_size(tables: Floats, which: int, uniform: float) -> float:
    """The size |ε| of the noise that has the chance `uniform` of being exceeded."""
    return look_up(tables, which, uniform, _TAIL_GRID)


@compiled
def add_noise(tables: Floats, which: int, u: float, uniform: float) -> float:
    """The angle u after a training sample. `uniform`, a draw on (0, 1), sets the noise's sign and size."""
    signed = 2 * uniform - 1
    return fold(u + np.copysign(look_up(tables, which, abs(signed), _TAIL_GRID), signed))


@compiled
def transfer(tables: Floats, which: int, u: float, v: float) -> float:
    """H_N(u, v) = (κ_N(u - v) + κ_N(u + v)) / 2: the density of a step from angle u to angle v, over the
    uniform density.
    """
    direct = look_up(tables, which, abs(u - v), _KAPPA_GRID)
    return max((direct + look_up(tables, which, fold(u + v), _KAPPA_GRID)) / 2, _FLOOR)
