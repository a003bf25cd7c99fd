"""Sample size and power for a planned comparison of two risks, judged by the Bayes factor.

The chance of a conclusion is a sum over the 2×2 tables that the study may give, so it has no Monte Carlo
error.
"""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ipcore.analyses.batch import run_calls
from ipcore.analyses.settings import Settings
from ipcore.analyses.two_groups import (
    FINE_STEP,
    TwoGroups,
    interval_within,
    likely_outcomes,
    pearson_significant,
)
from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.runs import Run
from ipcore.evidence.odds import log_odds
from ipcore.glm.links import LINKS, Link

MAX_SIZE = 10_000_000  # of a group
_MAX_ALLOCATION = 1000

IMPROBABLE = 0.05  # a posterior probability below this makes an effect beyond the threshold improbable
_MAX_TABLES = 4_000_000  # enough for every table at 100,000 subjects a group, whatever the risks
_SKETCH_TABLES = 200_000  # a coarser sum, which is enough for a point on the curve

# Multiples of the planned size.
_CURVE_SIZES = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.15, 1.3, 1.5, 1.75, 2)
_SEARCH_SHARE = 0.6  # the part of the progress bar that the search for a size takes


@dataclass(frozen=True)
class Proposal:
    """A planned study of two groups, and the evidence wanted from it. Bad values raise `InputError`.

    The fields are the options of `ipcore plan`. Exactly one of `size` and `power` is given.
    """

    risks: tuple[float, ...]  # of the first group, then of the second
    size: tuple[int, ...] = ()  # of the first group, or of both
    power: float | None = None
    allocation: float = 1.0  # subjects in the second group for each in the first
    evidence: float = 10.0
    threshold: float = 1.5
    link: str = "logit"
    training: str = "repeats"
    prior_probability: float = 0.5

    def __post_init__(self) -> None:
        Settings(link=self.link, training=self.training, prior_probability=self.prior_probability)
        self._check_risks()
        if not 1 / _MAX_ALLOCATION <= self.allocation <= _MAX_ALLOCATION:
            raise InputError(
                f"The allocation is {self.allocation:g}. It is the number of subjects in the second group "
                f"for each in the first: choose one from {1 / _MAX_ALLOCATION} to {_MAX_ALLOCATION:,}."
            )
        if not 1 < self.evidence < math.inf:
            raise InputError(
                f"The evidence wanted is {self.evidence:g}. It is a Bayes factor: choose one above 1, such "
                "as 3 for moderate evidence or 10 for strong."
            )
        if not (self.threshold > 0 and 1 < self.upper_threshold < math.inf):
            raise InputError(
                f"The threshold is {self.threshold:g}. Choose a ratio above 1, such as 1.5, or between 0 "
                "and 1, such as 0.8. It counts both ways, so 0.8 also stands for 1.25."
            )
        if bool(self.size) == (self.power is not None):
            raise InputError(
                "Give either the size of the groups (--size), to find the chance of evidence, or the chance "
                "that you want (--power), to find the size."
            )
        if self.power is None:
            self._check_size()
        else:
            self._check_power(self.power)

    @property
    def upper_threshold(self) -> float:
        """The threshold or its inverse, whichever is above 1."""
        return max(self.threshold, 1 / self.threshold)

    @property
    def ratio_link(self) -> Link:
        """The link whose ratio the threshold is on: the chosen one, or the log link if that has no ratio."""
        return LINKS[self.link if LINKS[self.link].ratio else "log"]

    @property
    def largest_first(self) -> int:
        """The largest size of the first group that keeps both groups within `MAX_SIZE`."""
        return int(MAX_SIZE / max(self.second_per_first, 1))

    @property
    def second_per_first(self) -> float:
        """The allocation ratio, taken from the two sizes if both were given."""
        return self.size[1] / self.size[0] if len(self.size) == 2 else self.allocation

    def sizes(self, first: int) -> tuple[int, int]:
        """Return the sizes of both groups, in the proposed proportion, if the first has `first` subjects."""
        return first, math.ceil(round(first * self.second_per_first, 6))

    def _check_risks(self) -> None:
        if len(self.risks) != 2:
            raise InputError("Give two risks, one for each group, as in --risks 0.3 0.15.")
        for risk in self.risks:
            if not 0 < risk < 1:
                example = f"{risk:g}% as {risk / 100:g}" if 1 <= risk < 100 else "15% as 0.15"
                raise InputError(
                    f"A risk is {risk:g}. Choose risks between 0 and 1, both excluded: write {example}."
                )

    def _check_size(self) -> None:
        if len(self.size) > 2:
            raise InputError("Give one size for both groups, or one for each, as in --size 200 400.")
        if len(self.size) == 2 and self.allocation != 1:
            raise InputError("Both sizes and an allocation were given. Leave out the allocation or one size.")
        for size in self.size if min(self.size) < 1 else self.sizes(self.size[0]):
            if not 1 <= size <= MAX_SIZE:
                raise InputError(f"A group has {size:,} subjects. Choose a size from 1 to {MAX_SIZE:,}.")

    def _check_power(self, power: float) -> None:
        if not 0.01 <= power <= 0.999:
            raise InputError(f"The power is {power:g}. Choose one from 0.01 to 0.999: write 80% as 0.8.")
        if self.risks[0] == self.risks[1]:
            raise InputError(
                "The two risks are equal, so there is no effect for any size to show. Give the risks that "
                "you expect, or give a size (--size) to see the chance of ruling out an effect."
            )


