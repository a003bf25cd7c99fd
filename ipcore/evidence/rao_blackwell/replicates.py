"""Independent replicates of one Rao-Blackwell scheme, advanced in rounds, and their estimate so far.

Every scheme writes both marginal likelihoods as a mean of weight × prior density over points near the data.
The schemes differ in where the chains go, in which points they choose, and in which prior is evaluated there.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.chain.chain import Chain, Population
from ipcore.chain.packed import PackedModel
from ipcore.chain.transition import Trace
from ipcore.core.arrays import Floats, Ints
from ipcore.core.workers import gather, generator
from ipcore.evidence import tuning
from ipcore.evidence.checks import RunningEstimate
from ipcore.evidence.diagnostics import StateSample, evenly_spaced
from ipcore.evidence.importance import Anchor
from ipcore.evidence.priors import to_user
from ipcore.evidence.rao_blackwell.pairing import BLOCK, Paired, pair_up, pool_of
from ipcore.evidence.rao_blackwell.tailored import Tailor
from ipcore.evidence.rao_blackwell.validity import Envelope
from ipcore.evidence.record import Draws
from ipcore.evidence.weights import (
    REPLICATES,
    log_ratio,
    log_sum,
    normalised,
    resampled,
    split_evenly,
    systematic,
)

_LARGEST = 2000
_MOST_DRAWS = 8192  # in one round, so that they stay in the cache
_ROUND = 3e8  # the most work between two reports of progress


class Total(NamedTuple):
    """A running Rao-Blackwell sum, with what is needed to judge it, in bounded memory."""

    log_sum: float
    log_squares: Floats  # of the contributions by training sample, by basis and by draw of θ
    largest: Floats  # the top log contributions by basis
    posterior: Floats  # equally weighted columns of θ

    @classmethod
    def of(cls, parts: Sequence[Paired], origin: Floats, draws: int, rng: np.random.Generator) -> "Total":
        """The total of one round's terms.

        `origin` holds the posterior draw of each point, and `draws` of those are kept.
        """
        by_sample = np.concatenate([part.by_sample for part in parts])
        total = log_sum(by_sample)
        if not np.isfinite(total):
            return cls(-np.inf, np.full(3, -np.inf), by_sample[:0], origin[:, :0])
        with np.errstate(divide="ignore"):
            by_draw = np.log(sum(np.exp(part.by_draw - total) for part in parts)) + total
        by_basis = np.concatenate([part.by_basis for part in parts])
        squares = np.array([log_sum(2 * split) for split in (by_sample, by_basis, by_draw)])
        return cls(total, squares, _top(by_basis), resampled(origin, by_draw, draws, rng))

    @classmethod
    def merged(cls, totals: Sequence["Total"], rng: np.random.Generator) -> "Total":
        """The total of several totals."""
        alive = [total for total in totals if np.isfinite(total.log_sum)]
        if not alive:
            return totals[0]
        sums = np.array([total.log_sum for total in alive])
        posterior = np.concatenate([total.posterior for total in alive], axis=1)
        draws = posterior.shape[1] // len(alive)
        return cls(
            log_sum(sums),
            np.logaddexp.reduce([total.log_squares for total in alive]),
            _top(np.concatenate([total.largest for total in alive])),
            resampled(posterior, np.repeat(sums, draws), draws, rng),
        )


def pooled_draws(replicates: Sequence[Total], count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """`count` equally weighted posterior draws, and the replicate that each came from.

    The draws are columns, in random order.
    """
    sizes = [total.posterior.shape[1] for total in replicates]
    log_weights = np.repeat([total.log_sum for total in replicates], sizes)
    picks = rng.permutation(systematic(normalised(log_weights), count, rng))
    theta = np.concatenate([total.posterior for total in replicates], axis=1)
    return theta[:, picks], np.repeat(np.arange(len(replicates)), sizes)[picks]


def _top(log_weights: Floats) -> Floats:
    top = np.sort(log_weights)[-_LARGEST:]
    return top[np.isfinite(top)]


class WeightedDraws(NamedTuple):
    """Points at which the mean of weight × prior density is a marginal likelihood."""

    theta: Floats  # where a prior is to be evaluated
    log_weight: Floats
    origin: Floats  # the posterior draw that each point stands for
    work: float = 0.0  # beyond the marginal's `cost`


@dataclass(frozen=True, eq=False)
class MarginalSampler:
    """How one model's marginal likelihood is sampled: its points, and the screening of training samples."""

    draw: Callable[[int, np.random.Generator], WeightedDraws]
    cost: float  # of one point
    prior: int  # whose prior the points meet: 0 for the null model's, 1 for the alternative's
    anchor: Anchor
    keep: float  # the share of the training samples that screening lets through
    temper: float
    tailor: Tailor | None = None  # gives each kept state a basis of its own


