"""All that is said of one tested contrast. None of it needs a new run.

What each tested coefficient compares.

For a factor it is one level with the reference level. For a measurement it is each subject's own value plus
one unit with her own value. Where the exposure interacts with other covariates it is the mean of that
difference over the subjects. The coefficient of an interaction compares two effects, and so no two risks.

The classical estimates that a journal expects beside the adjusted one, on the log or link scale.

Absolute risks, standardised to the study's own subjects.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcore.analyses.models import model_fit, p_values, tested_fit
from ipcore.analyses.posterior import Probability, mean_risks, of_statement
from ipcore.analyses.question import Question
from ipcore.choices.study_designs import DESIGNS
from ipcore.core.arrays import Floats
from ipcore.core.memo import memoised
from ipcore.design.study import Covariate, Study, Term
from ipcore.evidence.record import Draws, Evidence
from ipcore.glm import intervals as mh
from ipcore.glm.classical import wald
from ipcore.glm.conditional import conditional_fit
from ipcore.glm.firth import firth
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.tidy.column import group_rows


class Scenario(NamedTuple):
    """Every subject given one level of a factor, or a measurement raised by `shift`."""

    covariate: str
    level: str | None = None
    shift: float = 0.0

    def applied(self, covariate: Covariate) -> Covariate:
        if self.level is None:
            return replace(covariate, values=covariate.values + self.shift)
        return replace(covariate, values=np.full(len(covariate.values), covariate.levels.index(self.level)))


def design_under(study: Study, *scenarios: Scenario) -> Floats:
    """The design of H1, had it been so."""
    moved = {s.covariate: s.applied(study.covariate(s.covariate)) for s in scenarios}
    terms = study.adjust + study.test
    full = replace(study, covariates=tuple(moved.get(c.name, c) for c in study.covariates)).full_design(terms)
    return full.matrix[:, [full.names.index(name) for name in study.design(terms).names]]


@dataclass(frozen=True, eq=False)
class Contrast:
    column: int  # in the design of H1
    name: str  # of that column
    term: Term
    level: str | None  # for the main effect of a factor
    combination: Floats  # its product with the coefficients is the contrast, on the scale of the link
    modifiers: tuple[str, ...] = ()  # the covariates with which a main effect interacts
    # With and without the exposure. If there are none, a main effect holds at its modifiers' reference.
    scenarios: tuple[Scenario, Scenario] | None = None


@memoised
def tested_contrasts(study: Study) -> tuple[Contrast, ...]:
    terms = study.adjust + study.test
    design, contrasts = study.design(terms), []
    for column, (name, term) in enumerate(zip(design.names, design.terms, strict=True)):
        if term in study.test:
            contrast = Contrast(column, name, term, None, np.eye(len(design.names))[column])
            contrasts.append(contrast if len(term) > 1 else _main_effect(study, contrast, design.terms))
    return tuple(contrasts)


def _main_effect(study: Study, contrast: Contrast, owners: tuple[Term, ...]) -> Contrast:
    covariate = study.covariate(contrast.term[0])
    compared = covariate.comparisons[contrast.column - owners.index(contrast.term)]
    contrast = replace(contrast, level=compared.level)
    exposed = Scenario(covariate.name, compared.level, compared.shift)
    scenarios = exposed, Scenario(covariate.name, covariate.reference)
    products = [term for term in study.adjust + study.test if len(term) > 1 and covariate.name in term]
    if not products:
        return replace(contrast, scenarios=scenarios)

    modifiers = dict.fromkeys(name for term in products for name in term if name != covariate.name)
    contrast = replace(contrast, modifiers=tuple(modifiers))
    # No mean can be had if some combination has no subjects, and it is not 0 under H0 if H0 has the product.
    complete = len(study.full_design(products).names) - 1 == sum(owner in products for owner in owners)
    if not complete or any(term in study.adjust for term in products):
        return contrast
    difference = design_under(study, scenarios[0]) - design_under(study, scenarios[1])
    return replace(contrast, combination=study.totals @ difference / study.totals.sum(), scenarios=scenarios)


def crude(study: Study, link: str, contrast: Contrast) -> Estimate:
    """From the model with no covariates but the contrast's own."""
    terms = tuple(term for term in study.adjust + study.test if set(term) <= set(contrast.term))
    names = study.design(terms).names
    if contrast.name not in names:
        return Estimate()
    return model_fit(study, terms, link).wald(np.eye(len(names))[names.index(contrast.name)])


@memoised
def firth_estimate(study: Study, link: str, contrast: Contrast) -> Estimate:
    design = study.design(study.adjust + study.test).matrix
    return firth(design, LINKS[link], study.events, study.totals, contrast.combination)