@dataclass(frozen=True)
class Chances:
    """The chance of each conclusion, at given true risks."""

    evidence_for_effect: float  # a Bayes factor of at least `Proposal.evidence`
    evidence_for_none: float  # a Bayes factor of at most its inverse
    interval_excludes: float  # the 95% confidence interval lies between the threshold and its inverse
    improbable: float  # an effect beyond the threshold is `IMPROBABLE`, with H0 counted as no effect
    significance: float  # p < 0.05


@dataclass(frozen=True)
class Prospect:
    """The chances of each conclusion at one pair of group sizes, with the expected effect and without it."""

    sizes: tuple[int, int]
    if_effect: Chances
    if_none: Chances  # both groups have the second risk


def prospect(proposal: Proposal, sizes: tuple[int, int], sketch: bool = False) -> Prospect:
    """Return the chances of each conclusion at these sizes. `sketch` sums over fewer tables, for speed."""
    max_tables = _SKETCH_TABLES if sketch else _MAX_TABLES
    truths = proposal.risks, (proposal.risks[1],) * 2
    return Prospect(sizes, *(_chances(proposal, sizes, risks, max_tables) for risks in truths))


def chance_of_evidence(proposal: Proposal, sizes: tuple[int, int]) -> float:
    """Return the chance of a Bayes factor as large as wanted, if the risks are as expected.

    This equals `prospect(...).if_effect.evidence_for_effect`, and is several times quicker.
    """
    events, weights = likely_outcomes(sizes, proposal.risks, _MAX_TABLES)
    found = TwoGroups.of(sizes, events, proposal.training).log_bayes_factors()
    return _total_probability(found >= math.log(proposal.evidence), weights)


def _chances(proposal: Proposal, sizes: tuple[int, int], risks: Sequence[float], max_tables: int) -> Chances:
    """Return the chance of each conclusion if `risks` are the true risks.

    P(conclusion) = Σ Bin(y₁ | n₁, p₁) Bin(y₂ | n₂, p₂), over the tables (y₁, y₂) that lead to it.
    """
    events, weights = likely_outcomes(sizes, risks, max_tables)
    found = TwoGroups.of(sizes, events, proposal.training).log_bayes_factors()
    fine = TwoGroups.of(sizes, events, proposal.training, FINE_STEP)
    effect = special.expit(found + log_odds(0.0, proposal.prior_probability))
    bar, link, threshold = math.log(proposal.evidence), proposal.ratio_link, proposal.upper_threshold
    return Chances(
        _total_probability(found >= bar, weights),
        _total_probability(found <= -bar, weights),
        _total_probability(interval_within(sizes, events, link, threshold), weights),
        _total_probability(effect * fine.beyond(link, threshold) < IMPROBABLE, weights),
        _total_probability(pearson_significant(sizes, events[0][:, None], events[1]), weights),
    )


def _total_probability(chosen: Mask, weights: Sequence[Floats]) -> float:
    """Return the total probability of the `chosen` tables (first group's outcomes × second group's)."""
    return min(float(np.einsum("ij,j->i", chosen, weights[1]) @ weights[0]), 1.0)


