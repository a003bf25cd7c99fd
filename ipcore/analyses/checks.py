"""Warnings about a study's classical fit, its far values, and settings that do not suit it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ipcore.analyses.effects import tested_contrasts
from ipcore.analyses.models import log_link_fails, model_fit, tested_fit
from ipcore.analyses.question import Question
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.study_designs import DESIGNS
from ipcore.core.memo import memoised
from ipcore.core.notices import Notice
from ipcore.design.study import Study
from ipcore.evidence.record import Evidence
from ipcore.glm import classical
from ipcore.glm.fit_tests import goodness_of_fit, homogeneity
from ipcore.glm.links import LINKS

_MISFIT_P_VALUE = 0.01  # a misfit gets a warning below this, so that a correct model seldom does
_DILUTED_BELOW = math.log(10)  # above this log Bayes factor, dilution has not hidden the evidence
_STRONG_P_VALUE = 0.05  # for one term among those tested, after Bonferroni's correction
_DECISIVE = math.log(30)  # above this log Bayes factor, a wider prior has not changed the conclusion
# Training samples this many times smaller make the prior about five times as wide.
_SMALLER_SAMPLES = 25


def table_notices(question: Question) -> tuple[Notice, ...]:
    """Return the study's warnings. One about a far value gains the estimates with and without that value."""
    return *question.unused, *_with_influence(question.study, question.settings.link)


@memoised
def _with_influence(study: Study, link: str) -> tuple[Notice, ...]:
    """The study's warnings. Each about a far value gains the change in the results without that value."""
    return tuple(
        replace(notice, facts={**notice.facts, "change": _influence(study, link, notice)})
        if notice.code == "far_value" and not notice.words and not (study.matched_by or study.pooled)
        else notice
        for notice in study.warnings
    )


def _influence(study: Study, link: str, notice: Notice) -> dict[str, Any] | None:
    """Refit without a notice's far values, and return the facts on how the results change.

    They are the tested coefficient that moves most, in standard errors, and the p-value. Returns None if the
    model cannot be fitted without those rows.
    """
    values, (low, high) = study.covariate(notice.facts["column"]).values, notice.facts["usual"]
    kept, terms = (low <= values) & (values <= high), study.adjust + study.test
    design = study.design(terms)
    if np.linalg.matrix_rank(design.matrix[kept]) < len(design.names):
        return None
    widths = len(study.design(study.adjust).names), len(design.names)
    counts = study.events[kept], study.totals[kept]
    without = [classical.fit(design.matrix[kept, :width], LINKS[link], *counts) for width in widths]
    with_it = [model_fit(study, each, link) for each in (study.adjust, terms)]
    before, after = with_it[1].estimates, without[1].estimates
    shifts = np.nan_to_num(np.abs(after - before) / without[1].standard_errors)
    first = widths[0] if study.test else 1
    at = first + int(shifts[first:].argmax())
    return {
        "link": link,
        "coefficient": design.labels[at],
        "estimates": [None if np.isnan(value) else float(value) for value in (before[at], after[at])],
        "p_values": [classical.likelihood_ratio(*fits) for fits in (with_it, without)] if study.test else [],
    }


def outcome_notices(study: Study) -> Iterator[Notice]:
    """Warn if no subject had the event, or every subject did."""
    if not study.events.any() or (study.events == study.totals).all():
        yield Notice("constant_outcome", {"everyone": bool(study.events.any())})


def evidence_notices(question: Question, evidence: Evidence) -> Iterator[Notice]:
    """Warn if the Bayes factor may be low because of the other tested terms, or of the adjustment alone."""
    study, settings = question.study, question.settings
    if not evidence.verdict.quotable:
        return
    if evidence.log_bayes_factor < _DILUTED_BELOW and (strongest := _strong_term(study, settings.link)):
        yield strongest
    if evidence.log_bayes_factor < _DECISIVE and ESTIMATORS[settings.method].integral_priors:
        crude, adjusted = (
            np.quantile(
                study.repeats(terms, settings.training), 0.5, weights=study.totals, method="inverted_cdf"
            )
            for terms in (study.test, study.adjust + study.test)
        )
        if crude >= _SMALLER_SAMPLES * adjusted:
            yield Notice("prior_widened", {"crude": int(crude), "adjusted": int(adjusted)})


