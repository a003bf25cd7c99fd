"""All that is said of one tested contrast. None of it needs a new run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ipcore.analyses.effects import companions
from ipcore.analyses.effects.contrasts import Contrast, tested_contrasts
from ipcore.analyses.effects.risks import Risks, standardised_risks
from ipcore.analyses.models import p_values, tested_fit
from ipcore.analyses.question import Question
from ipcore.arrays import Floats
from ipcore.evidence.record import Evidence
from ipcore.glm.classical import wald
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.posterior.probability import Probability, of_statement
from ipcore.study_designs import DESIGNS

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
        return wald(*companions.conditional(question.study))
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
    estimates, covariance = companions.conditional(study)
    for contrast in tested_contrasts(study):
        c = contrast.combination[-len(estimates) :]
        used = c != 0
        error = np.sqrt(c[used] @ covariance[np.ix_(used, used)] @ c[used])
        adjusted = Estimate.wald(c[used] @ estimates[used], error)
        yield Effect(contrast, adjusted, companions.crude(study, "logit", contrast))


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
    pooled = companions.mantel_haenszel(study, contrast, by_risk)
    effect = Effect(
        contrast,
        adjusted,
        companions.crude(study, link, contrast),
        firth=companions.firth_estimate(study, link, contrast) if adjusted.estimate is None else None,
        mantel_haenszel=(RISK_RATIO if by_risk else ODDS_RATIO, pooled) if pooled else None,
        risks=risks,
    )
    if design and not design.randomised and contrast.scenarios:
        # A case-control study's odds ratio stands in for the risk ratio, as it may where the event is rare.
        ratio = risks.log_ratio if risks else adjusted if LINKS[link].ratio == ODDS_RATIO else Estimate()
        effect = replace(effect, e_values=companions.e_values(ratio))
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