def mantel_haenszel(study: Study, contrast: Contrast, risk_ratio: bool) -> Estimate | None:
    """Over all combinations of the adjusted covariates. It needs one tested factor, and factors only."""
    exposure = study.covariate(contrast.term[0])
    adjusted = [covariate for covariate in study.covariates if covariate is not exposure]
    if len(study.test) > 1 or contrast.level is None or contrast.modifiers:
        return None
    if not adjusted or not all(covariate.levels for covariate in adjusted):
        return None
    strata = group_rows((covariate.values for covariate in adjusted), len(study.totals))
    cells = np.array(
        [
            np.bincount(strata, counts * (exposure.values == exposure.levels.index(str(level))))
            for level in (contrast.level, exposure.reference)
            for counts in (study.events, study.totals - study.events)
        ]
    )
    return (mh.log_risk_ratio if risk_ratio else mh.log_odds_ratio)(*cells[:, cells.any(axis=0)])


@memoised
def conditional(study: Study) -> tuple[Floats, Floats]:
    """For matched sets: the tested log odds ratios and their covariance, NaN if they do not exist."""
    design, sets = study.design(study.adjust + study.test), study.covariate(str(study.matched_by))
    within = [at for at, term in enumerate(design.terms) if term not in ((), (sets.name,))]
    size = sum(term in study.test for term in design.terms)
    found = conditional_fit(
        design.matrix[:, within], study.events, study.totals, sets.values.astype(np.int64)
    )
    if found is None:
        return np.full(size, np.nan), np.full((size, size), np.nan)
    return found[0][-size:], found[1][-size:, -size:]


def e_values(log_risk_ratio: Estimate) -> tuple[float, float | None] | None:
    """Of the estimate, and of the confidence limit nearer to no effect (VanderWeele and Ding, 2017)."""

    def e_value(log_ratio: float) -> float:
        ratio = math.exp(min(abs(log_ratio), 300))
        return ratio + math.sqrt(ratio * (ratio - 1))

    if log_risk_ratio.estimate is None:
        return None
    ends = log_risk_ratio.confidence_interval
    return e_value(log_risk_ratio.estimate), e_value(max(ends[0], -ends[1], 0)) if ends else None


@dataclass(frozen=True, eq=False)
class Risks:
    exposed: Estimate
    unexposed: Estimate
    difference: Estimate
    log_ratio: Estimate
    difference_draws: Floats | None
    log_ratio_draws: Floats | None

    @property
    def number_needed(self) -> Estimate:
        """1 / difference. Where the ends of an interval differ in sign, it runs through infinity."""
        return self.difference.mapped(lambda difference: 1 / difference if difference else math.inf)


def standardised_risks(
    study: Study, link: str, scenarios: tuple[Scenario, Scenario], posterior: Draws | None
) -> Risks:
    """Delta-method intervals take the subjects' covariates as fixed."""
    fit = tested_fit(study, link)
    (high, up), (low, down) = (_fitted_risk(study, link, scenario) for scenario in scenarios)

    def wald(value: float, gradient: Floats) -> Estimate:
        return Estimate.wald(value, math.sqrt(fit.variances(gradient)))

    def risk(value: float, gradient: Floats) -> Estimate:
        return wald(value, gradient).mapped(lambda end: min(max(end, 0.0), 1.0))

    with_it = without = differences = log_ratios = None
    if posterior is not None:
        with_it, without = (_drawn_risks(posterior, study, link, scenario) for scenario in scenarios)
        differences, log_ratios = with_it - without, np.log(with_it / without)
    log_ratio = wald(math.log(high / low), up / high - down / low) if high > 0 and low > 0 else Estimate()
    return Risks(
        exposed=risk(high, up).with_draws(with_it),
        unexposed=risk(low, down).with_draws(without),
        difference=wald(high - low, up - down).with_draws(differences),
        log_ratio=log_ratio.with_draws(log_ratios),
        difference_draws=differences,
        log_ratio_draws=log_ratios,
    )


@memoised
def _drawn_risks(posterior: Draws, study: Study, link: str, scenario: Scenario) -> Floats:
    shares = study.totals / study.totals.sum()
    risks = mean_risks(design_under(study, scenario), shares, LINKS[link], posterior.alternative)
    return np.maximum(risks, 1e-300)


@memoised
def _fitted_risk(study: Study, link: str, scenario: Scenario) -> tuple[float, Floats]:
    """The mean fitted risk and its gradient in the coefficients, with NaN where either does not exist."""
    fit, rows = tested_fit(study, link), design_under(study, scenario)
    shares = study.totals / study.totals.sum()
    eta = fit.predictions(rows)
    free = np.isnan(eta)
    eta[free] = -1.0
    risks = np.exp(LINKS[link].log_p(eta))
    slopes = np.where(free | (LINKS[link].bounded & (eta > 0)), 0, np.exp(LINKS[link].log_slope(eta)))
    # In a stratum where nobody, or everybody, had the event, a finite effect leaves the risk at 0 or 1.
    moves = fit.predictions(rows[free] - study.design(study.adjust + study.test).matrix[free])
    risks[free] = np.where(np.isnan(moves), np.nan, fit.fitted[free])
    if not np.isnan(risks).any():
        return float(shares @ risks), shares * slopes @ rows
    return _constant_outcome(study, scenario), np.full(rows.shape[1], np.nan)


