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
from ipcore.chain.packed import PackedModel
from ipcore.chain.transition import Trace
from ipcore.evidence import tuning
from ipcore.evidence.anchor import Anchor
from ipcore.evidence.diagnostics import evenly_spaced
from ipcore.evidence.envelope import Envelope
from ipcore.evidence.rao_blackwell.pairing import BLOCK, pair_up, pool_of
from ipcore.evidence.rao_blackwell.tailored import Tailor
from ipcore.evidence.rao_blackwell.total import Total
from ipcore.evidence.ratio import REPLICATES
from ipcore.workers import generator

_MOST_DRAWS = 8192  # in one round, so that they stay in the cache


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
    keep: float  # the share of the training samples that screening lets through
    temper: float
    tailor: Tailor | None = None  # gives each kept state a basis of its own


@dataclass(frozen=True, eq=False)
class Scheme:
    method: str
    chain: Chain
    marginals: tuple[Marginal, Marginal]
    # The models whose densities are summed: one pair, unless it smooths.
    views: tuple[tuple[PackedModel, PackedModel], ...]
    groups: int
    per_basis: int
    burn_in: int
    start: Floats | None = None  # where chains start, if not from the Jeffreys prior
    thin: int = 1
    envelopes: tuple[Envelope | None, ...] = (None, None)
    widening: float = 1.0  # of the noise, where replicates share a source of it
    allowances: tuple[float, ...] = (0.0,)  # for each view, the error that replicates cannot show
    usual_view: int = 0  # a sharper one is taken only if it narrows the error
    draws: int = 1024  # from each posterior, that a replicate keeps

    @property
    def size(self) -> int:
        return self.groups * self.per_basis

    @property
    def warm_up_work(self) -> float:
        return REPLICATES * self.size * self.burn_in * self.chain.cost(self.per_basis)

    @property
    def tailoring(self) -> float:
        """The work that tailored bases add to one step."""
        return self.size * sum(m.keep * m.tailor.cost for m in self.marginals if m.tailor)


class Tally(NamedTuple):
    end: Population
    work: float
    log_growth: float = 0.0
    totals: tuple[list[Total], ...] = ()  # for each view and model
    states: Floats = np.empty((0, 0))  # a few of the null model's, for R-hat


def burn(scheme: Scheme, population: Population | None, steps: int, seed: np.random.SeedSequence) -> Tally:
    rng, chain, work = generator(seed), scheme.chain, 0.0
    if population is None and scheme.start is not None:
        population = chain.start_at(scheme.start, scheme.groups, scheme.per_basis, rng)
    elif population is None:
        population = chain.start(scheme.groups, scheme.per_basis, rng)
    for stretch in chain.run(population, steps, rng):
        population, work = stretch.end, work + stretch.work
    return Tally(population, work)


def measure(scheme: Scheme, population: Population, steps: int, seed: np.random.SeedSequence) -> Tally:
    """Fresh points meet the next steps' training samples, so replicates differ by every source of noise."""
    rng, chain = generator(seed), scheme.chain
    counts = [_draws_for(scheme, marginal, steps) for marginal in scheme.marginals]
    points = [m.draw(count, rng) for m, count in zip(scheme.marginals, counts, strict=True)]
    pools = [pool_of(p.theta, p.log_weight) for p in points]
    work = sum(p.work + m.cost * count for p, m, count in zip(points, scheme.marginals, counts, strict=True))
    found: dict[tuple[int, int], list] = {(v, m): [] for v in range(len(scheme.views)) for m in (0, 1)}
    regions = [envelope.samples(rng) if envelope else () for envelope in scheme.envelopes]
    work += sum(envelope.cost for envelope in scheme.envelopes if envelope)
    log_growth, states = 0.0, []
    for stretch in chain.run(population, steps, rng):
        population, work, log_growth = stretch.end, work + stretch.work, log_growth + stretch.log_growth
        states.append(evenly_spaced(stretch.traces[0].theta))
        for which, marginal in enumerate(scheme.marginals):
            trace = _thinned(stretch.traces[marginal.prior], scheme.thin)
            keep, owners = marginal.keep, None
            if marginal.tailor:
                trace, owners, spent = marginal.tailor.retraced(trace, keep, rng)
                work, keep = work + spent, tuning.TAILORED_SCREENED
            for view, models in enumerate(scheme.views):
                paired = pair_up(
                    models[marginal.prior],
                    trace,
                    marginal.anchor,
                    pools[which],
                    keep,
                    marginal.temper,
                    rng,
                    owners,
                    regions[marginal.prior],
                )
                found[view, which].append(paired)
                work += paired.work
    origins = [p.origin[:, pool.alive] for p, pool in zip(points, pools, strict=True)]
    totals = tuple(
        [Total.of(found[view, which], origins[which], scheme.draws, rng) for which in (0, 1)]
        for view in range(len(scheme.views))
    )
    return Tally(
        population, work, log_growth, totals, evenly_spaced(np.concatenate(states, axis=1).T[..., None])
    )


def _draws_for(scheme: Scheme, marginal: Marginal, steps: int) -> int:
    states = steps * scheme.size
    count = tuning.DRAWS_SHARE * states * scheme.chain.cost(scheme.per_basis) / marginal.cost
    if marginal.tailor:
        count = min(count, marginal.keep * states)  # each pair uses one draw
    return int(np.clip(count, BLOCK, _MOST_DRAWS))


def _thinned(trace: Trace, thin: int) -> Trace:
    if thin == 1:
        return trace
    kept = Trace._make(part[::thin].copy() for part in trace)
    return kept._replace(log_weight=kept.log_weight + np.log(len(trace.rows) / len(kept.rows)))
