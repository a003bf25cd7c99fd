"""A table of tests: several outcomes, several exposures one at a time, and several adjustment sets."""

import functools
import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ipcore.analyses.batch import Outcome, Span, Task, more_work, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.checks import design_notices, fit_notices, table_notices
from ipcore.analyses.effects import Effect, effects_of, reported_p_value
from ipcore.analyses.imputation import MAIN, run_imputation
from ipcore.analyses.models import p_values
from ipcore.analyses.priors import Normal, has_finite_flat_marginal, normal_prior_results
from ipcore.analyses.question import Question, Record, Setup
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.sensitivity import Spread, distinct_rules, other_rules, rule_task, spread_of
from ipcore.choices.effort import MAX_TESTS, STUDY_PRECISION
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run, relay
from ipcore.design.build import make_study, prepare_dataset, select_subjects, terms_of
from ipcore.design.dataset import Dataset
from ipcore.design.names import check_layout, column_names, find_column, find_term
from ipcore.design.request import in_column
from ipcore.design.spec import Spec
from ipcore.design.study import term_name
from ipcore.evidence.imputed import pooled_evidence
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.tidy.expressions.syntax import written_name

USUAL_LIMITS = (0.25, 4.0)
# Each run has a share of a single test's budget. The range over the training rules needs less precision.
_BUDGETS = 0.25, 0.03
_RANGE_PRECISION = 0.02
_COMMON_ERROR = 0.03  # of a log marginal likelihood, which leaves under 0.01 in the probability


@dataclass(frozen=True)
class Layout:
    """The rows that the user asks for: each outcome with each exposure under each model."""

    outcomes: tuple[str, ...] = ()  # in place of the spec's outcome, or of its column of events
    events: tuple[str, ...] = ()  # the value that is the event: one for all outcomes, or COL=VALUE for one
    each: tuple[str, ...] = ()  # exposures, after the spec's tested terms if it has any
    models: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # terms to add to the spec's `adjust`
    limits: tuple[float, ...] = ()  # the common prior's 95% limits for the ratio, if not the usual ones


@dataclass(frozen=True, eq=False, kw_only=True)
class Row:
    """One test of the table. It has either a question or a refusal."""

    outcome: str
    exposure: str
    model: str | None  # None if the user named no models
    question: Question | None = None  # whose spec repeats this test alone, on the same subjects
    refusal: str = ""
    effects: tuple[Effect, ...] = ()
    p_value: float | None = None  # the one to quote
    p_value_lrt: float | None = None
    notices: tuple[Notice, ...] = ()
    rules: tuple[RelatedTest, ...] = ()  # the run under each distinct training rule, the user's own first
    common: Evidence | None = None  # under the normal prior that all the models share

    @property
    def unsuited(self) -> bool:
        """Whether the model gives no Bayes factor, because of matched sets or a log link that fails."""
        return self.question is not None and bool(
            self.question.study.matched_by or any(effect.log_link_fails for effect in self.effects)
        )

    @property
    def evidence(self) -> Evidence | None:
        """The Bayes factor under the user's training rule, if it may be quoted."""
        return self.rules[0].usable if self.rules else None

    @property
    def verdict(self) -> Verdict:
        if self.question is None:
            return Verdict.FAILED
        return (
            Verdict.UNRELIABLE if self.unsuited else self.rules[0].verdict if self.rules else Verdict.STOPPED
        )

    def spread(self, prior: float) -> Spread | None:
        """Return the range over the training rules, or None unless each of them has given an answer."""
        if not (self.question and self.evidence) or (other_rules(self.question) and not self.rules[1:]):
            return None
        found = spread_of(self.rules, prior)
        return found if found and found.complete else None


