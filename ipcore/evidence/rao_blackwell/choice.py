"""Which scheme to try next, or to run to the end. It is a pure function of the trials so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ipcore.evidence.checks import Estimate
from ipcore.evidence.goal import BUDGET, PATIENCE, quotable_error, shortfall, wanted_error
from ipcore.options import DEFAULT_PRECISION, Effort

FREE, LIFTED, TAILORED, BACKWARD = "free", "lifted", "tailored", "backward"
GUIDED, STRONGER, WEAKER = "guided", "guided more strongly", "guided more weakly"

_ESS_RATIO = 2.0  # a run does not stop at the edge of its checks, where errors come out too small
_UNEVEN_ESS_RATIO = 6.0  # a heavy-tailed sum looks settled until its large terms come
_LEAST_ESS_RATIO = 1.3  # once patience has run out, or for someone who asks for a rough answer
_WORTH_A_TRIAL = 0.08  # of the budget: if the goal is nearer than this, another trial would save nothing
_SLIGHT = 0.035  # an allowance for smoothing that a guide's leak would exceed on such cells
_LITTLE_LEAK = 0.1  # so that a stronger guide would still be steady


@dataclass(frozen=True)
class Traits:
    """What is known of a table before any chain runs."""

    reachable: bool  # free chains come near the data often enough to be worth a trial
    liftable: bool  # the null model's training samples are far sharper than the alternative's
    quick: bool  # the chain forgets its past at once, so a guide has nothing to hold on to
    dear: bool  # a transition costs so much that each state deserves several bases
    uneven: bool  # a few bases carry the sum
    smoothing: float = math.inf  # the backward estimator's allowance, where it may be used


@dataclass(frozen=True)
class Trial:
    estimate: Estimate
    work: float  # of the steps that were kept


def choose(trials: Mapping[str, Trial | None], traits: Traits, effort: Effort, left: float) -> str:
    """A scheme that is not in `trials` is to be tried, and one that is there is to be run to the end.

    The most exact come first. A trial is None if it would have cost too much. `left` is of the budget.
    """
    made = {name: trial for name, trial in trials.items() if trial}
    errors = {name: final_error(trial, left) for name, trial in made.items()}
    best = min(made, key=lambda name: (errors[name], -made[name].estimate.ess_ratio), default=FREE)
    least = errors.get(best, math.inf)
    for name, trial in made.items():
        if _settles(trial, traits, effort, BUDGET * effort.budget * _WORTH_A_TRIAL):
            return name
    guided = made.get(GUIDED)
    hopeful = (
        (FREE, traits.reachable and not traits.dear),
        (TAILORED, traits.dear),
        (LIFTED, traits.liftable),
        (TAILORED, traits.quick),
        (BACKWARD, traits.smoothing < _SLIGHT),
        (GUIDED, least == math.inf or not (traits.quick or traits.dear or best == BACKWARD)),
        (STRONGER, guided and least == math.inf and guided.estimate.leak < _LITTLE_LEAK),
        (WEAKER, guided and best == GUIDED and _leaks(guided.estimate, traits, effort)),
        (BACKWARD, traits.smoothing < least and not (made and _quotable(made[best], least, effort))),
    )
    return next((name for name, worth in hopeful if worth and name not in trials), best)


def second_choice(chosen: Trial, others: Sequence[Trial], left: float) -> int | None:
    """Which other trial to go on with, if the chosen scheme has failed: a short trial can flatter one."""
    errors = [final_error(trial, left) for trial in others]
    if chosen.estimate.ess_ratio >= 1 or min(errors, default=math.inf) == math.inf:
        return None
    return errors.index(min(errors))


def builds_on_lifted(trials: Mapping[str, Trial | None]) -> bool:
    """Whether the later schemes should be lifted too: only if that did better than those before it."""
    if LIFTED not in trials:
        return False
    yields = [trial.estimate.ess_ratio / trial.work if trial else 0.0 for trial in trials.values()]
    *before, lifted = yields[: list(trials).index(LIFTED) + 1]
    return lifted >= max(before, default=0.0)


def growth_needed(estimate: Estimate, traits: Traits, effort: Effort, spent: float = 0.0) -> float:
    """How many times as long the run must be, when `spent` of the budget has gone."""
    if estimate.ess_ratio == 0:
        return math.inf
    impatient = effort.precision is None and spent > PATIENCE * BUDGET * effort.budget
    wanted = (quotable_error if impatient else wanted_error)(
        effort, estimate.log_bayes_factor, estimate.noise
    )
    ess_ratio = _UNEVEN_ESS_RATIO if traits.uneven else _ESS_RATIO
    ess_ratio *= 0 if impatient else min(DEFAULT_PRECISION / (effort.precision or DEFAULT_PRECISION), 1)
    by_size = max(ess_ratio, _LEAST_ESS_RATIO) / estimate.ess_ratio
    return max(shortfall(wanted, estimate.noise, estimate.allowance), by_size)


def final_error(trial: Trial, left: float) -> float:
    """The error that the rest of the budget would leave; infinite if the run would fail its checks."""
    estimate, growth = trial.estimate, 1 + left / trial.work
    if estimate.ess_ratio * growth < _ESS_RATIO:
        return math.inf
    return math.sqrt(max(estimate.noise**2, 1 / estimate.samples) / growth + estimate.allowance**2)


def _settles(trial: Trial, traits: Traits, effort: Effort, work: float) -> bool:
    estimate = trial.estimate
    return (
        estimate.ess_ratio > 0.3
        and estimate.allowance < 0.8 * wanted_error(effort, estimate.log_bayes_factor, estimate.noise)
        and (growth_needed(estimate, traits, effort) - 1) * trial.work <= work
    )


def _quotable(trial: Trial, error: float, effort: Effort) -> bool:
    return error < quotable_error(effort, trial.estimate.log_bayes_factor, error)


def _leaks(estimate: Estimate, traits: Traits, effort: Effort) -> bool:
    """Whether the leak alone stands in the way, and smoothing would not do better."""
    allowed = quotable_error(effort, estimate.log_bayes_factor, estimate.noise)
    too_wide = not estimate.steady or (estimate.ess_ratio >= 0.3 and estimate.allowance > 0.9 * allowed)
    return too_wide and estimate.allowance < 2 * traits.smoothing
