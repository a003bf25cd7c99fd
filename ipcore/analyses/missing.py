"""What a trial's missing outcomes could do to its conclusion: the extreme cases, and the tipping point.

Each arm is compared with the reference arm in an unadjusted 2×2 table. An assignment is a pair of numbers:
the events among the subjects with no outcome in the arm, and among those in the reference arm.
"""

import bisect
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ipcore.analyses.effects import ODDS_RATIO, RISK_DIFFERENCE, RISK_RATIO, Threshold
from ipcore.analyses.test import HypothesisTest
from ipcore.analyses.two_groups import TwoGroups
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.study_designs import randomised
from ipcore.core.arrays import Floats, Ints
from ipcore.core.missing import NOBODY, Tally
from ipcore.glm.intervals import Estimate, Z, log_odds_ratio, log_risk_ratio
from ipcore.glm.two_by_two import Counts, newcombe, wilson

Assignment = tuple[int, int]
Arms = tuple[Tally, Tally]  # an arm, and the reference arm

_MOST_FOR_PROBABILITY = 1500  # missing outcomes in an arm; every assignment gets its Bayes factor
_POINTS = 257  # tried at once along a line of assignments


@dataclass(frozen=True)
class Case:
    """One 2×2 table, with the exact log Bayes factor if that is given."""

    arm: Counts
    reference: Counts
    log_bayes_factor: float | None = None

    @property
    def z(self) -> float:
        """The signed root of the likelihood-ratio statistic: positive if the arm's risk is higher."""
        return float(_signed_root(*self.arm, *self.reference))

    @property
    def p_value(self) -> float:
        return max(math.erfc(abs(self.z) / math.sqrt(2)), float(np.finfo(float).tiny))

    @property
    def conclusion(self) -> int:
        """1 or −1 if p < 0.05 with the arm's risk higher or lower, and otherwise 0."""
        return int(self.z > Z) - int(self.z < -Z)

    @property
    def difference(self) -> Estimate:
        return newcombe(wilson(*self.arm), wilson(*self.reference))

    def log_ratio(self, of_odds: bool) -> Estimate:
        (a, first), (c, second) = self.arm, self.reference
        cells = np.array([[a], [first - a], [c], [second - c]], dtype=float)
        return (log_odds_ratio if of_odds else log_risk_ratio)(*cells)


@dataclass(frozen=True)
class TippingPoint:
    """The assignment that changes a conclusion with the fewest `changes` from the expected assignment."""

    changes: int
    events: Assignment


@dataclass(frozen=True)
class Contrast:
    """An arm against the reference arm. A tipping point is None if no assignment changes its conclusion.

    The worst case is the one most against the observed difference, and the best case most in its favour.
    """

    arms: Arms
    expected: Assignment  # at each arm's observed risk, in whole subjects
    observed: Case
    best: Case
    worst: Case
    tipping_p_value: TippingPoint | None
    tipping_probability: TippingPoint | None  # also None if the cases have no Bayes factor

    @property
    def overturned(self) -> bool:
        """Whether the observed outcomes give p < 0.05, and the worst case does not in that direction."""
        return self.observed.conclusion not in (0, self.worst.conclusion)


@dataclass(frozen=True)
class Trial:
    """The outcomes of a trial's arms, among all the subjects whose arm is known, whatever else they lack."""

    levels: tuple[str, ...]
    labels: tuple[str, ...]
    arms: tuple[Tally, ...]
    reference: int
    contrasts: dict[int, Contrast]  # by the arm's position, for those with some outcome observed


def trial_of(test: HypothesisTest) -> Trial | None:
    """Return the analysis of missing outcomes, or None unless this tests the arms of a trial with some."""
    study, missing = test.study, test.study.missing
    if not (missing and randomised(test.settings.design)) or study.matched_by:
        return None
    if [((exposure.name,),) for exposure in missing.exposures] != [study.test]:
        return None
    exposure, level = missing.exposures[0], study.covariate(study.test[0][0]).reference
    by_group = (group.exposures[0].by_level for group in missing.groups)
    arms = tuple(sum(own, NOBODY) for own in zip(*by_group, strict=True))
    if level not in exposure.levels or not any(arm.without_outcome for arm in arms):
        return None
    reference, estimator = exposure.levels.index(level), ESTIMATORS.get(test.evidence.method)
    # With more arms, or under another prior, a pair's probability would not be the one that the test reports.
    exact = len(arms) == 2 and (estimator is None or estimator.integral_priors)
    training = test.settings.training if exact else None
    contrasts = {
        at: contrast_of((arm, arms[reference]), training, test.prior_probability)
        for at, arm in enumerate(arms)
        if at != reference and arm.with_outcome and arms[reference].with_outcome
    }
    return Trial(exposure.levels, exposure.level_labels, arms, reference, contrasts)


