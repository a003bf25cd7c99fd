"""One test of whether the effect differs between groups, and the plain test within each."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from ipcore.analyses.batch import Task, run_batch, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.part import Part, Subjects
from ipcore.analyses.question import Question
from ipcore.analyses.record import Record
from ipcore.analyses.subgroups import joint
from ipcore.analyses.subgroups.joint import Joint
from ipcore.analyses.test import HypothesisTest, with_classical_fit
from ipcore.design.build import build_study
from ipcore.design.names import find_column
from ipcore.design.study import Study, term_name
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.runs import Progress, Run
from ipcore.table import Table
from ipcore.table.phrases import quoted

_RARE = 0.1  # a risk below which an odds ratio is close to the risk ratio


@dataclass(frozen=True, eq=False)
class Split:
    """Both studies have the same subjects: those with a value in every column used, `by` included."""

    question: Question  # the effect within the groups, which is not adjusted for `by`
    interaction: Question
    by: str


@dataclass(frozen=True, eq=False)
class Subgroups(Record):
    by: str
    interaction: HypothesisTest
    groups: tuple[Part, ...]  # named by their labels, in the order of the levels
    overall: Part  # the classical estimate in all the groups together, adjusted for `by`
    joint: Joint | None


def split(question: Question, table: Table, by: str) -> Split:
    """Read the table again with the grouping column, or say why it cannot form groups."""
    study, spec, by = question.study, question.spec, find_column(by, list(table.frame.columns))
    if not study.test:
        raise InputError("Nothing is tested. Name the exposure whose effect may differ (--test).")
    if any(by in term for term in study.test):
        raise InputError(f"{quoted(by)} is tested, so it cannot also form the groups. Choose another column.")
    with_by = replace(spec, adjust=tuple(dict.fromkeys([*spec.adjust, by])))
    if not build_study(table, with_by).covariate(by).levels:
        raise InputError(
            f"{quoted(by)} is read as a measurement, so it forms no groups. Cut it into groups (--bands or "
            "--cut) or, if its numbers are codes, set it as categorical (--categorical)."
        )
    products = tuple(term_name((*term, by)) for term in study.test)
    crossed = replace(spec, test=products, adjust=(*with_by.adjust, *spec.test))
    whole = build_study(table, crossed)
    adjust = tuple(term for term in whole.adjust if by not in term and term not in study.test)
    within = replace(whole, test=study.test, adjust=adjust)
    return Split(replace(question, study=within), replace(question, study=whole, spec=crossed), by)


def run_subgroups(asked: Split, executor: Executor | None = None) -> Run[Subgroups]:
    yield Progress(0.0, "Fitting the classical models")
    start, question = time.perf_counter(), asked.question.seeded()
    study, settings, by = question.study, question.settings, question.study.covariate(asked.by)
    crossed = replace(asked.interaction, settings=settings)
    members = [
        Subjects(by.level_label(level), study, *(c * (by.values == at) for c in (study.events, study.totals)))
        for at, level in enumerate(by.levels)
    ]
    groups = [subjects.fitted(settings) for subjects in members]
    testable = [at for at, group in enumerate(groups) if group.status != "untestable"]

    pair = partial(tested_pair, crossed.study, settings.link, settings.training)
    tasks = [Task(pair, settings.effort(), seed_at(settings.seed), weight=len(testable))]
    tasks += [members[at].task(settings, settings.effort()) for at in testable]
    outcomes = yield from run_batch(
        tasks, executor, "Testing the difference, and each group", enough=lambda done: bool(done[0].evidence)
    )
    if outcomes[0].evidence is None:
        raise InputError(outcomes[0].refusal)
    for at, outcome in zip(testable, outcomes[1:], strict=True):
        groups[at] = members[at].answered(groups[at], outcome)

    interaction = with_classical_fit(crossed, outcomes[0].evidence)
    table, notices = _joint(interaction) if joint.applies(crossed.study) else (None, [])
    pooled = replace(study, adjust=tuple(term for term in crossed.study.adjust if term not in study.test))
    overall = Subjects("", pooled, study.events, study.totals).fitted(settings)
    seconds = time.perf_counter() - start
    notices += stop_notices(outcomes)
    interaction = replace(interaction, seconds=seconds)
    return Subgroups(
        question,
        asked.by,
        interaction,
        tuple(groups),
        overall,
        table,
        seconds=seconds,
        run_notices=tuple(notices),
    )


def _joint(test: HypothesisTest) -> tuple[joint.Joint | None, list[Notice]]:
    study, settings, posterior = test.study, test.settings, test.evidence.posterior
    draws = posterior.alternative if posterior and test.verdict.quotable else None
    if (table := joint.joint_effects(study, settings, draws)) is None:
        return None, [Notice("reri_has_no_ratio", {"case_control": settings.design is not None})]
    notices = []
    if not table.standardised and settings.link != "log":
        highest = max(cell.events / cell.subjects for cell in table.cells)
        if settings.design is not None:
            notices.append(Notice("reri_assumes_rare_outcome"))
        elif highest > _RARE:
            notices.append(Notice("reri_with_common_outcome", {"highest": highest}))
    if table.lowest is not table.cells[0]:
        notices.append(Notice("reri_reference_not_lowest", _lowest(study, table.lowest)))
    return table, notices


def _lowest(study: Study, cell: joint.Cell) -> dict[str, list[str]]:
    pairs = [(study.covariate(name), level) for name, level in zip(study.test[0], cell.levels, strict=True)]
    return {
        "labels": [f"{factor.label} {factor.level_label(level)}" for factor, level in pairs],
        "references": [f"{factor.name}={level}" for factor, level in pairs if level != factor.reference],
    }