@dataclass(frozen=True, eq=False)
class Comparison(Record):
    """The table of tests. Its `question` is that of its first outcome and exposure, under the last model."""

    spec: Spec  # as the user gave it
    layout: Layout
    rows: tuple[Row, ...]

    @property
    def common_limits(self) -> tuple[float, ...]:
        """The 95% limits of the prior that all the models share, or () if there is no need for one."""
        return self.layout.limits or (USUAL_LIMITS if len(self.layout.models) > 1 else ())

    def family(self, row: Row) -> list[Row]:
        """Return the tests that multiplicity is judged over: those under the same model that have a fit."""
        return [other for other in self.rows if other.model == row.model and other.question]

    def p_value_holm(self, row: Row) -> float | None:
        """Return the p-value after Holm's (1979) step-down adjustment, or None if it is the only test."""
        family = self.family(row)
        if row.p_value is None or len(family) < 2:
            return None
        smaller = sorted(p for other in family if (p := other.p_value) is not None and p <= row.p_value)
        return min(max((len(family) - at) * p for at, p in enumerate(smaller)), 1.0)

    def adjusted_prior(self, row: Row) -> float | None:
        """Return the prior probability of each effect at which that of any effect is the user's.

        For k independent hypotheses it is 1 − (1 − π)^(1/k) (Westfall, Johnson and Utts, 1997).
        """
        size = len(self.family(row))
        return 1 - (1 - self.settings.prior_probability) ** (1 / size) if size > 1 else None


class Planned(NamedTuple):
    """A table of tests with its classical results, and the data sets that its rows were made from."""

    comparison: Comparison
    datasets: list[tuple[Question, Dataset]]


def plan_comparison(setup: Setup, layout: Layout) -> Planned:
    """Build every row's study and fit its classical model.

    A wrong name or step is refused as a whole. A row whose data cannot be used gets a refusal of its own.
    """
    if layout.limits:
        Normal.within(layout.limits)
    names = column_names(setup.table, setup.spec)
    outcomes, exposures = _outcome_specs(setup.spec, layout, names), _exposures(setup.spec, layout, names)
    models = {name: _terms(terms, names) for name, terms in layout.models.items()} or {"": ()}
    if (size := len(outcomes) * len(exposures) * len(models)) > MAX_TESTS:
        raise InputError(
            f"That makes {size:,} tests, and a table may have {MAX_TESTS}. Choose fewer outcomes, exposures "
            "or models."
        )
    select_subjects(
        setup.table, replace(setup.spec, outcome=None, event=None, events=None, total=None, non_events=None)
    )
    always, rows, datasets = _terms(setup.spec.adjust, names), list[Row](), list[tuple[Question, Dataset]]()
    for (outcome, spec), test in itertools.product(outcomes.items(), exposures):
        # An exposure that is also among the confounders is adjusted for the others.
        specs = {
            name: replace(
                spec, test=test, adjust=tuple(t for t in dict.fromkeys(always + terms) if t not in test)
            )
            for name, terms in models.items()
        }
        for row, data in _rows_on_shared_subjects(setup, specs, outcome, " + ".join(test)):
            rows.append(row)
            datasets += [(row.question, data)] if row.question and data else []
    if not datasets:
        raise InputError(rows[0].refusal)
    first = next(row for row in rows if row.question)
    main = [row.question for row in rows if (row.outcome, row.exposure) == (first.outcome, first.exposure)]
    return Planned(Comparison(list(filter(None, main))[-1], setup.spec, layout, tuple(rows)), datasets)


def _terms(terms: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(term_name(find_term(term, names)) for term in terms))


def _exposures(spec: Spec, layout: Layout, names: Sequence[str]) -> list[tuple[str, ...]]:
    """Return the tested terms of each exposure."""
    found = [_terms(spec.test, names), *((term,) for term in _terms(layout.each, names))]
    if not any(found):
        raise InputError(
            "Nothing is tested. Name the exposure (--test), or several to take in turn (--each)."
        )
    return list(dict.fromkeys(filter(None, found)))


def _outcome_specs(spec: Spec, layout: Layout, names: Sequence[str]) -> dict[str, Spec]:
    """Return the spec for each outcome, by the name of its column."""
    of_counts = spec.events is not None
    own = dict(pair for word in layout.events if (pair := in_column(word, names)))
    shared = [word for word in layout.events if not in_column(word, names)]
    if shared[1:]:
        raise InputError("Give one event for all the outcomes, or name each one's, as in pain=yes (--event).")
    check_layout(spec)
    specs = {}
    for wanted in layout.outcomes or [str(spec.events or spec.outcome)]:
        name = find_column(wanted, names)
        event = own.get(name, next(iter(shared), None))
        specs[name] = replace(spec, events=name) if of_counts else replace(spec, outcome=name, event=event)
    return specs