def _constant_outcome(study: Study, scenario: Scenario) -> float:
    """0 or 1 if all the subjects at the scenario's level had the same outcome, and NaN otherwise."""
    if scenario.level is None:
        return math.nan
    covariate = study.covariate(scenario.covariate)
    at = covariate.values == covariate.levels.index(scenario.level)
    share = float(study.events[at].sum() / study.totals[at].sum())
    return share if share in (0, 1) else math.nan


ODDS_RATIO, RISK_RATIO, RISK_DIFFERENCE = "odds ratio", "risk ratio", "risk difference"


@dataclass(frozen=True)
class Beyond:
    """The probabilities of an effect that matters, with H0 counted as no effect."""

    measure: str  # such as "odds ratio" or "risk difference"
    threshold: float  # a ratio above 1, or a difference above 0
    either: Probability
    above: Probability
    below: Probability


@dataclass(frozen=True, eq=False)
class Effect:
    """Estimates are on the scale of the link, or of the log of the ratio that is named beside them."""

    contrast: Contrast
    adjusted: Estimate  # by maximum likelihood, which is conditional for matched sets
    crude: Estimate
    firth: Estimate | None = None  # where the maximum does not exist
    mantel_haenszel: tuple[str, Estimate] | None = None
    risks: Risks | None = None
    e_values: tuple[float, float | None] | None = None
    higher: Probability | None = None
    lower: Probability | None = None
    thresholds: tuple[Beyond, ...] = ()

    @property
    def reported(self) -> Estimate:
        return self.firth or self.adjusted


def reported_p_value(question: Question) -> float | None:
    """Of the likelihood-ratio test; for matched sets, of the conditional model's Wald test."""
    if question.study.matched_by:
        return wald(*conditional(question.study))
    return p_values(question.study, question.settings.link)[0]


def effects_of(
    question: Question, evidence: Evidence | None = None, prior: float = 0.5
) -> tuple[Effect, ...]:
    """Without evidence that can be quoted, they are classical only."""
    if question.study.matched_by:
        return tuple(_matched(question))
    usable = evidence if evidence and evidence.posterior and evidence.verdict.quotable else None
    return tuple(_effect(question, contrast, usable, prior) for contrast in tested_contrasts(question.study))


def _matched(question: Question) -> Iterator[Effect]:
    study = question.study
    estimates, covariance = conditional(study)
    for contrast in tested_contrasts(study):
        c = contrast.combination[-len(estimates) :]
        used = c != 0
        error = np.sqrt(c[used] @ covariance[np.ix_(used, used)] @ c[used])
        adjusted = Estimate.wald(c[used] @ estimates[used], error)
        yield Effect(contrast, adjusted, crude(study, "logit", contrast))


def _effect(question: Question, contrast: Contrast, evidence: Evidence | None, prior: float) -> Effect:
    study, link = question.study, question.settings.link
    design = DESIGNS.get(question.settings.design or "")
    posterior = evidence.posterior if evidence else None
    draws = posterior.alternative @ contrast.combination if posterior else None
    adjusted = tested_fit(study, link).wald(contrast.combination).with_draws(draws)

    risks = None
    if design and design.gives_risks and contrast.scenarios:
        risks = standardised_risks(study, link, contrast.scenarios, posterior)
    by_risk = LINKS[link].ratio == RISK_RATIO or (LINKS[link].ratio != ODDS_RATIO and risks is not None)
    pooled = mantel_haenszel(study, contrast, by_risk)
    effect = Effect(
        contrast,
        adjusted,
        crude(study, link, contrast),
        firth=firth_estimate(study, link, contrast) if adjusted.estimate is None else None,
        mantel_haenszel=(RISK_RATIO if by_risk else ODDS_RATIO, pooled) if pooled else None,
        risks=risks,
    )
    if design and not design.randomised and contrast.scenarios:
        # A case-control study's odds ratio stands in for the risk ratio, as it may where the event is rare.
        ratio = risks.log_ratio if risks else adjusted if LINKS[link].ratio == ODDS_RATIO else Estimate()
        effect = replace(effect, e_values=e_values(ratio))
    if evidence is None or draws is None:
        return effect
    higher, lower = (of_statement(side, evidence, prior) for side in (draws > 0, draws <= 0))
    thresholds = tuple(_thresholds(question, draws, risks, evidence, prior))
    return replace(effect, higher=higher, lower=lower, thresholds=thresholds)


def _thresholds(
    question: Question, draws: Floats, risks: Risks | None, evidence: Evidence, prior: float
) -> Iterator[Beyond]:
    def beyond(measure: str, threshold: float, values: Floats, bar: float) -> Beyond:
        sides = np.abs(values) > bar, values > bar, values < -bar
        return Beyond(measure, threshold, *(of_statement(side, evidence, prior) for side in sides))

    settings, name = question.settings, LINKS[question.settings.link].ratio
    log_ratios = draws if name else risks.log_ratio_draws if risks else None
    if settings.threshold and log_ratios is not None:
        ratio = max(settings.threshold, 1 / settings.threshold)
        yield beyond(name or RISK_RATIO, ratio, log_ratios, math.log(ratio))
    if (difference := settings.threshold_difference) and risks and risks.difference_draws is not None:
        yield beyond(RISK_DIFFERENCE, difference, risks.difference_draws, difference)
