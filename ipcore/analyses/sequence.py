"""Evidence over time: the test repeated at each look, as the subjects accumulate.

Under one fixed prior and no effect, the chance that a Bayes factor ever reaches k is at most 1/k. Integral
priors change with the sample size, so that bound is not guaranteed, and the chance is measured by simulation.
"""

import re
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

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
from ipcore.tidy.column import Column

# 2021-03-14 09:30, 2021/3, 2021-Q1, 2021-22: the numbers go from the largest unit to the smallest.
_YEAR_FIRST = re.compile(r"\d{4}([-/. :+TQW]+\d+)*Z?")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_TIME_OF_DAY = r"(?i)[ T:]\d\d?:\d\d(:[\d.]+)? ?([ap]m)?$"
_FORMATS = [
    f"{start}{year}"
    for start in ("%d %m ", "%m %d ", "%d %b ", "%d %B ", "%b %d ", "%B %d ", "%d%b", "%b ", "%B ")
    for year in ("%Y", "%y")
] + ["%m %Y", "%Y %b", "%Y %B", "%Y %b %d"]
DEFAULT_LOOKS = 20
MAX_LOOKS = 200
EVERYONE = "all"  # the name of a last look that adds the subjects who have no date
BAYES_FACTORS = (3, 10, 30)  # the thresholds of evidence in the simulation
STUDIES = 10_000  # simulated; enough to give each proportion a standard error of at most 0.005
_BUDGET = 0.15  # share of a plain test's work for each earlier look, unless the user sets a precision
_LAST_WEIGHT = 3  # on the progress bar, the last look counts as this many earlier ones


@dataclass(frozen=True, eq=False)
class Order:
    """The order in time of a column's values."""

    of_row: Ints  # the position of each row's value in time; -1 where it is missing
    labels: tuple[str, ...]  # of each position
    as_in_file: bool  # the values have no order of their own, so that of the rows was taken


def order_of(column: Column) -> Order:
    """Put a column of numbers, dates or names in order of time.

    Values for the same moment share a position.
    """
    shown = [column.shown(value) for value in range(len(column.numbers))]
    own = _sort_keys(column, shown)
    keys = _first_rows(column) if own is None else own
    positions = {key: position for position, key in enumerate(sorted(set(keys)))}
    of_value = [positions[key] for key in keys]
    labels = dict(zip(of_value, shown, strict=True))
    of_row = np.array([*of_value, -1])[column.codes]
    return Order(of_row, tuple(labels[position] for position in range(len(labels))), own is None)


def _sort_keys(column: Column, shown: list[str]) -> Sequence[Any] | None:
    """Return a sort key for each distinct value, or None if the values are names with no order."""
    if not column.texts:
        return list(column.numbers)
    numbers = [tuple(map(int, re.findall(r"\d+", text))) for text in shown]
    year_first = np.array([_YEAR_FIRST.fullmatch(text) is not None for text in shown])
    if year_first.all():
        return numbers
    if (dates := _dates(column, shown)) is not None:
        return dates
    if column.ordered:
        return range(len(shown))
    _refuse_strays(column, ~np.isnan(column.numbers), "a number")
    _refuse_strays(column, year_first, "a date")
    alike = len({re.sub(r"\d+", "", text).casefold() for text in shown}) == 1
    years = [_YEAR.findall(text) for text in shown]
    if alike and all(len(found) == 1 for found in numbers):  # Trial 1, Trial 2
        return numbers
    if all(len(found) == 1 for found in years):  # Q1 2020, or Aronson 1948
        numbered = alike and all(len(found) == 2 for found in numbers)
        return list(zip(map(tuple, years), numbers if numbered else _first_rows(column), strict=True))
    return None


def _first_rows(column: Column) -> list[int]:
    """Return, for each distinct value, its first position among the values that are not missing."""
    return list(np.unique(column.codes[~column.missing], return_index=True)[1])


def _dates(column: Column, shown: list[str]) -> list[Any] | None:
    """Return the values as dates, or None if they are not. Refuse dates whose order is ambiguous.

    All values are read in one format, so that the day and the month never swap places midway.
    """
    texts = (
        pd.Series(shown).str.replace(_TIME_OF_DAY, "", regex=True).str.replace(r"[-/., ]+", " ", regex=True)
    )
    readings = [pd.to_datetime(texts, format=form, errors="coerce") for form in _FORMATS]
    whole = [_not_in_future(dates) for dates in readings if dates.notna().all()]
    if not whole:
        _refuse_strays(column, max((dates.notna().to_numpy() for dates in readings), key=np.sum), "a date")
        return None
    if any(not dates.rank().equals(whole[0].rank()) for dates in whole):
        raise InputError(
            f"{column.first_of(~column.missing)}, a date whose day could be its month, and the order depends "
            "on which it is. Write the dates year first, as in 2021-03-14."
        )
    return whole[0].tolist()


def _not_in_future(dates: pd.Series) -> pd.Series:
    """Move future dates back a century, since the parser reads the year 65 as 2065."""
    return dates.mask(dates.dt.year > pd.Timestamp.now().year + 1, dates - pd.DateOffset(years=100))


def _refuse_strays(column: Column, fits: np.ndarray, kind: str) -> None:
    """If most rows hold a value that `fits` this kind, refuse the others as typos."""
    strays = column.holds(np.flatnonzero(~fits))
    if strays.sum() < (~column.missing).sum() / 2:
        raise InputError(
            f"{column.first_of(strays)}, which is not {kind} written like the others. Correct it, or declare "
            "it as missing (--missing)."
        )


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
    notices = []
    if found.as_in_file:
        notices.append(Notice("order_as_in_file", {"column": name, "first": list(found.labels[:3])}))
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
