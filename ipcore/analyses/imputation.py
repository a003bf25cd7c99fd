"""Makes a study's imputations, as many as the answer needs, and pools their classical fits."""

import functools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.analyses.batch import Span, run_calls, seed_at
from ipcore.analyses.effects import Contrast, poolable_estimates, tested_contrasts
from ipcore.analyses.models import log_link_fails, model_fit, tested_fit
from ipcore.analyses.question import Question
from ipcore.analyses.shape import NONLINEARITY, shape_studies
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.runs import Run
from ipcore.core.workers import generator
from ipcore.design.study import Study
from ipcore.evidence.checks import wanted_error
from ipcore.evidence.imputed import anchors_among, noise_of_imputations, pooled_gain
from ipcore.glm import rubin
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.table.phrases import counted, listed

MAIN = "test"
_FIRST = 20  # imputations
_WORK, _OVERHEAD = 400_000, 300  # rows: over all the imputations, and the fixed cost of each
_LEAST_LIMIT, _MOST_LIMIT = 40, 800
_CHUNK = 5  # imputations in one task
_SLACK = 1.3  # on the default error, since an imputation costs much and the chains add little error
_PLACE = 1987  # among the places of seeds
# Before any chain has run, the log Bayes factor is taken to be half the deviance less from 0.5 to 3.5 for
# each tested coefficient.
_PENALTIES = 0.5, 3.5


@dataclass(frozen=True, eq=False)
class _Fit:
    """What is kept of one test in one completed study."""

    theta: Floats
    covariance: Floats
    root: Floats
    estimates: list[dict[str, Estimate]]
    counts: dict[str, Floats]  # for each factor: its events and subjects × its levels


class _Shown(NamedTuple):
    """What every imputation of one test must estimate."""

    coefficients: tuple[str, ...]
    contrasts: tuple[Contrast, ...]


class _Imputation(NamedTuple):
    fits: dict[str, _Fit]  # of the main test and of the tests of shape
    shares: list[Floats]


def run_imputation(
    question: Question, executor: Executor | None, span: Span = (0.0, 1.0)
) -> Run[dict[str, Study]]:
    """Return the pooled study of all the subjects under `MAIN`, and those of any tests of shape.

    The question must have a seed, and its study must have gaps to impute.
    """
    incomplete, asked = question.study.incomplete, question.spec.impute
    assert incomplete
    if question.study.matched_by:
        raise InputError("Matched sets cannot be imputed here. Do without imputation (--impute).")
    limit = 10 * int(np.clip(_WORK / (incomplete.size + _OVERHEAD), _LEAST_LIMIT, _MOST_LIMIT) / 10)
    completed = functools.cache(functools.partial(_completed, question))
    # The first imputation is the one that is kept. Its percentiles decide where a spline is read in them all.
    shown = {
        name: _Shown(_coefficients(study), () if name == NONLINEARITY else tested_contrasts(study))
        for name, study in completed(0)[0].items()
    }
    made: list[_Imputation] = []
    wanted = _FIRST if asked is True else int(asked)
    while len(made) < wanted:
        numbers = range(len(made), wanted)
        calls = [
            functools.partial(_impute, question, shown, numbers[at : at + _CHUNK])
            for at in range(0, len(numbers), _CHUNK)
        ]
        middle = (span[0] + span[1]) / 2 if asked is True else span[1]
        stage = f"Imputing {wanted} times"
        made += [
            one
            for chunk in (yield from run_calls(calls, executor, stage, (span[0], middle)))
            for one in chunk
        ]
        if asked is True:
            wanted, span = min(_needed(question, made), limit), (middle, span[1])
    shares = np.mean([np.concatenate(each.shares) for each in made], axis=0).tolist()
    columns = []
    for column in incomplete.columns:
        columns.append(replace(column, imputed=tuple(shares[: len(column.observed)])))
        del shares[: len(column.observed)]
    studies = {}
    for name in made[0].fits:
        pooled = _pooled([each.fits[name] for each in made], tuple(columns))
        anchors = {at: completed(at)[0][name] for at in anchors_among(np.array(pooled.roots))}
        study = completed(0)[0][name]
        assert study.flow
        flow = replace(study.flow, methods=(*study.flow.methods, _method(pooled, question)))
        studies[name] = replace(study, pooled=pooled, anchors=anchors, flow=flow)
    return studies


def _completed(question: Question, number: int) -> tuple[dict[str, Study], list[Floats]]:
    """Return the studies of one imputation. Its number and the seed alone decide what is drawn."""
    assert question.study.incomplete
    study, shares = question.study.incomplete.completed(
        generator(seed_at(question.settings.seed, _PLACE, number))
    )
    return {MAIN: study, **shape_studies(replace(question, study=study))}, shares


def _impute(question: Question, shown: Mapping[str, _Shown], numbers: Sequence[int]) -> list[_Imputation]:
    link, found = question.settings.link, (_completed(question, number) for number in numbers)
    return [
        _Imputation({name: _fit(study, link, shown[name]) for name, study in studies.items()}, shares)
        for studies, shares in found
    ]


def _coefficients(study: Study) -> tuple[str, ...]:
    return study.design(study.adjust + study.test).names