def margins_in_worst_case(test: HypothesisTest, trial: Trial) -> Iterator[tuple[int, Threshold, bool]]:
    """Yield each arm and margin with non-inferiority, and whether the case most against that arm keeps it.

    A margin for a hazard ratio is left out, since the cases do not estimate one.
    """
    if not (side := test.settings.harmful):
        return
    effects = {effect.contrast.level: effect for effect in test.effects}
    for at, contrast in trial.contrasts.items():
        case = (max if side == "higher" else min)(contrast.best, contrast.worst, key=lambda each: each.z)
        estimates = {
            RISK_DIFFERENCE: case.difference,
            ODDS_RATIO: case.log_ratio(of_odds=True),
            RISK_RATIO: case.log_ratio(of_odds=False),
        }
        for margin in effect.thresholds if (effect := effects.get(trial.levels[at])) else ():
            if margin.rules_out(side) and margin.measure in estimates:
                yield at, margin, bool(replace(margin, estimate=estimates[margin.measure]).rules_out(side))


@functools.lru_cache(maxsize=64)
def contrast_of(arms: Arms, training: str | None = None, prior_probability: float = 0.5) -> Contrast:
    """Compare two arms under every assignment. With a `training` rule, do so by the Bayes factor too."""
    first, second = arms
    gaps = first.without_outcome, second.without_outcome
    expected = _expected(first), _expected(second)
    seen = (first.events, first.with_outcome), (second.events, second.with_outcome)
    observed, factors, by_probability = Case(*seen), None, None
    if training and max(gaps) <= _MOST_FOR_PROBABILITY:
        own = TwoGroups.of([size for _, size in seen], [np.array([y]) for y, _ in seen], training)
        observed = Case(*seen, value := float(own.log_bayes_factors()[0, 0]))
        events = [arm.events + np.arange(arm.without_outcome + 1) for arm in arms]
        factors = TwoGroups.of([arm.subjects for arm in arms], events, training).log_bayes_factors()
        even = -special.logit(prior_probability)
        by_probability = _nearest(np.nonzero((factors > even) != (value > even)), expected)

    def case(own: int, other: int) -> Case:
        factor = None if factors is None else float(factors[own, other])
        return Case((first.events + own, first.subjects), (second.events + other, second.subjects), factor)

    highest, lowest = case(gaps[0], 0), case(0, gaps[1])
    best, worst = (highest, lowest) if observed.z >= 0 else (lowest, highest)
    sides = [-observed.conclusion] if observed.conclusion else [1, -1]
    found = [_tipping_point(arms, expected, side, -Z if observed.conclusion else Z) for side in sides]
    by_p_value = min(filter(None, found), key=lambda point: point.changes, default=None)
    return Contrast(arms, expected, observed, best, worst, by_p_value, by_probability)


def _expected(arm: Tally) -> int:
    """Return the events among those with no outcome at the arm's observed risk. A half is rounded up."""
    return (2 * arm.without_outcome * arm.events + arm.with_outcome) // (2 * arm.with_outcome)


def _nearest(assignments: tuple[Ints, ...], expected: Assignment) -> TippingPoint | None:
    own, other = assignments
    if not len(own):
        return None
    changes = np.abs(own - expected[0]) + np.abs(other - expected[1])
    at = changes.argmin()
    return TippingPoint(int(changes[at]), (int(own[at]), int(other[at])))


def _tipping_point(arms: Arms, expected: Assignment, side: int, bar: float) -> TippingPoint | None:
    """Return the nearest assignment at which `side` × z is above `bar`, or None if there is none.

    z rises with the arm's events and falls with the reference's, so each change has one useful direction, and
    their number can be found by bisection. The likelihood-ratio statistic is convex in the two counts, so the
    best way to share that number between the arms lies beside the best of a coarse grid.
    """
    first, second = arms
    room = (
        first.without_outcome - expected[0] if side > 0 else expected[0],
        expected[1] if side > 0 else second.without_outcome - expected[1],
    )

    def reached(changes: int) -> TippingPoint | None:
        low, high = max(changes - room[1], 0), min(changes, room[0])
        while True:
            in_arm = np.unique(np.linspace(low, high, _POINTS).round().astype(np.int64))
            own, other = expected[0] + side * in_arm, expected[1] - side * (changes - in_arm)
            z = side * _signed_root(
                first.events + own, first.subjects, second.events + other, second.subjects
            )
            if z[at := int(z.argmax())] > bar:
                return TippingPoint(changes, (int(own[at]), int(other[at])))
            if high - low < _POINTS:
                return None
            low, high = int(in_arm[max(at - 1, 0)]), int(in_arm[min(at + 1, len(in_arm) - 1)])

    least = bisect.bisect_left(range(sum(room) + 1), True, key=lambda changes: bool(reached(changes)))
    return reached(least) if least <= sum(room) else None


def _signed_root(events: Ints | int, size: int, others: Ints | int, other_size: int) -> Floats:
    """Return ±√G for 2×2 tables, where G is the likelihood-ratio statistic and + is a higher first risk."""
    risk = (events + others) / (size + other_size)
    half = sum(
        special.kl_div(y, n * risk) + special.kl_div(n - y, n * (1 - risk))
        for y, n in ((events, size), (others, other_size))
    )
    return np.sign(events / size - others / other_size) * np.sqrt(2 * np.maximum(half, 0))
