"""Subgroups: for each column, a test of a difference between its groups, and the plain test in each."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from ipcore.analyses.batch import UNFINISHED, Outcome, Task, run_batch, seed_at, stop_notices
from ipcore.analyses.joint import Joint, joint_with_notices
from ipcore.analyses.models import p_values, tested_pair
from ipcore.analyses.question import Question, Record
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.settings import Settings
from ipcore.analyses.subsets import Subset, whole_study
from ipcore.analyses.test import HypothesisTest, with_classical_fit
from ipcore.choices.study_designs import randomised
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.design.build import make_study, prepare_dataset, terms_of
from ipcore.design.names import Terms, column_names, find_column
from ipcore.design.spec import Spec
from ipcore.design.study import Study, Term, term_name
from ipcore.table import Table
from ipcore.table.phrases import quoted

MAX_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class Split:
    """The two tests that one column gives rise to: that within its groups, and that of interaction.

    Both have the same subjects: those with a value in every column of the model, and in this one.
    """

    within: Question  # which is not adjusted for the column
    crossed: Question

    @property
    def pooled(self) -> Study:
        """The test in all the groups together, which is adjusted for the column too."""
        study = self.within.study
        return replace(study, adjust=tuple(t for t in self.crossed.study.adjust if t not in study.test))


@dataclass(frozen=True, eq=False)
class Grouping:
    """One column's groups, with what has been found so far. A column that forms none has no `split`."""

    column: str
    split: Split | None
    difference: RelatedTest  # the test of interaction in brief, or why there is none
    groups: tuple[RelatedTest, ...] = ()  # named by their labels, in the order of the levels
    interaction: HypothesisTest | None = None  # the test of interaction in full, once the runs have ended
    joint: Joint | None = None
    joint_notices: tuple[Notice, ...] = ()

    @property
    def label(self) -> str:
        """The user's words for the column."""
        return self.split.within.study.covariate(self.column).label if self.split else self.column

    @property
    def joint_applies(self) -> bool:
        """Whether the joint effects are those of two harmful exposures, which is what the RERI is for."""
        if not (self.joint and self.split):
            return False
        return self.joint.lowest is self.joint.cells[0] and not randomised(self.split.within.settings.design)

    def subsets(self) -> list[Subset]:
        """Return the subjects of each group."""
        if self.split is None:
            return []
        study = self.split.within.study
        by = study.covariate(self.column)
        return [
            Subset(
                by.level_label(level), study, *(n * (by.values == at) for n in (study.events, study.totals))
            )
            for at, level in enumerate(by.levels)
        ]


@dataclass(frozen=True, eq=False)
class Subgroups(Record):
    """The result of an analysis of subgroups.

    With several columns, `question` and `overall` are the user's own test on all its subjects. With one, they
    are about the subjects who have a value in that column, and `overall` is adjusted for it.
    """

    groupings: tuple[Grouping, ...]
    overall: RelatedTest  # with classical results only
    overall_adjust: tuple[Term, ...]


def measurements(table: Table, spec: Spec, columns: Sequence[str]) -> list[str]:
    """Return those of the columns that are read as measurements, and so must be cut to form groups."""
    found = []
    for column in columns:
        with suppress(InputError):  # `split` gives the reason
            if prepare_dataset(table, spec, [column]).is_measurement(column):
                found.append(column)
    return found


def split(question: Question, table: Table, columns: Sequence[str]) -> tuple[Grouping, ...]:
    """Set up the groups of each column. A column that forms none gets a refusal of its own.

    Raises an InputError for a name that is not in the table, or if no column forms groups.
    """
    names = column_names(table, question.spec)
    columns = list(dict.fromkeys(find_column(column, names) for column in columns))
    if not question.study.test:
        raise InputError("Nothing is tested. Name the exposure whose effect may differ (--test).")
    if not columns:
        raise InputError("No column forms the groups. Name at least one (--by).")
    if len(columns) > MAX_COLUMNS:
        raise InputError(
            f"There are {len(columns)} columns to form groups, and an analysis may have {MAX_COLUMNS}. "
            "Choose fewer (--by)."
        )
    groupings = []
    for column in columns:
        try:
            own = _split(question, table, column)
            if len(columns) > 1:
                _check_same_contrasts(question.study, own.within.study, column)
            groupings.append(Grouping(column, own, RelatedTest(None, stopped=True)))
        except InputError as error:
            if len(columns) == 1:
                raise
            groupings.append(Grouping(column, None, RelatedTest(None, str(error))))
    if not any(grouping.split for grouping in groupings):
        raise InputError(" ".join(dict.fromkeys(grouping.difference.refusal for grouping in groupings)))
    return tuple(groupings)