def _fit(study: Study, link: str, shown: _Shown) -> _Fit:
    if _coefficients(study) != shown.coefficients:
        raise InputError(
            "Some combination of levels in an interaction has subjects in only some imputations, so they "
            "cannot be pooled. Merge the rare levels (--recode), or do without imputation (--impute)."
        )
    if log_link_fails(study, link):
        raise InputError(
            "The log-link model does not fit the imputed data, as some fitted risks reach 1. Use the logit "
            "link, and read the risk ratio among the absolute risks (--link)."
        )
    fit = tested_fit(study, link)
    counts: dict[str, Floats] = {
        c.name: np.array(
            [np.bincount(c.values.astype(int), own, len(c.levels)) for own in (study.events, study.totals)]
        )
        for c in study.covariates
        if c.levels
    }
    estimates = poolable_estimates(study, link, shown.contrasts)
    return _Fit(fit.estimates, fit.covariance, _signed_root(study, link), estimates, counts)


def _signed_root(study: Study, link: str) -> Floats:
    """Return the vector whose squared length is the likelihood-ratio statistic, and which is about N(·, I).

    Its direction is that of the standardised score under H0, which exists even where the data are separated.
    """
    null, design = model_fit(study, study.adjust, link), study.design(study.adjust + study.test).matrix
    deviance, size = 2 * (tested_fit(study, link).log_likelihood - null.log_likelihood), len(null.theta)
    risks = np.clip(null.fitted, 1e-12, 1 - 1e-12)
    spread, slopes = np.sqrt(study.totals * risks * (1 - risks)), LINKS[link].log_slope
    scale = study.totals * np.exp(slopes(LINKS[link].eta(risks, 1 - risks))) / spread
    orthogonal, triangle = np.linalg.qr(design * scale[:, None])
    residuals = (study.events - study.totals * null.fitted) / spread
    score = (residuals @ orthogonal * np.sign(np.diag(triangle)))[size:]
    return score * math.sqrt(max(deviance, 0)) / (np.linalg.norm(score) or 1)


def _needed(question: Question, made: Sequence[_Imputation]) -> int:
    """Return the number of imputations whose noise is as small as the Bayes factor's error should be."""
    roots, settings = np.array([each.fits[MAIN].root for each in made]), question.settings
    even = -math.log(settings.prior_probability / (1 - settings.prior_probability))
    most, least = (float(pooled_gain(roots)) - penalty * roots.shape[1] for penalty in _PENALTIES)
    goal = wanted_error(settings.effort(), min(max(even, least), most), 0.0, _SLACK)
    needed = len(made) * (noise_of_imputations(roots) / goal) ** 2
    # At least as many as the percentage of missing information (White, Royston and Wood, 2011).
    variance = roots.var(axis=0, ddof=1).max()
    needed = max(needed, 100 * variance / (1 + variance))
    return len(made) if needed <= len(made) else 10 * math.ceil(min(1.2 * needed, 4 * len(made)) / 10)


def _pooled(fits: Sequence[_Fit], columns: tuple[rubin.ImputedColumn, ...]) -> rubin.Pooled:
    count, thetas, roots = (
        len(fits),
        np.array([fit.theta for fit in fits]),
        np.array([fit.root for fit in fits]),
    )
    mean, within, between = (
        thetas.mean(axis=0),
        np.mean([fit.covariance for fit in fits], axis=0),
        np.cov(thetas.T),
    )
    size = roots.shape[1]
    of_roots = roots.mean(axis=0), np.eye(size), np.atleast_2d(np.cov(roots.T))
    tested = mean[-size:], within[-size:, -size:], between[-size:, -size:]
    exists = all(np.isfinite(part).all() for part in tested)
    spread = tested if exists else of_roots
    estimates = tuple(
        {
            name: rubin.pool([fit.estimates[at][name] for fit in fits])
            for name in own
            if all(name in fit.estimates[at] for fit in fits)
        }
        for at, own in enumerate(fits[0].estimates)
    )
    means = {name: np.mean([fit.counts[name] for fit in fits], axis=0) for name in fits[0].counts}
    return rubin.Pooled(
        count,
        columns,
        tuple(None if math.isnan(value) else value for value in mean.tolist()),
        _matrix(within),
        _matrix(between),
        rubin.joint_p_value(*of_roots[:2], rubin.relative_increase(*spread[1:]), count),
        rubin.joint_p_value(*tested, count) if exists else None,
        rubin.missing_information(spread[1], spread[2], count),
        estimates,
        {name: _whole_counts(*own) for name, own in means.items()},
        _matrix(roots),
    )


def _matrix(values: Floats) -> rubin.Matrix:
    return tuple(map(tuple, np.nan_to_num(values).tolist()))


def _whole_counts(events: Floats, subjects: Floats) -> tuple[tuple[int, int], ...]:
    """Round the mean counts of the levels so that they still add up."""
    with_it, without = (
        np.diff(np.round(np.cumsum(own)), prepend=0).astype(int) for own in (events, subjects - events)
    )
    return tuple(zip(with_it.tolist(), (with_it + without).tolist(), strict=True))


def _method(pooled: rubin.Pooled, question: Question) -> str:
    """Return the sentences of Methods on what was imputed, and how."""
    assert question.study.incomplete
    by_method: dict[str, list[str]] = {}
    for column in pooled.columns:
        by_method.setdefault(column.method, []).append(f"{column.label} ({column.missing:,} missing)")
    how = "; ".join(f"{listed(labels, 50)} by {method}" for method, labels in by_method.items())
    others = listed(question.study.incomplete.auxiliary, 50)
    return (
        f"Assuming that values were missing at random, we made {counted(pooled.imputations, 'imputation')} "
        f"by chained equations: {how}. Each equation had the outcome and the other terms of the model"
        f"{f', as well as {others}' if others else ''}, and its parameters were drawn by the Bayesian "
        "bootstrap. We pooled the estimates by Rubin's rules, and the Bayes factors by a normal "
        "approximation to their harmonic mean, weighted for the prior."
    )
