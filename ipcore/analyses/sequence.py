"""Evidence over time: the test repeated at each look, as the subjects accumulate.

Under one fixed prior and no effect, the chance that a Bayes factor ever reaches k is at most 1/k. Integral
priors change with the sample size, so that bound is not guaranteed, and the chance is measured by simulation.
"""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ipcore.analyses.batch import Outcome, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.question import Question, Record
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.subsets import Subset
from ipcore.analyses.two_groups import TwoGroups, pearson_significant
from ipcore.choices.effort import STUDY_PRECISION
from ipcore.choices.values import whole_number
from ipcore.core.arrays import Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Run
from ipcore.design.build import column_name
from ipcore.design.dataset import Dataset
from ipcore.design.names import count_columns
from ipcore.table.phrases import quoted
from ipcore.tidy.time_order import order_of

DEFAULT_LOOKS = 20
MAX_LOOKS = 200
EVERYONE = "all"  # the name of a last look that adds the subjects who have no date
BAYES_FACTORS = (3, 10, 30)  # the thresholds of evidence in the simulation
STUDIES = 10_000  # simulated; enough to give each proportion a standard error of at most 0.005
_BUDGET = 0.15  # share of a plain test's work for each earlier look, unless the user sets a precision
_LAST_WEIGHT = 3  # on the progress bar, the last look counts as this many earlier ones


@dataclass(frozen=True, eq=False)
class Schedule:
    """What an analysis of evidence over time is asked: the test, and the subjects at each look."""

    question: Question  # the plain test, on all the subjects
    order: str
    order_label: str  # the user's words for that column
    most: int  # the greatest number of looks that the user allowed
    looks: tuple[Subset, ...]  # each holds those before it, and the last holds everyone
    notices: tuple[Notice, ...]


def schedule(question: Question, data: Dataset, order: str, looks: int = DEFAULT_LOOKS) -> Schedule:
    """Divide the subjects into at most `looks` cumulative looks, by the column `order`.

    `data` is the data set from which the question's study was made. Subjects who share a value of `order`
    enter together, and those without one enter last.
    """
    most = whole_number("number of looks", looks)
    if not 2 <= most <= MAX_LOOKS:
        raise InputError(f"The number of looks is {most:,}. Choose one from 2 to {MAX_LOOKS}.")
    study, name = question.study, column_name(data, order)
    if name in (data.spec.outcome, *count_columns(data.spec)):
        raise InputError(
            f"{quoted(name)} holds the outcome or the counts, so it cannot give the order. Choose a "
            "column of dates, years or trials."
        )
    found = order_of(data.column(name))
    if len(found.labels) < 2:
        raise InputError(
            f"{quoted(name)} has {'one value' if found.labels else 'no value'} among the subjects "
            "used, so it puts them in no order. Choose a column of dates, years or trials."
        )

    pattern = data.patterns(covariate.name for covariate in study.covariates)

    def subjects(label: str, chosen: Mask) -> Subset:
        counts = (np.bincount(pattern, c * chosen).astype(np.int64) for c in (data.events, data.totals))
        return Subset(label, study, *counts)

    dated = found.of_row >= 0
    reached = np.cumsum(np.bincount(found.of_row[dated], data.totals[dated]))
    ends = _look_positions(reached, most if dated.all() else most - 1)
    steps = [subjects(found.labels[end], dated & (found.of_row <= end)) for end in ends]
    notices = list(found.notices)
    if not dated.all():
        steps.append(subjects(EVERYONE, np.ones_like(dated)))
        notices.append(Notice("order_missing", {"column": name, "subjects": int(data.totals[~dated].sum())}))
    label = data.labels.columns.get(name) or name
    return Schedule(question, name, label, most, tuple(steps), tuple(map(data.labels.on_notice, notices)))


def _look_positions(reached: Ints, most: int) -> list[int]:
    """Choose at most `most` positions in time at which to look, given the subjects `reached` at each.

    The looks add about equal numbers of subjects. Where one position adds enough for several looks, the spare
    looks go to the widest gaps between the others.
    """
    if len(reached) <= most:
        return list(range(len(reached)))
    ends = set(np.searchsorted(reached * most, reached[-1] * np.arange(1, most + 1)).tolist())
    while len(ends) < most:
        taken = np.append(0, reached[sorted(ends)])
        after = np.searchsorted(taken, reached)
        ends.add(int(np.minimum(taken[after] - reached, reached - taken[after - 1]).argmax()))
    return sorted(ends)


@dataclass(frozen=True)
class Share:
    """The proportion of simulated studies that met a criterion."""

    at_any_look: float
    at_last_look: float


