"""The schemes that a table may be run by, and which of them to try next or to run to the end.

The choice is a pure function of the table's traits and the trials so far.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.choices.effort import DEFAULT_PRECISION, Effort
from ipcore.evidence import tuning
from ipcore.evidence.checks import RunningEstimate, quotable_error, shortfall, wanted_error
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.forward import (
    forward_scheme,
    guided_scheme,
    lifted_scheme,
    with_tailored_bases,
    worth_lifting,
)
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import Scheme

FREE, LIFTED, GUIDED, BACKWARD = "free", "lifted", "guided", "backward"
_ALL_PAIRED = 20_000  # transitions; a short chain has no samples to spare


@dataclass(frozen=True)
class Traits:
    """What is known of a table before any chain runs."""

    reachable: bool  # free chains come near the data often enough to be worth a trial
    liftable: bool  # the null model's training samples are far sharper than the alternative's
    guidable: bool  # the chain remembers its past, and its transitions are cheap enough for many copies
    uneven: bool  # a few bases carry the sum
    smoothing: float = math.inf  # the backward estimator's allowance, where it may be used
    expected: float = 0.0  # a rough guess of the log Bayes factor


@dataclass(frozen=True)
class Trial:
    """The estimate of a short run of one scheme, and the work that it took."""

    estimate: RunningEstimate
    work: float  # of the steps that were kept


def choose(trials: Mapping[str, Trial | None], traits: Traits, effort: Effort, left: float) -> str:
    """The name of the next scheme.

    One that is not in `trials` is to be tried, and one that is there is to be finished.

    The most exact come first. A trial is None if it would have cost too much. `left` is the work that the
    budget still allows.
    """
    made = {name: trial for name, trial in trials.items() if trial}
    for name, trial in made.items():
        if _settles(trial, traits, effort):
            return name
    errors = {name: final_error(trial, left) for name, trial in made.items()}
    best = min(made, key=lambda name: (errors[name], -made[name].estimate.ess_ratio), default=FREE)
    least = errors.get(best, math.inf)
    harmless = max(tuning.SLIGHT_SMOOTHING, wanted_error(effort, traits.expected, 0.0) / 2)
    quotable = made and least < quotable_error(effort, made[best].estimate.log_bayes_factor, least)
    # Smoothing comes before guiding where it does no harm, and otherwise only if it beats a poor result.
    smooth = traits.smoothing < harmless or (GUIDED in trials and traits.smoothing < least and not quotable)
    worth_trying = {
        FREE: traits.reachable,
        LIFTED: traits.liftable,
        BACKWARD: smooth,
        GUIDED: least == math.inf or (traits.guidable and not (best == BACKWARD and quotable)),
    }
    return next((name for name, worth in worth_trying.items() if worth and name not in trials), best)


def second_choice(chosen: Trial, others: Sequence[Trial], left: float) -> int | None:
    """The position of the trial to go on with if the chosen scheme has failed, or None.

    A scheme can look better in a short trial than it is.
    """
    errors = [final_error(trial, left) for trial in others]
    if chosen.estimate.usable or min(errors, default=math.inf) == math.inf:
        return None
    return errors.index(min(errors))


def builds_on_lifted(trials: Mapping[str, Trial | None]) -> bool:
    """Whether guided chains should be lifted too: only if lifting did better than free chains."""
    free, lifted = (
        trial.estimate.ess_ratio / trial.work if trial else 0.0 for trial in map(trials.get, (FREE, LIFTED))
    )
    return LIFTED in trials and lifted >= free


def growth_needed(estimate: RunningEstimate, traits: Traits, effort: Effort, spent: float = 0.0) -> float:
    """The factor by which a run must grow to reach its goal, when `spent` work of the budget has gone."""
    if estimate.ess_ratio == 0:
        return math.inf
    value, noise, named = estimate.log_bayes_factor, estimate.noise, effort.named_log_error
    if named is None and spent > tuning.PATIENCE * tuning.BUDGET * effort.budget:
        wanted = quotable_error(effort, value, noise)
        size = _size_for(wanted, estimate)
    else:
        wanted = wanted_error(effort, value, noise)
        size = tuning.UNEVEN_SIZE_WANTED if traits.uneven else tuning.SIZE_WANTED
        if named:  # a rougher answer than the default needs less
            size = max(size * min(10 * DEFAULT_PRECISION / named, 1), tuning.LEAST_SIZE_WANTED)
    return max(shortfall(wanted, noise, estimate.allowance), size / estimate.ess_ratio)


def _size_for(wanted: float, estimate: RunningEstimate) -> float:
    """The `ess_ratio` at which the log Bayes factor will have the error `wanted`.

    That ratio, r, is the effective sample size over the full one. At r, the squared error is (noise² × the
    present ratio + w²) / r - w² + allowance², where w is `SHORT_RUN_ERROR` and the allowance is for bias. The
    result is kept between 2 × `USABLE` and `LEAST_SIZE_WANTED`.
    """
    widening, room = tuning.SHORT_RUN_ERROR**2, wanted**2 - estimate.allowance**2
    if room < widening:
        return tuning.LEAST_SIZE_WANTED
    size = (estimate.noise**2 * estimate.ess_ratio + widening) / (room + widening)
    return min(max(size, 2 * tuning.USABLE), tuning.LEAST_SIZE_WANTED)


def final_error(trial: Trial, left: float) -> float:
    """The error that the rest of the budget would leave; infinite if the run might well fail its checks."""
    now, growth = trial.estimate, 1 + left / trial.work
    noise = math.sqrt(max(now.noise**2, 1 / max(now.samples, 1)) / growth)
    then = replace(now, noise=noise, samples=now.samples * growth, draws=now.draws * growth)
    return then.error if then.ess_ratio >= 1 or (now.usable and then.ess_ratio > 0) else math.inf


def _settles(trial: Trial, traits: Traits, effort: Effort) -> bool:
    """Whether the goal is so near that a trial of another scheme would save nothing."""
    estimate, work = trial.estimate, tuning.WORTH_A_TRIAL * tuning.BUDGET * effort.budget
    return (
        estimate.ess_ratio > 0.3
        and estimate.allowance < 0.8 * wanted_error(effort, estimate.log_bayes_factor, estimate.noise)
        and (growth_needed(estimate, traits, effort) - 1) * trial.work <= work
    )


class Candidates:
    """The traits of one problem, and its schemes, each of which is built when it is asked for."""

    def __init__(self, problem: Problem, may_smooth: bool, rng: np.random.Generator) -> None:
        self._problem, self._rng, chain = problem, rng, problem.chain
        self._backward = backward = backward_scheme(problem, rng) if may_smooth else None
        alternative = chain.models[1]
        sharpness = np.log(alternative.repeats[draw_bases(alternative, 32, rng)[0]]).sum(axis=1).mean() / 2
        reachable = bool(sharpness < tuning.OUT_OF_REACH)
        # The chains that share a basis, and the bases that are tailored for each state.
        if reachable and any(problem.envelopes):
            self._per_basis, self._tailored = 4, tuning.LOG_LINK_BASES
        elif chain.relaxation < tuning.QUICK_RELAXATION:
            self._per_basis, self._tailored = 16 if chain.bounded else 32, tuning.QUICK_BASES
        else:
            self._per_basis, self._tailored = 16 if chain.bounded else 64, 0.0
        self.traits = Traits(
            reachable=reachable or self._tailored > 0,
            liftable=bool(worth_lifting(problem, rng)),
            guidable=self._tailored == 0,
            uneven=problem.uneven,
            smoothing=backward.allowances[backward.usual_level] if backward else math.inf,
            expected=problem.expected,
        )

    def named(self, name: str, lifted: bool = False) -> Scheme:
        """The scheme of this name. With `lifted`, its null marginal goes through the alternative's prior."""
        problem, rng = self._problem, self._rng
        if name == BACKWARD and self._backward:
            return self._backward
        scheme = self._free(self._per_basis, self._tailored)
        if lifted or name == LIFTED:
            scheme = lifted_scheme(problem, scheme, rng)
        return guided_scheme(problem, scheme, rng) if name == GUIDED else scheme

    def for_length(self, length: int) -> Scheme:
        """The scheme of free chains for a run of a set length.

        It has so few chains that each makes some dozens of transitions.
        """
        per_basis = 2 ** int(np.log2(np.clip(length / 1024, 1, self._per_basis)))
        return self._free(per_basis, 0.0, paired=min(_ALL_PAIRED / length, 1))

    def cheapest(self) -> Scheme:
        """The scheme with the least burn-in, for when none can afford its own."""
        guided = self.named(GUIDED, self.traits.liftable)
        small = replace(guided, groups=8, per_basis=16, burn_in=min(guided.burn_in, 100))
        return self._backward or min(self._free(4, 0.0), small, key=lambda scheme: scheme.warm_up_work)

    def _free(self, per_basis: int, tailored: float, paired: float = 0.0) -> Scheme:
        """The scheme of free chains, with at least `tailored` bases for each state.

        At least the share `paired` of the states are paired.
        """
        scheme = forward_scheme(self._problem, per_basis, keep=max(paired, tuning.SCREENED))
        # The chain's own bases would miss the few that carry an uneven sum.
        if tailored or self.traits.uneven:
            return with_tailored_bases(self._problem, scheme, self._rng, max(tailored, paired))
        return scheme
