"""The folder of one result in a saved file: what was asked and, for a test, its whole record.

A test is saved whole so that its prior probability and thresholds can be changed after it is opened.
"""

import functools
import math
import operator
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from msgspec.structs import asdict

from ipcore.analyses.checks import table_notices
from ipcore.analyses.coefficients import Coefficient
from ipcore.analyses.effects import tested_contrasts
from ipcore.analyses.question import Question
from ipcore.analyses.related import RelatedTest
from ipcore.analyses.settings import Settings
from ipcore.analyses.shape import shape_studies
from ipcore.analyses.test import HypothesisTest
from ipcore.core.arrays import Floats
from ipcore.core.notices import Notice
from ipcore.design.coding import Coding, Factor, Linear, Spline
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, Study
from ipcore.evidence.record import Draws, Evidence, Verdict
from ipcore.glm.rubin import Pooled
from ipcore.storage import schema
from ipcore.storage.archive import (
    SMALL_BYTES,
    Folder,
    Members,
    NeedsGuardError,
    csv_text,
    invalid,
    json_text,
    require,
    validated,
    within,
)
from ipcore.storage.schema import converted
from ipcore.table.limits import MAX_ROWS
from ipcore.views.notices import stated, worded

_TABLE = "table.csv"
_COMPLETE_CASES = "complete-cases"
_MAX_DESIGN_CELLS = 250_000_000
_MAX_REPLICATES = 1000
_PLAIN_TEXT = "plain_text"  # the code given to a warning of version 1, which was saved without one

Options = TypeVar("Options", Spec, Settings)


def write_analysis(question: Question, test: HypothesisTest | None) -> Members:
    """Return the members analysis.json and table.csv and, for a test, those that hold its draws."""
    study = question.study
    origin = schema.Origin(question.source, question.sheet, question.spec)
    keys = asdict(schema.Question(origin, _saved_study(study), question.settings))
    columns = {
        f"x{j}": c.values.astype(int) if c.levels else c.values for j, c in enumerate(study.covariates, 1)
    }
    members = {_TABLE: csv_text(pd.DataFrame({"events": study.events, "total": study.totals, **columns}))}
    if test:
        keys |= asdict(_saved_test(test))
        members |= _write_draws(test.evidence)
        for rule in (test.sensitivity or ())[1:]:  # the first is the test's own run
            members |= within(rule.training, _write_draws(rule.evidence)) if rule.evidence else {}
        if complete := test.complete_cases:
            members |= within(_COMPLETE_CASES, write_analysis(complete.question, complete))
    return {schema.ANALYSIS: json_text(keys, indent=1), **members}


def read_question(analysis: Any, folder: Folder) -> Question:
    """Return what a result was asked, from its parsed analysis.json and the table.csv in its folder."""
    saved = validated(analysis, schema.Question, schema.ANALYSIS, schema.MAX_ITEMS)
    spec = checked_options(saved.source.options, analysis, "source", "options")
    settings = checked_options(saved.settings, analysis, "settings")
    return Question(_read_study(saved.table, folder), spec, settings, saved.source.file, saved.source.sheet)


def checked_options(options: Options, analysis: Any, *path: str) -> Options:
    """Return the `Spec` or `Settings` read from this path in analysis.json, if it had every required key."""
    keys = functools.reduce(operator.getitem, path, analysis)
    for key in schema.REQUIRED_OPTIONS[path[-1]]:
        if key not in keys:
            raise invalid((*path, key), schema.ANALYSIS)
    return replace(options)  # msgspec leaves absent fields unset, and would omit them on saving again


def read_test(analysis: Any, folder: Folder, question: Question) -> HypothesisTest:
    """Return the record of a test, from its parsed analysis.json and the draws in its folder."""
    saved = validated(analysis, schema.Test, schema.ANALYSIS, schema.MAX_ITEMS)
    result, study = saved.result, question.study
    tested = [coefficient.tested for coefficient in result.coefficients]
    require(tested == sorted(tested) and tested[-1] and not tested[0], "its coefficients are out of order")
    sizes = tested.count(False), len(tested)
    designs = study.design(study.adjust), study.design(study.adjust + study.test)
    require(sizes == tuple(len(each.names) for each in designs), "its coefficients do not match the table")
    evidence = _read_run(result, folder, sizes)
    rules = []
    for at, rule in enumerate(saved.sensitivity or ()):
        own = _read_run(rule.run, folder / rule.training, sizes) if rule.run else None
        rules.append(RelatedTest(own if at else evidence, training=rule.training, same_as=rule.same_as))
    require(
        saved.shape_evidence.keys() <= shape_studies(question).keys(),
        "its tests of shape do not match the table",
    )
    studies = {"": study, **(shape_studies(question) if saved.shapes_pooled else {})}
    for name, pooled in [("", study.pooled), *saved.shapes_pooled.items()]:
        require(
            not pooled or (name in studies and _fits(pooled, studies[name])),
            "its pooled results do not match the table",
        )
    return HypothesisTest(
        question=replace(question, study=replace(study, warnings=opened_notices(result.warnings.table))),
        evidence=evidence,
        prior_probability=0.5,
        coefficients=tuple(converted(each, Coefficient) for each in result.coefficients),
        p_value_lrt=result.p_value_lrt,
        p_value_wald=result.p_value_wald,
        fit_warnings=opened_notices(result.warnings.fit),
        seconds=result.seconds,
        version=saved.written_by,
        sensitivity=tuple(rules) or None,
        shapes_pooled={str(name): own for name, own in saved.shapes_pooled.items()},
        complete_cases=_read_complete_cases(folder / _COMPLETE_CASES) if study.pooled else None,
        shape_evidence={
            name: _read_run(run, folder / name, sizes) for name, run in saved.shape_evidence.items()
        },
    ).with_prior_probability(result.prior_probability)


