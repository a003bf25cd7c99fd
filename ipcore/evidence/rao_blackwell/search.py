"""Choose a Rao-Blackwell scheme by short trials, the most exact first, and run it to the goal."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.evidence.checks import Estimate
from ipcore.evidence.goal import BUDGET, shortfall, wanted_error
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.forward import forward_scheme, with_tailored_bases
from ipcore.evidence.rao_blackwell.guided import guided_scheme, usual_strength
from ipcore.evidence.rao_blackwell.lifted import lifted_scheme, worth_lifting
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import Replicates
from ipcore.evidence.rao_blackwell.scheme import Scheme
from ipcore.evidence.ratio import REPLICATES
from ipcore.options import DEFAULT_PRECISION, Effort
from ipcore.runs import Progress, Run
from ipcore.workers import generator

_HEALTH = 3.0  # a run does not stop at the edge of ess_ratio, unless noise is the least of its error
_UNEVEN_HEALTH = 12.0  # a heavy-tailed sum looks settled until its large terms come
_MARGIN = 1.3  # nor aim at the edge of its goal, which would favour runs whose error came out small by chance
_SLIGHT = 0.035  # an allowance for smoothing that a guide's leak would exceed on such cells
_FIRST_STEPS = 4 * REPLICATES
_RETUNING = 0.15  # of a guide's strength
_STAGES = {
    "forward": "Running the chains",
    "guided": "Guiding the chains towards the data",
    "backward": "Stepping back from the data",
}


class EstimatorSearch:
    """The trials and the final run of one analysis, under one budget."""

    def __init__(
        self, problem: Problem, effort: Effort, seed: np.random.SeedSequence, executor: Executor
    ) -> None:
        self._problem, self._effort, self._seed, self._executor = problem, effort, seed, executor
        self._rng = generator(seed.spawn(1)[0])
        self._budget = BUDGET * effort.budget
        self._started: list[Replicates] = []
        self._tried: list[Replicates] = []
        self._fraction = 0.0
        self._backward: Scheme | None = None  # while it is allowed and untried

    def run(self) -> Run[Replicates]:
        length = self._effort.length
        if length is not None:
            return (yield from self._run_for(length))
        best = yield from self._choose()
        yield from self._pursue(best, best.work + self._left)
        if best.estimate().ess_ratio < 1 and (last := (yield from self._try_backward())):
            return max(best, last, key=lambda replicates: replicates.estimate().ess_ratio)
        return best

    def _run_for(self, length: int) -> Run[Replicates]:
        per_basis = 2 ** int(np.log2(np.clip(length / 1024, 1, self._per_basis)))
        scheme = self._free(per_basis, least=min(20_000 / length, 1))
        may_choose = self._effort.method == "auto" and length >= 500_000
        if may_choose or self._warm_up_work(scheme) > self._budget / 4:
            scheme = (yield from self._choose()).scheme
        replicates, self._fraction = self._start(scheme), 0.0
        yield from self._report(replicates, replicates.burn_in())
        steps = max(REPLICATES, round(length / scheme.size))
        parts = min(8, max(1, length // 250), steps // REPLICATES)
        for part in range(parts):
            yield from self._report(replicates, replicates.advance((steps + part) // parts), steps)
        return replicates

    def _choose(self) -> Run[Replicates]:
        for scheme in self._unguided():
            trial = yield from self._try(scheme, 0.03)
            if trial and self._settles(trial, 0.25):
                return trial
        if self._quick and self._tried and np.isfinite(self._final_error(self._healthiest())):
            return self._healthiest()
        free = self._healthiest().scheme if self._tried else self._free(self._per_basis)
        if self._effort.method == "auto":
            self._backward = backward_scheme(self._problem, self._rng)
        smoothing = self._backward.allowances[2] if self._backward else np.inf
        if (
            smoothing < _SLIGHT
            and (trial := (yield from self._try_backward()))
            and trial.estimate().ess_ratio >= 1
        ):
            return trial
        if settled := (yield from self._try_guides(free, smoothing)):
            return settled
        if smoothing < min(map(self._final_error, self._tried), default=np.inf):
            yield from self._try_backward()
        if not self._tried:
            yield from self._try(self._cheapest(free), 0.1, regardless=True)
        best = min(self._tried, key=self._final_error)
        return best if np.isfinite(self._final_error(best)) else self._healthiest()

    def _free(self, per_basis: int, least: float = 0.0) -> Scheme:
        """Where a few bases carry the sum, the chain's own bases would miss them without a sign."""
        scheme = forward_scheme(self._problem, per_basis, keep=max(least, 1 / 8))
        return (
            with_tailored_bases(self._problem, scheme, self._rng, least) if self._problem.uneven else scheme
        )

    def _unguided(self) -> Iterator[Scheme]:
        problem, rng = self._problem, self._rng
        yield (free := self._free(self._per_basis))
        if worth_lifting(problem, rng):
            yield (free := lifted_scheme(problem, free, rng))
        if self._quick and not free.tailoring:
            yield with_tailored_bases(problem, free, rng, least=1.0)  # one state is as good as another

    def _try_guides(self, free: Scheme, smoothing: float) -> Run[Replicates | None]:
        """A strong guide leaks and a weak one is noisy: a second trial leans away from the first's fault."""
        strength = usual_strength(self._problem)
        for _ in range(2):
            scheme = guided_scheme(self._problem, free, strength, self._rng)
            trial = yield from self._try(scheme, 0.1, widest=2 * smoothing)
            if not trial or self._settles(trial, 0.7):
                return trial
            estimate = trial.estimate()
            if estimate.allowance > 2 * smoothing:
                break
            if not np.isfinite(self._final_error(trial)) and estimate.leak < 0.1:
                strength += _RETUNING
            elif estimate.allowance > estimate.noise / 2 and (estimate.ess_ratio >= 1 or not estimate.steady):
                strength -= _RETUNING
            else:
                break
        return None

    def _healthiest(self) -> Replicates:
        return max(self._tried, key=lambda trial: trial.estimate().ess_ratio / trial.work)

    def _cheapest(self, free: Scheme) -> Scheme:
        """For when no warm-up fits the budget."""
        guided = guided_scheme(self._problem, free, usual_strength(self._problem), self._rng)
        guided = replace(guided, per_basis=16, burn_in=min(guided.burn_in, 200))
        return min(replace(free, per_basis=min(free.per_basis, 8)), guided, key=self._warm_up_work)

    def _try_backward(self) -> Run[Replicates | None]:
        scheme, self._backward = self._backward, None
        return (yield from self._try(scheme, 0.15, regardless=True)) if scheme else None

    def _try(
        self, scheme: Scheme, share: float, regardless: bool = False, widest: float = np.inf
    ) -> Run[Replicates | None]:
        """Spend about this share of the budget, unless the warm-up is too long or the allowance too wide."""
        allowed = share * self._budget
        if self._warm_up_work(scheme) + _FIRST_STEPS * scheme.tailoring > 1.5 * allowed and not regardless:
            return None
        replicates = self._start(scheme)
        for progress in self._report(replicates, replicates.burn_in()):
            yield progress
            if replicates.step_work * REPLICATES * scheme.burn_in > 0.4 * self._budget and not regardless:
                return None
        self._tried.append(replicates)
        steps = min(2e7 / replicates.step_work, allowed / 4 / replicates.step_work)
        yield from self._report(replicates, replicates.advance(max(_FIRST_STEPS, int(steps))))
        if replicates.estimate().allowance <= widest:
            yield from self._pursue(replicates, replicates.work + allowed)
        return replicates

    def _pursue(self, replicates: Replicates, most_work: float) -> Run[None]:
        while (factor := self._shortfall(replicates.estimate())) > 1:
            wanted = replicates.steps * (min(_MARGIN * factor, 1e6) - 1)
            affordable = (most_work - replicates.work) / replicates.step_work
            leg = min(5 * replicates.steps, max(self._budget / 6 / replicates.step_work, REPLICATES))
            steps = int(min(max(wanted, REPLICATES), leg, affordable))
            if steps < REPLICATES:
                return
            expected = replicates.steps + min(wanted, self._left / replicates.step_work)
            yield from self._report(replicates, replicates.advance(steps), expected)

    def _shortfall(self, estimate: Estimate) -> float:
        if estimate.ess_ratio == 0:
            return np.inf
        precision = shortfall(self._effort, estimate.log_bayes_factor, estimate.noise, estimate.allowance)
        ess_ratio = _HEALTH if estimate.allowance < 3 * estimate.noise else 1.0
        if self._problem.uneven:
            ess_ratio = _UNEVEN_HEALTH
        # Whoever asks for a rough answer wants a quick one.
        ess_ratio = max(
            ess_ratio * min(DEFAULT_PRECISION / (self._effort.precision or DEFAULT_PRECISION), 1), 1.3
        )
        return max(precision, ess_ratio / estimate.ess_ratio)

    def _settles(self, trial: Replicates, share: float) -> bool:
        """Whether this share of the budget should take the trial to the goal."""
        estimate = trial.estimate()
        return (
            estimate.ess_ratio >= 1
            and estimate.allowance
            < 0.8 * wanted_error(self._effort, estimate.log_bayes_factor, estimate.noise)
            and (self._shortfall(estimate) - 1) * trial.steps * trial.step_work <= share * self._budget
        )

    def _final_error(self, trial: Replicates) -> float:
        """The error that the rest of the budget would leave; infinite if the run would not be healthy."""
        estimate, growth = trial.estimate(), 1 + self._left / (trial.steps * trial.step_work)
        if estimate.ess_ratio * growth < _HEALTH:
            return np.inf
        return float(np.sqrt(max(estimate.noise**2, 1 / estimate.samples) / growth + estimate.allowance**2))

    @property
    def _quick(self) -> bool:
        """Chains that relax this fast gain little from a guide."""
        return self._problem.chain.relaxation < 2.5

    @property
    def _per_basis(self) -> int:
        """Sharing a basis saves most where bases are dear, and costs most where they are the main noise."""
        chain = self._problem.chain
        return 16 if chain.bounded or (chain.relaxation < 3 and chain.models[1].design.shape[1] <= 12) else 64

    @property
    def _left(self) -> float:
        return max(self._budget - sum(replicates.work for replicates in self._started), 0.0)

    def _warm_up_work(self, scheme: Scheme) -> float:
        cost = scheme.chain.cost(scheme.per_basis)
        if scheme.chain.bounded and self._started:
            cost = max(cost, self._started[-1].step_work / self._started[-1].scheme.size / 2)
        return REPLICATES * scheme.size * scheme.burn_in * cost

    def _start(self, scheme: Scheme) -> Replicates:
        self._started.append(Replicates(scheme, self._seed.spawn(1)[0], self._executor))
        return self._started[-1]

    def _report(
        self, replicates: Replicates, rounds: Iterator[None], expected_steps: float = np.inf
    ) -> Run[None]:
        for _ in rounds:
            if not replicates.steps:
                yield Progress(self._fraction, "Warming up the chains")
                continue
            estimate = replicates.estimate()
            self._fraction = max(self._fraction, 0.95 * min(replicates.steps / max(expected_steps, 1), 1.0))
            known = (
                (estimate.log_bayes_factor, estimate.error) if np.isfinite(estimate.noise) else (None, None)
            )
            yield Progress(self._fraction, _STAGES[replicates.scheme.method], replicates.transitions, *known)