def _rows_on_shared_subjects(
    setup: Setup, specs: Mapping[str, Spec], outcome: str, exposure: str
) -> Iterator[tuple[Row, Dataset | None]]:
    """Yield a row for each model, all on the subjects who have a value in every model's columns."""
    rows = {name: Row(outcome=outcome, exposure=exposure, model=name or None) for name in specs}
    terms = {}
    for name, spec in specs.items():
        try:
            terms[name] = terms_of(setup.table, spec)
        except InputError as error:
            rows[name] = replace(rows[name], refusal=str(error))
    data = None
    for name, row in rows.items():
        try:
            if name in terms:
                columns = dict.fromkeys(column for own in terms.values() for column in own.columns)
                data = data or prepare_dataset(setup.table, specs[name], list(columns))
                alone = _on_its_own(specs[name], [c for c in columns if c not in terms[name].columns], data)
                study = make_study(data, terms[name])
                row = _fitted(row, Question(study, alone, setup.settings, setup.source, setup.sheet))
        except InputError as error:
            row = replace(row, refusal=str(error))
        yield row, data


def _on_its_own(spec: Spec, others: Sequence[str], data: Dataset) -> Spec:
    """Return the spec that repeats one model on the shared subjects, given the other models' columns."""
    if spec.impute:  # those columns help to impute, and leave no one out
        return replace(spec, auxiliary=tuple(dict.fromkeys((*spec.auxiliary, *others))))
    known = (
        f"{written_name(column)} is not missing" for column in others if data.dropped_by_column.get(column)
    )
    return replace(spec, where=(*spec.where, *known))


def _fitted(row: Row, question: Question) -> Row:
    study, link = question.study, question.settings.link
    if study.incomplete:  # its results come once it is imputed
        return replace(row, question=question)
    return replace(
        row,
        question=question,
        effects=effects_of(question),
        p_value=reported_p_value(question),
        p_value_lrt=p_values(study, link)[0],
        notices=(*table_notices(question), *fit_notices(study, link), *design_notices(question)),
    )


def run_comparison(planned: Comparison, executor: Executor | None = None) -> Run[Comparison]:
    """Add the Bayes factors: first each row's own, then under the common prior and the other training rules.

    Stopping keeps what has been computed.
    """
    start, seeded = time.perf_counter(), planned.question.seeded()
    rows = [
        replace(row, question=row.question and replace(row.question, settings=seeded.settings))
        for row in planned.rows
    ]
    record = replace(planned, question=seeded, rows=tuple(rows))
    gaps = [at for at, row in enumerate(rows) if row.question and row.question.study.incomplete]
    begun = 0.5 if gaps else 0.0
    for done, at in enumerate(gaps):
        span = begun * done / len(gaps), begun * (done + 1) / len(gaps)
        rows[at] = yield from relay(
            _imputed(rows[at], executor, span), functools.partial(_imputing, record, at)
        )
        record = replace(record, rows=tuple(rows))
    if not any(row.question for row in rows):
        raise InputError(rows[0].refusal)
    record = yield from relay(
        _with_bayes_factors(record, executor),
        lambda step: replace(step, fraction=begun + (1 - begun) * step.fraction),
    )
    return replace(record, seconds=time.perf_counter() - start)