def _read_complete_cases(folder: Folder) -> HypothesisTest:
    analysis = folder.json(schema.ANALYSIS)
    question = read_question(analysis, folder)
    require(question.study.pooled is None, "its complete cases are imputed")
    return read_test(analysis, folder, question)


def _fits(pooled: Pooled, study: Study) -> bool:
    """Whether pooled results have the shape that this study needs."""
    size, factors = (
        len(study.design(study.adjust + study.test).names),
        [c for c in study.covariates if c.levels],
    )
    return (
        pooled.imputations > 1
        and {
            len(pooled.mean),
            *(len(part) for matrix in (pooled.within, pooled.between) for part in (matrix, *matrix)),
        }
        == {size}
        and len(pooled.estimates) == len(tested_contrasts(study))
        and all(len(pooled.counts.get(c.name, ())) == len(c.levels) for c in factors)
        and all(
            len(c.observed) == len(c.imputed) == (len(c.levels) or len(c.edges) - 1) for c in pooled.columns
        )
    )


def saved_notices(notices: Iterable[Notice]) -> tuple[schema.Notice | str, ...]:
    """Return warnings in their present words, so that a later release shows them as they were."""
    return tuple(worded(each) if each.code == _PLAIN_TEXT else _saved_notice(each) for each in notices)


def _saved_notice(notice: Notice) -> schema.Notice:
    statement, column = stated(notice), notice.facts.get("column")
    advice = worded(notice)[len(statement) :].strip()
    return schema.Notice(notice.code, statement, advice, column if isinstance(column, str) else None)


def opened_notices(saved: Iterable[schema.Notice | str]) -> tuple[Notice, ...]:
    """Return saved warnings, including the plain text of version 1, as notices that carry their words."""
    return tuple(map(_opened_notice, saved))


def _opened_notice(saved: schema.Notice | str) -> Notice:
    if isinstance(saved, str):
        return Notice(_PLAIN_TEXT, words=(saved, ""))
    facts = {} if saved.column is None else {"column": saved.column}
    return Notice(saved.code, facts, (saved.statement, saved.advice))


def _saved_study(study: Study) -> schema.Study:
    covariates = tuple(map(_saved_covariate, study.covariates))
    return converted(study, schema.Study, covariates=covariates)


def _saved_covariate(covariate: Covariate) -> schema.Covariate:
    if isinstance(covariate.coding, Spline):
        spline = converted(covariate.coding, schema.Spline)
        return schema.Covariate(covariate.name, (), None, covariate.label, spline=spline)
    keys = {"levels": (), "reference": None, **vars(covariate.coding)}
    return schema.Covariate(covariate.name, label=covariate.label, **keys)