@dataclass(frozen=True, eq=False)
class Scheme:
    """One way to estimate both marginal likelihoods.

    It gives the chains, their number and burn-in, and the two samplers.
    """

    method: str
    chain: Chain
    marginals: tuple[MarginalSampler, MarginalSampler]
    # For each level of smoothing, the models whose densities are summed. Only the backward scheme has
    # several.
    levels: tuple[tuple[PackedModel, PackedModel], ...]
    groups: int
    per_basis: int
    burn_in: int
    start: Floats | None = None  # where chains start, if not from the Jeffreys prior
    thin: int = 1
    envelopes: tuple[Envelope | None, ...] = (None, None)
    widening: float = 1.0  # of the noise, where replicates share a source of it
    allowances: tuple[float, ...] = (0.0,)  # for each level, the error that replicates cannot show
    usual_level: int = 0  # a sharper one is taken only if it narrows the error
    draws: int = 1024  # from each posterior, that a replicate keeps

    @property
    def size(self) -> int:
        """The number of chains in one replicate."""
        return self.groups * self.per_basis

    @property
    def warm_up_work(self) -> float:
        """The work of the burn-in, over all the replicates."""
        return REPLICATES * self.size * self.burn_in * self.chain.cost(self.per_basis)

    @property
    def tailoring(self) -> float:
        """The work that tailored bases add to one step."""
        return self.size * sum(m.keep * m.tailor.cost for m in self.marginals if m.tailor)


class Round(NamedTuple):
    """What one replicate returns from a round of work."""

    end: Population
    work: float
    log_growth: float = 0.0
    totals: tuple[list[Total], ...] = ()  # for each level and model
    states: Floats = np.empty((0, 0))  # a few of the null model's, for R-hat


def burn(scheme: Scheme, population: Population | None, steps: int, seed: np.random.SeedSequence) -> Round:
    """Advance one replicate's chains by `steps` transitions of burn-in.

    With no population, start them first.
    """
    rng, chain, work = generator(seed), scheme.chain, 0.0
    if population is None and scheme.start is not None:
        population = chain.start_at(scheme.start, scheme.groups, scheme.per_basis, rng)
    elif population is None:
        population = chain.start(scheme.groups, scheme.per_basis, rng)
    for stretch in chain.run(population, steps, rng):
        population, work = stretch.end, work + stretch.work
    return Round(population, work)


def measure(scheme: Scheme, population: Population, steps: int, seed: np.random.SeedSequence) -> Round:
    """Advance one replicate's chains by `steps` transitions, and add up their Rao-Blackwell terms.

    Each round draws fresh points, so that the replicates differ by every source of noise.
    """
    rng, chain = generator(seed), scheme.chain
    counts = [_draws_for(scheme, marginal, steps) for marginal in scheme.marginals]
    points = [m.draw(count, rng) for m, count in zip(scheme.marginals, counts, strict=True)]
    pools = [pool_of(p.theta, p.log_weight) for p in points]
    work = sum(p.work + m.cost * count for p, m, count in zip(points, scheme.marginals, counts, strict=True))
    found: dict[tuple[int, int], list] = {
        (level, m): [] for level in range(len(scheme.levels)) for m in (0, 1)
    }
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
            for level, models in enumerate(scheme.levels):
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
                found[level, which].append(paired)
                work += paired.work
    origins = [p.origin[:, pool.alive] for p, pool in zip(points, pools, strict=True)]
    totals = tuple(
        [Total.of(found[level, which], origins[which], scheme.draws, rng) for which in (0, 1)]
        for level in range(len(scheme.levels))
    )
    return Round(
        population, work, log_growth, totals, evenly_spaced(np.concatenate(states, axis=1).T[..., None])
    )


def _draws_for(scheme: Scheme, marginal: MarginalSampler, steps: int) -> int:
    """The number of importance draws for a round, so that they cost a fixed share of what the chains do."""
    states = steps * scheme.size
    count = tuning.DRAWS_SHARE * states * scheme.chain.cost(scheme.per_basis) / marginal.cost
    if marginal.tailor:
        count = min(count, marginal.keep * states)  # each pair uses one draw
    return int(np.clip(count, BLOCK, _MOST_DRAWS))


def _thinned(trace: Trace, thin: int) -> Trace:
    """Keep every `thin`-th state, with weights raised so that they stand for the whole trace."""
    if thin == 1:
        return trace
    kept = Trace._make(part[::thin].copy() for part in trace)
    return kept._replace(log_weight=kept.log_weight + np.log(len(trace.rows) / len(kept.rows)))