@dataclass(frozen=True)
class Misleading:
    """How often repeated looks find evidence for an effect in simulated studies that have none."""

    sizes: tuple[int, int]  # at the last look
    looks: int
    risk: float
    studies: int
    evidence: tuple[Share, ...]  # a Bayes factor of at least each of `BAYES_FACTORS`
    significance: Share  # p < 0.05

    def error(self, share: float) -> float:
        """Return the binomial standard error of a proportion of the simulated studies."""
        return (share * (1 - share) / self.studies) ** 0.5


def simulate(
    sizes: Ints, risk: float, training: str, seed: int | np.random.SeedSequence, studies: int = STUDIES
) -> Misleading:
    """Simulate studies of two groups with the same `risk`, and count how often the looks mislead.

    `sizes` (looks × 2) has the cumulative size of each group at each look. No size may be 0.
    """
    rng = np.random.default_rng(seed)
    recruited = np.diff(sizes, axis=0, prepend=0)
    events = np.zeros((2, studies), dtype=np.int64)
    found, significant = [], []
    for reached, new in zip(sizes.tolist(), recruited, strict=True):
        events += rng.binomial(new[:, None], risk, events.shape)
        found.append(TwoGroups.of(reached, list(events), training).paired_log_bayes_factors())
        significant.append(pearson_significant(reached, *events))
    evidence = tuple(_share(np.array(found) >= np.log(bar)) for bar in BAYES_FACTORS)
    first, second = sizes[-1].tolist()
    return Misleading((first, second), len(sizes), risk, studies, evidence, _share(np.array(significant)))


def _share(met: Mask) -> Share:
    """Summarise `met` (looks × studies), which says where a criterion was met."""
    return Share(float(met.any(axis=0).mean()), float(met[-1].mean()))


@dataclass(frozen=True, eq=False)
class Accumulation(Record):
    """The result of an analysis of evidence over time."""

    order: str
    order_label: str  # the user's words for that column
    most: int  # the greatest number of looks that the user allowed
    steps: tuple[RelatedTest, ...]  # each named by the last value of `order` that it includes
    misleading: Misleading | None  # None if no subject or every subject had the event


def run_sequence(asked: Schedule, executor: Executor | None = None) -> Run[Accumulation]:
    """Run the test at each look, and simulate how often such looks mislead when there is no effect."""
    start, question = time.perf_counter(), asked.question.seeded()
    study, settings, looks = question.study, question.settings, asked.looks
    calls = [partial(look.fitted, settings) for look in looks]
    fitted = yield from run_calls(calls, executor, "Fitting the classical models", (0, 0.05))

    misleading, risk = None, float(study.events.sum() / study.totals.sum())
    if 0 < risk < 1:
        call = partial(
            simulate, _group_sizes(asked), risk, settings.training, seed_at(settings.seed, len(looks))
        )
        (misleading,) = yield from run_calls(
            [call], executor, "Simulating studies with no effect", (0.05, 0.15)
        )

    earlier = settings.effort(draws=0)
    if settings.precision is None:
        earlier = replace(earlier, precision=STUDY_PRECISION, budget=_BUDGET)
    # The last look is the plain test. It is the longest run, and the one to keep, so it starts first.
    places = [at for at in range(-1, len(looks) - 1) if fitted[at].testable]
    tasks = [replace(looks[-1].task(settings, settings.effort()), weight=_LAST_WEIGHT)]
    tasks += [looks[at].task(settings, earlier) for at in places[1:]]

    def found(outcomes: Sequence[Outcome]) -> Accumulation:
        steps = list(fitted)
        for at, outcome in zip(places, outcomes, strict=True):
            steps[at] = looks[at].answered(fitted[at], outcome)
        notices = (*asked.notices, *stop_notices(steps, "look"))
        seconds = time.perf_counter() - start
        return Accumulation(
            question,
            asked.order,
            asked.order_label,
            asked.most,
            tuple(steps),
            misleading,
            seconds=seconds,
            run_notices=notices,
        )

    return found((yield from run_batch(tasks, executor, "Testing each look", (0.15, 1), so_far=found)))


def _group_sizes(asked: Schedule) -> Ints:
    """Return the numbers exposed and unexposed (looks × 2) at each look that has both.

    If the exposure is not binary, the subjects are divided into two halves.
    """
    study = asked.question.study
    exposure = study.covariate(study.test[0][0])
    totals = np.array([look.totals.sum() for look in asked.looks])
    first = totals // 2
    if study.test == ((exposure.name,),) and len(np.unique(exposure.values)) == 2:
        first = np.array(
            [look.totals[exposure.values == exposure.values.max()].sum() for look in asked.looks]
        )
    sizes = np.column_stack([first, totals - first])
    return sizes[sizes.all(axis=1)]