def _read_study(saved: schema.Study, folder: Folder) -> Study:
    """Rebuild a study from its description and its table of patterns, which must agree."""
    terms = saved.test + saved.adjust
    widths = {
        each.name: max(len(each.spline.knots if each.spline else each.levels) - 1, 1)
        for each in saved.covariates
    }
    named = {name for term in terms for name in term}
    require(named <= set(widths) and len(widths) == len(saved.covariates), "its terms do not match the table")
    require(saved.matched_by in (None, *named), "its matched sets are not in the table")
    if flow := saved.flow:
        fits = 0 < len(flow.steps) <= 1000 and all(
            len(step.by_arm) == len(flow.arms) <= 10 for step in flow.steps
        )
        require(fits, "its flow of subjects has the wrong shape")
    size = 1 + sum(math.prod(widths[name] for name in term) for term in terms)
    require(size <= 1000, "its model is too large")

    values = folder.numbers(_TABLE, 2 + len(widths), min(MAX_ROWS, _MAX_DESIGN_CELLS // size))
    if size * len(values) > SMALL_BYTES and not folder.is_guarded:
        raise NeedsGuardError
    events, totals, *columns = values.T.copy()
    whole = (events % 1 == 0) & (totals % 1 == 0) & (totals.sum() < 2**53)
    require((whole & (events >= 0) & (events <= totals) & (totals > 0)).all(), "its counts are impossible")
    require(not pd.DataFrame(values[:, 2:]).duplicated().any(), "its table repeats a covariate pattern")
    covariates = tuple(map(_opened_covariate, saved.covariates, columns))
    return converted(
        saved, Study, events=events.astype(np.int64), totals=totals.astype(np.int64), covariates=covariates
    )


def _opened_covariate(saved: schema.Covariate, values: Floats) -> Covariate:
    levels, reference = saved.levels, saved.reference
    fits = reference in levels and np.isin(values, range(len(levels))).all()
    require(fits if levels else reference is None, f"the levels of {saved.name!r} do not match the table")
    coding: Coding = Factor(levels, reference, saved.level_labels) if reference else Linear(saved.per)
    if spline := saved.spline:
        within_range = all(values.min() <= at <= values.max() for at in (*spline.knots, spline.reference))
        require(within_range and not levels, f"the spline of {saved.name!r} does not match the table")
        coding = converted(spline, Spline)
    return Covariate(saved.name, values, coding, saved.label)


def _saved_test(test: HypothesisTest) -> schema.Test:
    run = _saved_run(test.evidence)
    table, fit = saved_notices(table_notices(test.question)), saved_notices(test.fit_warnings)
    keys = asdict(run)
    keys["warnings"] = schema.ResultWarnings(run.warnings.run, table, fit)
    keys["coefficients"] = tuple(converted(each, schema.Coefficient) for each in test.coefficients)
    result = converted(test, schema.Result, **keys)
    rules = tuple(
        schema.RuleRun(
            rule.training, rule.same_as, _saved_run(rule.evidence) if at and rule.evidence else None
        )
        for at, rule in enumerate(test.sensitivity or ())
    )
    shapes: dict[Any, schema.Run] = {name: _saved_run(run) for name, run in test.shape_evidence.items()}
    pooled: dict[Any, Pooled] = dict(test.shapes_pooled)
    return schema.Test(test.version, result, rules or None, shapes, pooled)


def _saved_run(evidence: Evidence) -> schema.Run:
    return converted(
        evidence,
        schema.Run,
        log_bayes_factor_error=evidence.error,
        warnings=schema.RunWarnings(saved_notices(evidence.warnings)),
        draws=tuple(_draws_by_kind(evidence)),
    )


def _read_run(saved: schema.Run, folder: Folder, sizes: tuple[int, int]) -> Evidence:
    """Return one run with its draws. `sizes` are the numbers of coefficients under H0 and H1."""
    draws = {kind: _read_draws(folder, kind, sizes) for kind in saved.draws}
    return Evidence(
        log_bayes_factor=math.nan if saved.log_bayes_factor is None else saved.log_bayes_factor,
        error=math.inf if saved.log_bayes_factor_error is None else saved.log_bayes_factor_error,
        method=saved.method,
        verdict=Verdict(saved.verdict),
        transitions=saved.transitions,
        effective_samples=saved.effective_samples,
        r_hat=saved.r_hat,
        pareto_k=saved.pareto_k,
        warnings=opened_notices(saved.warnings.run),
        prior=draws.get("prior"),
        posterior=draws.get("posterior"),
        allowance=math.inf if saved.allowance is None else saved.allowance,
        lower_bound=saved.lower_bound,
    )


def _draws_by_kind(evidence: Evidence) -> dict[str, Draws]:
    kinds = {"prior": evidence.prior, "posterior": evidence.posterior}
    return {kind: draws for kind, draws in kinds.items() if draws}


def _write_draws(evidence: Evidence) -> Members:
    members, kept = {}, slice(schema.MAX_DRAWS)
    for kind, draws in _draws_by_kind(evidence).items():
        for model, values in (("h0", draws.null), ("h1", draws.alternative)):
            members[f"{kind}-{model}.csv"] = csv_text(pd.DataFrame(values[kept]).add_prefix("b"))
        if draws.replicate is not None:
            members[f"{kind}-replicates.csv"] = csv_text(pd.DataFrame({"replicate": draws.replicate[kept]}))
    return members


def _read_draws(folder: Folder, kind: str, sizes: tuple[int, int]) -> Draws:
    null = folder.numbers(f"{kind}-h0.csv", sizes[0], schema.MAX_DRAWS)
    alternative = folder.numbers(f"{kind}-h1.csv", sizes[1], schema.MAX_DRAWS)
    if (name := f"{kind}-replicates.csv") not in folder:
        return Draws(null, alternative)
    replicate = folder.numbers(name, 1, schema.MAX_DRAWS)[:, 0]
    fits = len(replicate) == len(alternative) and np.isin(replicate, range(_MAX_REPLICATES)).all()
    require(fits, f"{name} does not match the draws")
    return Draws(null, alternative, replicate.astype(np.int64))
