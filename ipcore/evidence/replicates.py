"""Independent replicates of one scheme, advanced in rounds, and what they say so far."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ipcore.chain.chain import Population
from ipcore.evidence.priors import to_user
from ipcore.evidence.ratio import REPLICATES, log_ratio, split_evenly
from ipcore.evidence.record import Draws
from ipcore.evidence.scheme import Scheme, Tally, burn, measure
from ipcore.evidence.total import Total, pooled_draws
from ipcore.workers import gather, generator

_ROUND = 5e8  # the most work between two reports of progress
_FEWEST_SAMPLES = 300
_FEWEST_DRAWS = 200
_MOST_LEAK = 0.25
_LEAK_BIAS = 0.7  # the null model's sum is taken half a step later, so it misses up to all of the leak
_WIDEST = 0.4  # beyond this the delta method fails


@dataclass(frozen=True, eq=False)
class Reading:
    log_bayes_factor: float
    noise: float  # the error that the replicates show
    allowance: float  # and the error that they cannot
    samples: float  # effective training samples, in the poorer model
    draws: float  # effective draws of θ, or bases if they are fewer
    leak: float  # the weight that guided chains lose or gain in a transition; 0 in an infinite population
    view: int

    @property
    def error(self) -> float:
        """A sum that a few terms carry is usually too low, which replicates do not show: allow for it."""
        doubt = 0.0 if self.health >= 1 else 0.3 / np.sqrt(max(self.health, 1e-3))
        return float(np.linalg.norm([self.noise, self.allowance, doubt]))

    @property
    def steady(self) -> bool:
        return self.leak <= _MOST_LEAK

    @property
    def health(self) -> float:
        """At 1 or more, the estimate and its error can be believed. It grows in step with the run."""
        if not self.steady:
            return 0.0
        return min(
            self.samples / _FEWEST_SAMPLES, self.draws / _FEWEST_DRAWS, (_WIDEST / max(self.noise, 1e-9)) ** 2
        )


class Replicates:
    def __init__(self, scheme: Scheme, seed: np.random.SeedSequence, executor: Executor) -> None:
        self.scheme = scheme
        self.steps = 0  # kept, over all the replicates
        self.work = 0.0
        self.step_work = scheme.size * scheme.chain.cost(scheme.lanes)  # then as counted in the last round
        self._seed, self._executor, self._rng = seed, executor, generator(seed.spawn(1)[0])
        self._populations: list[Population | None] = [None] * REPLICATES
        self._totals: list[list[list[Total]]] = [[[], []] for _ in scheme.views]  # view, model, replicate
        self._log_growth = 0.0

    @property
    def transitions(self) -> int:
        return self.steps * self.scheme.size

    def burn_in(self) -> Iterator[None]:
        left = self.scheme.burn_in
        while left:
            steps = min(left, self._round_steps() // REPLICATES)
            if self.scheme.chain.bounded and not self.work:
                steps = 1  # the cost of a step is not known yet
            self._round(burn, [steps] * REPLICATES)
            left -= steps
            yield

    def advance(self, steps: int) -> Iterator[None]:
        """Keep this many more steps, over all the replicates."""
        rounds = max(1, min(-(-steps // self._round_steps()), steps // REPLICATES))
        for done in range(rounds):
            shares = split_evenly((steps + done) // rounds)
            tallies = self._round(measure, shares)
            self.steps += sum(shares)
            self._log_growth += sum(tally.log_growth for tally in tallies)
            for view, models in enumerate(self._totals):
                for which, before in enumerate(models):
                    new = [tally.totals[view][which] for tally in tallies]
                    if before:
                        new = [Total.merged(both, self._rng) for both in zip(before, new, strict=True)]
                    models[which] = new
            yield

    def totals(self, view: int) -> list[Total]:
        return [Total.merged(replicates, self._rng) for replicates in self._totals[view]]

    def posterior(self, view: int, count: int) -> Draws:
        (null, _), (alternative, replicate) = (pooled_draws(t, count, self._rng) for t in self._totals[view])
        return replace(to_user(self.scheme.chain, null, alternative), replicate=replicate)

    def reading(self) -> Reading:
        """Of the views that smooth, take the sharpest healthy one, and count its drift from the last."""
        readings = [self._reading(0, None)]
        for view in range(1, len(self._totals)):
            sharper = self._reading(view, readings[-1])
            if sharper.health < 1 or (view > 2 and sharper.error > readings[-1].error):
                break
            readings.append(sharper)
        return readings[-1]

    def _reading(self, view: int, smoother: Reading | None) -> Reading:
        models = self._totals[view]
        log_sums = np.array([[total.log_sum for total in replicates] for replicates in models])
        estimate, noise = log_ratio(*log_sums)
        noise *= self.scheme.widening
        sizes = np.zeros(3)
        if np.isfinite(noise):
            squares = np.logaddexp.reduce(
                [[t.log_squares for t in replicates] for replicates in models], axis=1
            )
            sizes = np.exp(2 * np.logaddexp.reduce(log_sums, axis=1)[:, None] - squares).min(axis=0)
        leak = abs(self._log_growth / self.steps)
        drift = 0.0 if smoother is None else estimate - smoother.log_bayes_factor
        allowance = float(np.linalg.norm([self.scheme.allowances[view], _LEAK_BIAS * leak, drift]))
        return Reading(estimate, noise, allowance, float(sizes[0]), float(sizes[1:].min()), leak, view)

    def _round_steps(self) -> int:
        return max(REPLICATES, int(_ROUND / self.step_work))

    def _round(self, task: Callable[..., Tally], steps: list[int]) -> list[Tally]:
        calls = zip(
            [self.scheme] * REPLICATES, self._populations, steps, self._seed.spawn(REPLICATES), strict=True
        )
        tallies = gather(self._executor, task, calls)
        self._populations = [tally.end for tally in tallies]
        work = sum(tally.work for tally in tallies)
        self.work, self.step_work = self.work + work, work / sum(steps)
        return tallies