class Replicates:
    """The running state of all the replicates of one scheme."""

    def __init__(self, scheme: Scheme, seed: np.random.SeedSequence, executor: Executor) -> None:
        self.scheme = scheme
        self.steps = 0  # kept, over all the replicates
        self.work = 0.0
        self.step_work = scheme.size * scheme.chain.cost(scheme.per_basis)  # later, as last counted
        self._seed, self._executor, self._rng = seed, executor, generator(seed.spawn(1)[0])
        self._populations: list[Population | None] = [None] * REPLICATES
        self._totals: list[list[list[Total]]] = [[[], []] for _ in scheme.levels]  # level, model, replicate
        self._log_growth = 0.0
        self.states = StateSample()

    @property
    def transitions(self) -> int:
        return self.steps * self.scheme.size

    def burn_in(self) -> Iterator[None]:
        """Burn the chains in, and yield after each round."""
        left = self.scheme.burn_in
        while left:
            steps = min(left, self._round_steps() // REPLICATES)
            if self.scheme.chain.bounded and not self.work:
                steps = 1  # the cost of a step is not known yet
            self._round(burn, [steps] * REPLICATES)
            left -= steps
            yield

    def advance(self, steps: int) -> Iterator[None]:
        """Keep this many more steps over all the replicates, and yield after each round."""
        rounds = max(1, min(-(-steps // self._round_steps()), steps // REPLICATES))
        for done in range(rounds):
            shares = split_evenly((steps + done) // rounds)
            tallies = self._round(measure, shares)
            self.steps += sum(shares)
            self.states.add([tally.states for tally in tallies], sum(shares))
            self._log_growth += sum(tally.log_growth for tally in tallies)
            for level, models in enumerate(self._totals):
                for which, before in enumerate(models):
                    new = [tally.totals[level][which] for tally in tallies]
                    if before:
                        new = [Total.merged(both, self._rng) for both in zip(before, new, strict=True)]
                    models[which] = new
            yield

    def largest_weights(self, level: int) -> list[Floats]:
        """For each model, the logs of the largest terms of its sum."""
        return [Total.merged(replicates, self._rng).largest for replicates in self._totals[level]]

    def posterior(self, level: int, count: int) -> Draws:
        """`count` draws from each model's posterior, on the user's scale."""
        (null, _), (alternative, replicate) = (pooled_draws(t, count, self._rng) for t in self._totals[level])
        return replace(to_user(self.scheme.chain, null, alternative), replicate=replicate)

    def estimate(self) -> RunningEstimate:
        """The estimate so far.

        A scheme that smooths takes its least smoothed estimate that has the full effective size.
        """
        estimates = [self._estimate(0, None)]
        for level in range(1, len(self._totals)):
            sharper = self._estimate(level, estimates[-1])
            if sharper.ess_ratio < 1 or (
                level > self.scheme.usual_level and sharper.error > estimates[-1].error
            ):
                break
            estimates.append(sharper)
        return estimates[-1]

    def _estimate(self, level: int, smoother: RunningEstimate | None) -> RunningEstimate:
        """The estimate at one level of smoothing.

        Its change from the `smoother` one is added to its allowance.
        """
        models = self._totals[level]
        log_sums = np.array([[total.log_sum for total in replicates] for replicates in models])
        value, noise = log_ratio(*log_sums)
        noise *= self.scheme.widening
        sizes = np.zeros(3)
        if np.isfinite(noise):
            squares = np.logaddexp.reduce(
                [[t.log_squares for t in replicates] for replicates in models], axis=1
            )
            sizes = np.exp(2 * np.logaddexp.reduce(log_sums, axis=1)[:, None] - squares).min(axis=0)
        growth = self._log_growth / self.steps
        value, weight_loss = value + growth / 2, abs(growth)
        drift = 0.0 if smoother is None else value - smoother.log_bayes_factor
        allowance = float(
            np.linalg.norm([self.scheme.allowances[level], tuning.WEIGHT_LOSS_ALLOWANCE * weight_loss, drift])
        )
        return RunningEstimate(
            value, noise, allowance, float(sizes[0]), float(sizes[1:].min()), weight_loss, level
        )

    def _round_steps(self) -> int:
        return max(REPLICATES, int(_ROUND / self.step_work))

    def _round(self, task: Callable[..., Round], steps: list[int]) -> list[Round]:
        """Advance each replicate by its `steps` with `task`, and record its end and the work done."""
        calls = zip(
            [self.scheme] * REPLICATES, self._populations, steps, self._seed.spawn(REPLICATES), strict=True
        )
        tallies = gather(self._executor, task, calls)
        self._populations = [tally.end for tally in tallies]
        work = sum(tally.work for tally in tallies)
        self.work, self.step_work = self.work + work, work / sum(steps)
        return tallies
