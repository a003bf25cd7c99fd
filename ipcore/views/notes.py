"""What a reader should know: warnings about this fit, and notes on how to read the answer."""

from collections.abc import Iterator, Sequence

from ipcore.analyses.coefficients import RATIO_NAMES, Coefficient
from ipcore.analyses.settings import Settings
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.glm.classical import Fit
from ipcore.tidy.words import key_of
from ipcore.views.wording import listing


def outcome_warnings(study: Study) -> Iterator[str]:
    if not study.events.any() or (study.events == study.totals).all():
        yield (
            f"{'Every' if study.events.any() else 'No'} subject had the event, so the data can say next to "
            "nothing about an effect. Check that the right column and value were taken for the event."
        )


def fit_warnings(study: Study, coefficients: Sequence[Coefficient], fit: Fit) -> Iterator[str]:
    yield from outcome_warnings(study)
    if absent := [c.name for c in coefficients if c.estimate is None]:
        yield (
            f"The classical estimate does not exist for {listing(absent)}: in some groups no subject, or "
            "every subject, had the event (a zero cell, or separation), so the likelihood has no maximum. "
            "The Bayes factor, the credible intervals and the likelihood-ratio test do not need one."
        )
    if fit.at_edge:
        yield (
            "The classical fit lies on the edge of the log link, with a fitted risk of 1. Wald intervals and "
            "the Wald test do not hold there and are left out, and the likelihood-ratio p-value is "
            "approximate. Use the credible intervals, or the logit link."
        )


def method_notes(study: Study, spec: Spec, settings: Settings, against: bool) -> Iterator[str]:
    """How the priors' construction bears on this answer. `against`: some of it favours no effect."""
    if against:
        yield from bound_note(study, settings.training)
    if any(not covariate.levels for covariate in study.covariates) or study.totals.max() > 1:
        yield (
            f"The rule for training samples ({settings.training}) moves the answer: on the paper's breast-"
            "cancer table P(H1) is 0.09 lower with minimal samples than with repeats. Report the rule, and "
            "see the robustness analysis for how much it matters here."
        )
    yield from cut_note(study, spec)


def bound_note(study: Study, training: str) -> Iterator[str]:
    if training == "quantiles" or (training == "repeats" and study.totals.max() > 1):
        yield (
            "Evidence for no effect is bounded with these priors. Training samples grow with the cells, so "
            "the prior on the effect stays about as narrow as the likelihood: even two groups of 10,000 with "
            "identical risks give P(H1) = 0.28, not 0. Use the interval to see which effects are ruled out."
        )


def cut_note(study: Study, spec: Spec) -> Iterator[str]:
    if cut := [c.name for c in study.covariates if key_of(c.name) in map(key_of, spec.cut)]:
        yield (
            f"Cutting {listing(cut)} into groups changes the priors as well as the model. Other cut points, "
            "or none, can give another answer."
        )
    elif numeric := [covariate.name for covariate in study.covariates if not covariate.levels]:
        yield (
            f"Cutting {listing(numeric)} into groups would change the priors as well as the model, and can "
            "give another answer."
        )


def effect_notes(study: Study, link: str) -> Iterator[str]:
    """How to read the table of coefficients."""
    if any(len(term) > 1 for term in study.adjust + study.test):
        product = f"a ratio of {RATIO_NAMES[link]}s" if link in RATIO_NAMES else "a difference of effects"
        yield (
            f"A coefficient marked × is {product}. The main effect of each covariate in it holds where the "
            "others are at their reference level, or at 0 if numeric."
        )
    if link == "cauchit":
        yield "Under the Cauchit link the priors have no mean or SD, so their quartiles are given."
