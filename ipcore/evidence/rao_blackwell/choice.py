"""Which scheme to try next, or to run to the end. It is a pure function of the trials so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ipcore.evidence import tuning
from ipcore.evidence.checks import Estimate
from ipcore.evidence.goal import quotable_error, shortfall, wanted_error
from ipcore.options import DEFAULT_PRECISION, Effort

FREE, LIFTED, GUIDED, BACKWARD = "free", "lifted", "guided", "backward"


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
    estimate: Estimate
    work: float  # of the steps that were kept


def choose(trials: Mapping[str, Trial | None], traits: Traits, effort: Effort, left: float) -> str:
    """A scheme that is not in `trials` is to be tried, and one that is there is to be run to the end.

    The most exact come first. A trial is None if it would have cost too much. `left` is of the budget.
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
    """Which other trial to go on with, if the chosen scheme has failed: a short trial can flatter one."""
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


def growth_needed(estimate: Estimate, traits: Traits, effort: Effort, spent: float = 0.0) -> float:
    """How many times as long the run must be, when `spent` of the budget has gone."""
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


def _size_for(wanted: float, estimate: Estimate) -> float:
    """The least `ess_ratio` to stop at. A wide goal, as of a huge Bayes factor, has room for a short run's
    error.

    At a ratio r, the squared error is (noise² × the present ratio + w²) / r - w² + allowance², where w is
    `SHORT_RUN_ERROR`.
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