def _with_bayes_factors(record: Comparison, executor: Executor | None) -> Run[Comparison]:
    questions = {at: row.question for at, row in enumerate(record.rows) if row.question and not row.unsuited}
    rules = {at: distinct_rules(question) for at, question in questions.items()}
    stages = [
        ("Testing each row", (0.0, 0.4), [(at, own[0]) for at, own in rules.items()]),
        (
            "Trying the other training rules",
            (0.55, 1.0),
            [(at, alike) for at, own in rules.items() for alike in own[1:]],
        ),
    ]
    yield _filling_in(record, "Starting")
    notices = []
    for stage, span, runs in stages:
        tasks = [_task(questions[at], alike[0]) for at, alike in runs]
        so_far = functools.partial(_with_runs, record, runs)
        outcomes = (
            (yield from run_batch(tasks, executor, stage, span, so_far, lambda _: True)) if tasks else []
        )
        record = so_far(outcomes)
        if notices := stop_notices(outcomes):
            break
        if not span[0] and record.common_limits:
            record, stopped = yield from _with_common_prior(record, questions, executor)
            if stopped:
                notices = [Notice("comparison_stopped")]
                break
    return replace(record, run_notices=tuple(notices))


def _imputed(row: Row, executor: Executor | None, span: Span) -> Run[Row]:
    """Return the row with its classical results pooled over imputations, or with a refusal."""
    assert row.question
    try:
        studies = yield from run_imputation(row.question, executor, span)
    except InputError as error:
        return replace(row, question=None, refusal=str(error))
    return _fitted(row, replace(row.question, study=studies[MAIN]))


def _imputing(record: Comparison, at: int, step: Progress) -> Progress:
    return _filling_in(record, f"Row {at + 1} of {len(record.rows)}. {step.stage}", step.fraction)


def _filling_in(record: Comparison, stage: str, fraction: float = 0.0) -> Progress:
    """Return the progress before any chain has run, with the table once it has a classical result."""
    return Progress(
        fraction, stage, so_far=(lambda: record) if any(row.effects for row in record.rows) else None
    )


def _task(question: Question, rule: str) -> Task:
    settings = question.settings
    is_range = rule != settings.training
    precision = settings.precision or (_RANGE_PRECISION if is_range else STUDY_PRECISION)
    budget = _BUDGETS[is_range] * more_work(STUDY_PRECISION, precision)
    effort = settings.effort(precision=precision, budget=budget, draws=0)
    return replace(rule_task(question, settings.link, rule), effort=effort)


def _with_runs(
    record: Comparison, runs: Sequence[tuple[int, list[str]]], outcomes: Sequence[Outcome]
) -> Comparison:
    """Return the record with these outcomes.

    Each run is a row's position, and the rules that it stands for.
    """
    rows = list(record.rows)
    for (at, (rule, *same)), outcome in zip(runs, outcomes, strict=True):
        run = RelatedTest(
            outcome.evidence, outcome.refusal, (), outcome.stopped, training=rule, same_as=tuple(same)
        )
        rows[at] = replace(rows[at], rules=(*rows[at].rules, run))
    return replace(record, rows=tuple(rows))


def _with_common_prior(
    record: Comparison, questions: Mapping[int, Question], executor: Executor | None
) -> Run[tuple[Comparison, bool]]:
    """Add the Bayes factors under the common prior, and say whether the user stopped them."""

    def shown(step: Progress) -> Progress:
        return replace(step, so_far=lambda: record)

    prior = Normal.within(record.common_limits)
    calls = [
        functools.partial(_under_common_prior, at, question, prior) for at, question in questions.items()
    ]
    run = run_calls(calls, executor, "Trying one prior for all the models", (0.4, 0.55), can_stop=True)
    found = dict((yield from relay(run, shown))) if calls else {}
    rows = tuple(replace(row, common=found.get(at)) for at, row in enumerate(record.rows))
    return replace(record, rows=rows), len(found) < len(calls)


def _under_common_prior(at: int, question: Question, prior: Normal) -> tuple[int, Evidence | None]:
    """Return the row's position and its Bayes factor. It has none if its confounders separate the data."""
    study, link = question.study, LINKS[question.settings.link]
    link = link if link.ratio else LINKS["logit"]
    seed, runs = seed_at(question.settings.seed, 2012, 1), {}
    for number, own in (study.anchors or {0: study}).items():
        if not has_finite_flat_marginal(own, link):
            return at, None
        runs[number] = normal_prior_results(own, link, [prior], seed, _COMMON_ERROR)[0].evidence
    effort = question.settings.effort()
    found = pooled_evidence(study.pooled, runs, effort) if study.pooled else runs[0]
    return at, found if found.verdict.quotable else None