@memoised
def _strong_term(study: Study, link: str) -> Notice | None:
    """Warn if one of several tested terms is significant by itself, after Bonferroni's correction.

    Each term has the likelihood-ratio test of leaving it out of H1, unless an interaction needs it.
    """
    terms = study.adjust + study.test
    if len(study.test) < 2 or study.pooled or log_link_fails(study, link):
        return None
    p_values = {
        term: classical.likelihood_ratio(
            model_fit(study, tuple(other for other in terms if other != term), link), tested_fit(study, link)
        )
        for term in study.test
        if not any(set(term) < set(other) for other in terms)
    }
    term = min(p_values, key=p_values.__getitem__, default=None)
    if term is None or not p_values[term] * len(study.test) < _STRONG_P_VALUE:
        return None
    label = study.term_label(term)
    return Notice("term_diluted", {"term": label, "p_value": p_values[term], "terms": len(study.test)})


def link_notices(question: Question) -> Iterator[Notice]:
    """Warn if the question has the log link, and its model does not fit."""
    if log_link_fails(question.study, question.settings.link):
        yield Notice("log_link_fails")


def design_notices(question: Question) -> Iterator[Notice]:
    """Warn if a case-control study has a link that does not give odds ratios."""
    design, link = DESIGNS.get(question.settings.design or ""), LINKS[question.settings.link]
    if design and not design.gives_risks and link.ratio != "odds ratio":
        yield Notice("case_control_link", {"link": link.label})


def threshold_notices(question: Question) -> Iterator[Notice]:
    """Warn if a threshold needs risks, and the design or the tested terms do not give them."""
    settings, design = question.settings, DESIGNS.get(question.settings.design or "")
    if settings.harmful and not (settings.threshold or settings.threshold_difference):
        yield Notice("harmful_needs_threshold")
    if not (settings.threshold_difference or (settings.threshold and not LINKS[settings.link].ratio)):
        return
    if not (design and design.gives_risks):
        yield Notice("threshold_needs_risks", {"design_known": design is not None})
    elif not all(contrast.scenarios for contrast in tested_contrasts(question.study)):
        yield Notice("threshold_on_interaction")


def fit_notices(study: Study, link: str) -> Iterator[Notice]:
    """Warn of a constant outcome, separation, a fit on the boundary, effect modification, or a poor fit."""
    yield from outcome_notices(study)
    if study.matched_by:  # the fit is not the one that is reported
        return
    fit, design = tested_fit(study, link), study.design(study.adjust + study.test)
    estimates = np.array(study.pooled.mean, dtype=float) if study.pooled else fit.estimates
    if absent := [design.labels[at] for at in np.flatnonzero(np.isnan(estimates))]:
        yield Notice("separation", {"coefficients": absent})
    if fit.at_edge:
        yield Notice("log_link_fails" if log_link_fails(study, link) else "fit_at_edge")
    if study.pooled:  # a test on one imputation would be too sure
        return
    if differing := list(_effect_modifiers(study, link)):
        yield from differing  # these explain a poor fit, so it needs no warning of its own
    elif (p := goodness_of_fit(fit, design.matrix, LINKS[link], study.events, study.totals)) is not None:
        yield from [Notice("poor_fit", {"p_value": p})] if p < _MISFIT_P_VALUE else []


def _effect_modifiers(study: Study, link: str) -> Iterator[Notice]:
    """Warn of each adjusted factor across whose levels a tested main effect differs.

    The tests of homogeneity have Bonferroni's correction for the number of pairs tried.
    """
    terms = study.adjust + study.test
    design, fit = study.design(terms), tested_fit(study, link)
    factors = [study.covariate(name) for name, *more in study.adjust if not more]
    pairs = [
        (study.covariate(name), factor)
        for name, *more in study.test
        for factor in factors
        if factor.levels and not more and not any({name, factor.name} <= set(term) for term in terms)
    ]
    for exposure, factor in pairs:
        columns = design.matrix[:, [term == (exposure.name,) for term in design.terms]]
        strata = factor.values.astype(np.int64)
        p = homogeneity(fit, design.matrix, LINKS[link], study.events, study.totals, columns, strata)
        if p is not None and p < _MISFIT_P_VALUE / len(pairs):
            facts = {"exposure": exposure.label, "factor": factor.label, "column": factor.name, "p_value": p}
            yield Notice("effect_differs", facts)
