"""Independent replicates of one scheme, advanced in rounds, and what they say so far."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Population
from ipcore.evidence import tuning
from ipcore.evidence.checks import Estimate
from ipcore.evidence.diagnostics import StateSample
from ipcore.evidence.priors import to_user
from ipcore.evidence.rao_blackwell.scheme import Scheme, Tally, burn, measure
from ipcore.evidence.rao_blackwell.total import Total, pooled_draws
from ipcore.evidence.ratio import REPLICATES, log_ratio, split_evenly
from ipcore.evidence.record import Draws
from ipcore.workers import gather, generator

_ROUND = 3e8  # the most work between two reports of progress


class Replicates:
    def __init__(self, scheme: Scheme, seed: np.random.SeedSequence, executor: Executor) -> None:
        self.scheme = scheme
        self.steps = 0  # kept, over all the replicates
        self.work = 0.0
        self.step_work = scheme.size * scheme.chain.cost(scheme.per_basis)  # later, as last counted
        self._seed, self._executor, self._rng = seed, executor, generator(seed.spawn(1)[0])
        self._populations: list[Population | None] = [None] * REPLICATES
        self._totals: list[list[list[Total]]] = [[[], []] for _ in scheme.views]  # view, model, replicate
        self._log_growth = 0.0
        self.states = StateSample()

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
            self.states.add([tally.states for tally in tallies], sum(shares))
            self._log_growth += sum(tally.log_growth for tally in tallies)
            for view, models in enumerate(self._totals):
                for which, before in enumerate(models):
                    new = [tally.totals[view][which] for tally in tallies]
                    if before:
                        new = [Total.merged(both, self._rng) for both in zip(before, new, strict=True)]
                    models[which] = new
            yield

    def largest_weights(self, view: int) -> list[Floats]:
        """For each model, the logs of the largest terms of its sum."""
        return [Total.merged(replicates, self._rng).largest for replicates in self._totals[view]]

    def posterior(self, view: int, count: int) -> Draws:
        (null, _), (alternative, replicate) = (pooled_draws(t, count, self._rng) for t in self._totals[view])
        return replace(to_user(self.scheme.chain, null, alternative), replicate=replicate)

    def estimate(self) -> Estimate:
        """Of the views that smooth, take the sharpest healthy one, and count its drift from the last."""
        estimates = [self._estimate(0, None)]
        for view in range(1, len(self._totals)):
            sharper = self._estimate(view, estimates[-1])
            if sharper.ess_ratio < 1 or (
                view > self.scheme.usual_view and sharper.error > estimates[-1].error
            ):
                break
            estimates.append(sharper)
        return estimates[-1]

    def _estimate(self, view: int, smoother: Estimate | None) -> Estimate:
        models = self._totals[view]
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
        value, leak = value + growth / 2, abs(growth)
        drift = 0.0 if smoother is None else value - smoother.log_bayes_factor
        allowance = float(np.linalg.norm([self.scheme.allowances[view], tuning.LEAK_ALLOWANCE * leak, drift]))
        return Estimate(value, noise, allowance, float(sizes[0]), float(sizes[1:].min()), leak, view)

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