@dataclass(frozen=True, eq=False)
class Plan:
    """The result of planning: the chances at the planned size, and at other sizes around it."""

    proposal: Proposal
    prospect: Prospect  # at the size that was given or found
    curve: tuple[Prospect, ...]  # in order of size, including `prospect`
    classical_size: int | None  # of the first group, for the same power by the usual formula
    stopped: bool  # whether the user stopped the run before the curve was complete
    seconds: float


def run_plan(proposal: Proposal, executor: Executor | None = None) -> Run[Plan]:
    """Compute the probability of each conclusion, with and without the effect, at one size of study.

    The size is the proposed one or, if a power is given, the one that attains it. The plan also has a rougher
    power curve over other sizes, which may be stopped early.
    """
    start, classical, done = time.perf_counter(), None, 0.0
    if proposal.power is None:
        size = proposal.size[0]
    else:
        classical, done = classical_size(proposal, proposal.power), _SEARCH_SHARE
        size = yield from _size_for_power(proposal, proposal.power, classical, executor)
    call = partial(prospect, proposal, proposal.sizes(size))
    (found,) = yield from run_calls([call], executor, "Summing over the outcomes", (done, done + 0.1))
    others = {min(math.ceil(size * factor), proposal.largest_first) for factor in _CURVE_SIZES} - {size}
    calls = [partial(prospect, proposal, proposal.sizes(other), sketch=True) for other in sorted(others)]
    curve = yield from run_calls(calls, executor, "Trying other sizes", (done + 0.1, 1), can_stop=True)
    by_size = tuple(sorted([found, *curve], key=lambda point: point.sizes))
    return Plan(proposal, found, by_size, classical, len(curve) < len(calls), time.perf_counter() - start)


def classical_size(proposal: Proposal, power: float) -> int:
    """Return the size of the first group that gives this power to a two-sided test of two risks at 0.05.

    This is the normal approximation without continuity correction. With allocation k, pooled risk p̄, q = 1 −
    p, and z the normal quantile,

        n₁ = [z(0.975) √(p̄q̄ (1 + 1/k)) + z(power) √(p₁q₁ + p₂q₂/k)]² / (p₁ − p₂)².
    """
    (first, second), allocation = proposal.risks, proposal.allocation
    pooled = (first + allocation * second) / (1 + allocation)
    if_none = math.sqrt(pooled * (1 - pooled) * (1 + 1 / allocation))
    if_effect = math.sqrt(first * (1 - first) + second * (1 - second) / allocation)
    distance = max(special.ndtri(0.975) * if_none + special.ndtri(power) * if_effect, 0)
    return max(math.ceil(min(distance / abs(first - second), 1e9) ** 2), 1)


def _size_for_power(proposal: Proposal, power: float, guess: int, executor: Executor | None) -> Run[int]:
    """Find, by bisection, the size of the first group from which the chance of evidence stays at `power`.

    Counts are whole numbers, so the chance rises in a sawtooth and may dip after it first reaches `power`. A
    size is therefore accepted only if the next 20 sizes, and 20 more up to a fifth larger, also reach it.
    """
    enough: dict[int, bool] = {0: False}

    def look_at(sizes: Sequence[int]) -> Run[None]:
        """Record in `enough` whether each of these sizes reaches the power."""
        new = sorted({min(size, proposal.largest_first) for size in sizes} - enough.keys())
        calls = [partial(chance_of_evidence, proposal, proposal.sizes(size)) for size in new]
        span = [_SEARCH_SHARE * count / (count + 20) for count in (len(enough), len(enough) + len(new))]
        chances = yield from run_calls(calls, executor, "Looking for the size", (span[0], span[1]))
        enough.update(zip(new, (chance >= power for chance in chances), strict=True))

    while True:
        low = max(size for size, passes in enough.items() if not passes)
        high = min((size for size in enough if size > low), default=None)
        if low == proposal.largest_first:
            raise InputError(
                f"Even {MAX_SIZE:,} subjects in a group give less than a {power:.1%} chance of that evidence."
                " Plan for risks that are further apart, or ask for less evidence or power."
            )
        if high is None or high > low + 1:
            yield from look_at([2 * max(low, guess) if high is None else (low + high) // 2])
            continue
        yield from look_at([*range(high, high + 21), *np.linspace(high, 1.2 * high, 21).astype(int).tolist()])
        if all(passes for size, passes in enough.items() if size > low):
            return high
