"""The Rao-Blackwell estimator from end to end: short trials of the schemes, then the best one, under one
budget.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.compiled import COMPILING, is_cached
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run, relay
from ipcore.core.workers import generator
from ipcore.evidence import tuning
from ipcore.evidence.checks import evidence_from
from ipcore.evidence.priors import with_priors
from ipcore.evidence.rao_blackwell.choice import (
    Candidates,
    Trial,
    builds_on_lifted,
    choose,
    growth_needed,
    second_choice,
)
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import Replicates, Scheme
from ipcore.evidence.record import Evidence
from ipcore.evidence.weights import REPLICATES

_FIRST_WORK = 3e7  # before the first look
_POOLED_FROM = 4  # replicates, which between them hold as many posterior draws as are asked for
_STAGES = {
    "forward": "Running the chains",
    "guided": "Guiding the chains towards the data",
    "backward": "Stepping back from the data",
}


class EstimatorSearch:
    """The trials and the final run of one estimate. `choice.py` says which to make."""

    def __init__(
        self, problem: Problem, effort: Effort, seed: np.random.SeedSequence, executor: Executor
    ) -> None:
        self.stopped = False  # by the caller, before the goal
        self._effort, self._seed, self._executor = effort, seed, executor
        self._schemes = Candidates(problem, effort.method == "auto", generator(seed.spawn(1)[0]))
        self._budget = tuning.BUDGET * effort.budget
        self._started: list[Replicates] = []
        self._fraction, self._failing = 0.0, False

    def run(self) -> Run[Replicates]:
        """The run that returns the replicates of the chosen scheme, grown until the goal or the budget is
        reached.
        """
        if self._effort.length is not None:
            return (yield from self._run_for(self._effort.length))
        best = yield from self._chosen()
        yield from self._pursue(best, best.work + self._left, last=True)
        others = [other for other in self._started if other is not best and other.steps]
        at = second_choice(_trial(best), list(map(_trial, others)), self._left)
        if at is not None and not self.stopped:
            best = others[at]
            yield from self._pursue(best, best.work + self._left, last=True)
        return best

    def _run_for(self, length: int) -> Run[Replicates]:
        """Run one scheme for a set number of transitions."""
        scheme = self._schemes.for_length(length)
        may_choose = self._effort.method == "auto" and length >= tuning.CHOOSES_FROM
        if may_choose or scheme.warm_up_work > self._budget / 4:
            scheme = (best := (yield from self._chosen())).scheme
            if self.stopped:
                return best
        replicates, self._fraction = self._start(scheme), 0.0
        yield from self._report(replicates, replicates.burn_in())
        steps = max(REPLICATES, round(length / scheme.size))
        looks = int(steps * replicates.step_work / _FIRST_WORK)  # each has a cost, which a short run feels
        parts = min(8, max(looks, self._effort.looks), steps // REPLICATES)
        for part in range(parts):
            if not self.stopped:
                yield from self._report(replicates, replicates.advance((steps + part) // parts), steps)
        return replicates

    def _chosen(self) -> Run[Replicates]:
        """Try schemes until one is chosen, and return its replicates."""
        tried: dict[str, Replicates | None] = {}
        while not self.stopped:
            trials = {name: _trial(replicates) if replicates else None for name, replicates in tried.items()}
            name = choose(trials, self._schemes.traits, self._effort, self._left)
            if chosen := tried.get(name):
                return chosen
            if name in tried:  # every scheme costs too much, so the cheapest runs regardless
                yield from self._try(self._schemes.cheapest(), math.inf, tuning.OTHER_TRIAL)
                break
            scheme = self._schemes.named(name, builds_on_lifted(trials))
            shares = (
                (tuning.FREE_WARM_UP, tuning.FREE_TRIAL)
                if scheme.method == "forward"
                else (tuning.OTHER_WARM_UP, tuning.OTHER_TRIAL)
            )
            tried[name] = yield from self._try(scheme, *shares)
        return self._started[-1]

    def _try(self, scheme: Scheme, warm_up: float, share: float) -> Run[Replicates | None]:
        """Run a scheme on the `share` of the budget; None if its burn-in would take more than the share
        `warm_up`.
        """
        if scheme.warm_up_work > warm_up * self._budget:
            return None
        replicates = self._start(scheme)
        for progress in self._report(replicates, replicates.burn_in()):
            yield progress
            # Under a bounded link, the cost of a step is known only now. The first scheme has no rival yet.
            if (
                self._started[1:]
                and replicates.step_work * REPLICATES * scheme.burn_in > warm_up * self._budget
            ):
                return None
        first = int(_FIRST_WORK / (replicates.step_work + scheme.tailoring))
        yield from self._report(replicates, replicates.advance(max(2 * REPLICATES, first)))
        yield from self._pursue(replicates, replicates.work + share * self._budget)
        return replicates

    def _pursue(self, replicates: Replicates, most_work: float, last: bool = False) -> Run[None]:
        """Grow a run until it reaches its goal or `most_work`. The `last` run is given up if it cannot become
        usable.
        """
        while not self.stopped:
            trial = _trial(replicates)
            factor = growth_needed(
                trial.estimate, self._schemes.traits, self._effort, self._budget - self._left
            )
            wanted = replicates.steps * (min(tuning.MARGIN * factor, 1e6) - 1)
            leg = min(4 * replicates.steps, max(tuning.LEG * self._budget / replicates.step_work, REPLICATES))
            steps = int(
                min(max(wanted, REPLICATES), leg, (most_work - replicates.work) / replicates.step_work)
            )
            final_size = trial.estimate.ess_ratio * (1 + self._left / trial.work)
            self._failing = last and not trial.estimate.usable and final_size < 3 * tuning.USABLE
            hopeless = final_size < tuning.USABLE
            if self._failing:
                yield Progress(self._fraction, _STAGES[replicates.scheme.method], failing=True)
            if (
                factor <= 1
                or steps < REPLICATES
                or (last and hopeless and trial.work > tuning.LEG * self._budget)
            ):
                return
            expected = replicates.steps + min(wanted, self._left / replicates.step_work)
            yield from self._report(replicates, replicates.advance(steps), expected)

    @property
    def _left(self) -> float:
        return max(self._budget - sum(replicates.work for replicates in self._started), 0.0)

    def _start(self, scheme: Scheme) -> Replicates:
        scheme = replace(scheme, draws=min(scheme.draws, self._effort.draws // _POOLED_FROM))
        self._started.append(Replicates(scheme, self._seed.spawn(1)[0], self._executor))
        return self._started[-1]

    def _report(
        self, replicates: Replicates, rounds: Iterator[None], expected_steps: float = np.inf
    ) -> Run[None]:
        """Make these rounds, report progress after each, and stop if the caller asks and there is an estimate
        to keep.
        """
        for _ in rounds:
            if not replicates.steps:
                yield Progress(self._fraction, "Warming up the chains")
                continue
            estimate = replicates.estimate()
            self._fraction = max(self._fraction, 0.95 * min(replicates.steps / max(expected_steps, 1), 1.0))
            progress = Progress(self._fraction, _STAGES[replicates.scheme.method], replicates.transitions)
            if np.isfinite(estimate.noise):
                progress = replace(progress, log_bayes_factor=estimate.log_bayes_factor, error=estimate.error)
            usable = estimate.usable
            if (yield replace(progress, failing=self._failing, can_stop=usable)) and usable:
                self.stopped = True
                return


def _trial(replicates: Replicates) -> Trial:
    return Trial(replicates.estimate(), replicates.steps * replicates.step_work)


def rao_blackwell(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    """The run that estimates the Bayes factor by the Rao-Blackwell formula, with the scheme that suits the
    table.
    """
    fit_seed, run_seed, prior_seed = seed.spawn(3)
    # The last kernels that a first run needs.
    cold = not is_cached("_tries" if any(m.link.bounded for m in pair.models) else "_pairs")
    if cold:
        yield Progress(0.0, COMPILING)
    problem = Problem.of(pair, generator(fit_seed), effort.from_maximum, executor)
    search = EstimatorSearch(problem, effort, run_seed, executor)
    replicates = yield from relay(
        search.run(), lambda p: replace(p, stage=COMPILING) if cold and not p.transitions else p
    )
    estimate = replicates.estimate()
    if not np.isfinite(estimate.noise):
        raise InputError(
            "No simulated training sample came near these data, so there is no Bayes factor to give. "
            "Adjust for fewer covariates, or choose the minimal training-sample rule."
        )
    evidence = evidence_from(
        estimate,
        effort,
        replicates.scheme.method,
        replicates.transitions,
        replicates.states.r_hat(),
        replicates.largest_weights(estimate.level),
        search.stopped,
    )
    if not effort.draws:
        return evidence
    yield Progress(
        0.95, "Drawing the priors", evidence.transitions, estimate.log_bayes_factor, estimate.error
    )
    evidence = replace(evidence, posterior=replicates.posterior(estimate.level, effort.draws))
    return with_priors(evidence, problem.chain, effort, prior_seed, executor)