def _split(question: Question, table: Table, by: str) -> Split:
    """Set up the subgroups formed by the column `by`, or say why it cannot form groups.

    The data set is prepared with `by` among its covariates, because that column affects which rows are kept.
    """
    study, spec = question.study, question.spec
    if any(by in term for term in study.test):
        raise InputError(f"{quoted(by)} is tested, so it cannot also form the groups. Choose another column.")
    products = tuple(term_name((*term, by)) for term in study.test)
    crossed = replace(spec, test=products, adjust=(*dict.fromkeys([*spec.adjust, by]), *spec.test))
    terms = terms_of(table, crossed)
    data = prepare_dataset(table, replace(crossed, impute=False), terms.columns)
    if data.is_measurement(by):
        make_study(data, Terms((), ((by,),)))  # an identifier or a constant has a more exact refusal
        raise InputError(
            f"{quoted(by)} is read as a measurement, so it forms no groups. Cut it into groups (--bands or "
            "--cut) or, if its numbers are codes, set it as categorical (--categorical)."
        )
    whole = make_study(data, terms)
    adjust = tuple(term for term in whole.adjust if by not in term and term not in study.test)
    within = replace(whole, test=study.test, adjust=adjust)
    return Split(replace(question, study=within), replace(question, study=whole, spec=crossed))


def _check_same_contrasts(everyone: Study, own: Study, by: str) -> None:
    """Refuse a column whose missing values change what the exposure's coefficients compare.

    The rows of all the columns stand under the same headings, so their ratios must mean the same.
    """
    for name in {name for term in everyone.test for name in term}:
        first, second = everyone.covariate(name), own.covariate(name)
        if (first.levels, first.comparisons) != (second.levels, second.comparisons):
            raise InputError(
                f"Among the subjects with a value in {quoted(by)}, {quoted(name)} has other levels, cut "
                f"points or knots than among all subjects. Give those as numbers, or analyse {quoted(by)} on "
                "its own."
            )


def run_subgroups(
    question: Question, groupings: Sequence[Grouping], executor: Executor | None = None
) -> Run[Subgroups]:
    """Run each column's test of interaction, and then the plain test in each group that can be tested.

    Stopping keeps the classical results, and the Bayes factors that have been computed.
    """
    yield Progress(0.0, "Fitting the classical models")
    start, question = time.perf_counter(), question.seeded()
    groupings = [_fitted(grouping, question.settings) for grouping in groupings]
    pooled = question.study
    if len(groupings) == 1 and (only := groupings[0].split):
        question, pooled = only.within, only.pooled
    overall = replace(whole_study(pooled), name="All subjects").fitted(question.settings)
    record = Subgroups(question, tuple(groupings), overall, pooled.adjust)

    tasks, so_far = list(_tasks(record)), partial(_with_outcomes, record)
    stage = "Testing the differences, and each group"
    yield Progress(0.0, stage, so_far=partial(so_far, [UNFINISHED] * len(tasks)))
    outcomes = yield from run_batch(tasks, executor, stage, so_far=so_far, enough=lambda _: True)
    if len(groupings) == 1 and outcomes[0].refusal:
        raise InputError(outcomes[0].refusal)
    record, seconds = so_far(outcomes), time.perf_counter() - start
    return replace(
        record,
        groupings=tuple(_completed(grouping, seconds) for grouping in record.groupings),
        seconds=seconds,
        run_notices=tuple(stop_notices(outcomes)),
    )


def _fitted(grouping: Grouping, settings: Settings) -> Grouping:
    """Return the grouping under these settings, with its classical results."""
    if grouping.split is None:
        return grouping
    within, crossed = (replace(q, settings=settings) for q in (grouping.split.within, grouping.split.crossed))
    return replace(
        grouping,
        split=Split(within, crossed),
        difference=replace(grouping.difference, p_value_lrt=p_values(crossed.study, settings.link)[0]),
        groups=tuple(subjects.fitted(settings) for subjects in grouping.subsets()),
    )


def _tasks(record: Subgroups) -> Iterator[Task]:
    """Yield the runs. The tests of interaction come first, because they answer the question."""
    settings = record.settings
    for grouping in record.groupings:
        if grouping.split:
            pair = partial(tested_pair, grouping.split.crossed.study, settings.link, settings.training)
            yield Task(pair, settings.effort(), seed_at(settings.seed), weight=len(grouping.groups))
    for grouping in record.groupings:
        for subjects, group in zip(grouping.subsets(), grouping.groups, strict=True):
            if group.testable:
                yield subjects.task(settings, settings.effort())


def _with_outcomes(record: Subgroups, outcomes: Sequence[Outcome]) -> Subgroups:
    """Return the record with the outcomes of its runs, which are in the order of `_tasks`."""
    remaining, groupings = iter(outcomes), list(record.groupings)
    for at, grouping in enumerate(groupings):
        if grouping.split:
            run = next(remaining)
            difference = replace(
                grouping.difference, evidence=run.evidence, refusal=run.refusal, stopped=run.stopped
            )
            groupings[at] = replace(grouping, difference=difference)
    for at, grouping in enumerate(groupings):
        groups = tuple(
            subjects.answered(group, next(remaining)) if group.testable else group
            for subjects, group in zip(grouping.subsets(), grouping.groups, strict=True)
        )
        groupings[at] = replace(grouping, groups=groups)
    return replace(record, groupings=tuple(groupings))


def _completed(grouping: Grouping, seconds: float) -> Grouping:
    """Return the grouping with its test of interaction in full and its joint effects, if it was run."""
    if grouping.split is None or grouping.difference.evidence is None:
        return grouping
    test = replace(with_classical_fit(grouping.split.crossed, grouping.difference.evidence), seconds=seconds)
    joint, notices = joint_with_notices(test)
    difference = replace(grouping.difference, evidence=test.evidence)
    return replace(
        grouping, difference=difference, interaction=test, joint=joint, joint_notices=tuple(notices)
    )
