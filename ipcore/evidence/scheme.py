"""What the Rao-Blackwell estimators have in common: one replicate's share of a round of work.

Each writes both marginal likelihoods as a mean of weight × prior density over points near the data.
They differ in where the chains go, in which points they choose, and in which prior those meet.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain, Population
from ipcore.chain.side import Side
from ipcore.chain.transition import Trace
from ipcore.evidence.anchor import Anchor
from ipcore.evidence.pairing import BLOCK, pair_up, pool_of, with_favoured_bases
from ipcore.evidence.total import Total
from ipcore.evidence.workers import generator

_DRAWS_SHARE = 0.35  # of the chain's work, spent on each marginal's points
_MOST_DRAWS = 8192


class Points(NamedTuple):
    theta: Floats  # where a prior is to be evaluated
    log_weight: Floats
    origin: Floats  # the posterior draw that each point stands for
    work: float = 0.0  # beyond the marginal's `cost`


@dataclass(frozen=True, eq=False)
class Marginal:
    """One model's marginal likelihood."""

    draw: Callable[[int, np.random.Generator], Points]
    cost: float  # of one point
    prior: int  # whose prior the points meet: 0 for the null model's, 1 for the alternative's
    anchor: Anchor
    temper: float


@dataclass(frozen=True, eq=False)
class Scheme:
    method: str
    chain: Chain
    marginals: tuple[Marginal, Marginal]
    views: tuple[tuple[Side, Side], ...]  # the sides whose densities are summed: one pair, unless it smooths
    groups: int
    lanes: int
    burn_in: int
    keep: float
    start: Floats | None = None  # where chains start, if not from the Jeffreys prior
    thin: int = 1
    allowances: tuple[float, ...] = (0.0,)  # for each view, the error that replicates cannot show

    @property
    def size(self) -> int:
        return self.groups * self.lanes


class Tally(NamedTuple):
    end: Population
    work: float
    log_growth: float = 0.0
    totals: tuple[tuple[Total, Total], ...] = ()  # for each view


def burn(scheme: Scheme, population: Population | None, steps: int, seed: np.random.SeedSequence) -> Tally:
    rng, chain, work = generator(seed), scheme.chain, 0.0
    if population is None and scheme.start is not None:
        population = chain.start_at(scheme.start, scheme.groups, scheme.lanes, rng)
    elif population is None:
        population = chain.start(scheme.groups, scheme.lanes, rng)
    for stretch in chain.run(population, steps, rng):
        population, work = stretch.end, work + stretch.work
    return Tally(population, work)


def measure(scheme: Scheme, population: Population, steps: int, seed: np.random.SeedSequence) -> Tally:
    """Fresh points meet the next steps' training samples, so replicates differ by every source of noise."""
    rng, chain = generator(seed), scheme.chain
    allowed = _DRAWS_SHARE * steps * scheme.size * chain.cost(scheme.lanes)
    counts = [int(np.clip(allowed / m.cost, 4 * BLOCK, _MOST_DRAWS)) for m in scheme.marginals]
    points = [m.draw(count, rng) for m, count in zip(scheme.marginals, counts, strict=True)]
    pools = [pool_of(p.theta, p.log_weight) for p in points]
    work = sum(p.work + m.cost * count for p, m, count in zip(points, scheme.marginals, counts, strict=True))
    found: dict[tuple[int, int], list] = {(v, m): [] for v in range(len(scheme.views)) for m in (0, 1)}
    log_growth = 0.0
    for stretch in chain.run(population, steps, rng):
        population, work, log_growth = stretch.end, work + stretch.work, log_growth + stretch.log_growth
        for which, marginal in enumerate(scheme.marginals):
            source, side = chain.sides[1 - marginal.prior], chain.sides[marginal.prior]
            trace, anchor = _thinned(stretch.traces[marginal.prior], scheme.thin), marginal.anchor
            if anchor.tries > 1:
                trace = with_favoured_bases(source, side, trace, anchor, rng)
                k = trace.rows.shape[1]
                work += len(trace.rows) * k * (anchor.tries * (30 + k * k / 2) + 5 * scheme.lanes)
            for view, sides in enumerate(scheme.views):
                paired = pair_up(
                    sides[marginal.prior], trace, anchor, pools[which], scheme.keep, marginal.temper, rng
                )
                found[view, which].append(paired)
                work += paired.work
    origins = [p.origin[:, pool.alive] for p, pool in zip(points, pools, strict=True)]
    totals = tuple(
        (Total.of(found[view, 0], origins[0], rng), Total.of(found[view, 1], origins[1], rng))
        for view in range(len(scheme.views))
    )
    return Tally(population, work, log_growth, totals)


def _thinned(trace: Trace, thin: int) -> Trace:
    if thin == 1:
        return trace
    kept = Trace._make(part[::thin].copy() for part in trace)
    return kept._replace(log_weight=kept.log_weight + np.log(len(trace.rows) / len(kept.rows)))
