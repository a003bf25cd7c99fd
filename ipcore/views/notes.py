"""Notes on how to read an answer. Each appears only if it applies to the study, and gives no instruction."""

from collections.abc import Iterator

from ipcore.analyses.settings import Settings
from ipcore.design.coding import Linear, Spline
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.glm.links import LINKS
from ipcore.tidy.words import key_of
from ipcore.views.wording import listing


def method_notes(study: Study, spec: Spec, settings: Settings, against: bool) -> Iterator[str]:
    """Yield the notes on how the integral priors affect this answer.

    `against` says whether the evidence favours no effect.
    """
    if against:
        yield from bound_note(study, settings.training)
    yield from cut_note(study, spec)


def bound_note(study: Study, training: str) -> Iterator[str]:
    """Yield the note that evidence for no effect is bounded, if it applies.

    It does when at least half of the subjects are in covariate patterns whose training samples can hold five
    or more.
    """
    sizes = study.repeats(study.adjust + study.test, training)
    if study.totals[sizes >= 5].sum() >= study.totals.sum() / 2:
        yield (
            "Evidence for no effect is bounded with these priors. They narrow as the study grows, so H1 "
            "always keeps effects too small to tell from none. The confidence interval shows which sizes "
            "the data rule out."
        )


def cut_note(study: Study, spec: Spec) -> Iterator[str]:
    """Yield the note that grouping a numeric covariate changes the priors, if the model has one."""
    if cut := [c.label for c in study.covariates if key_of(c.name) in map(key_of, spec.grouped)]:
        yield (
            f"Cutting {listing(cut)} into groups changes the priors as well as the model. Other cut points, "
            "or none, can give another answer."
        )
    elif numeric := [
        covariate.label for covariate in study.covariates if isinstance(covariate.coding, Linear)
    ]:
        yield (
            f"Cutting {listing(numeric)} into groups would change the priors as well as the model, and can "
            "give another answer."
        )


def effect_notes(study: Study, link: str) -> Iterator[str]:
    """Yield the notes on interactions, splines, hazard ratios, and priors that have no mean or SD."""
    splines = [c.label for c in study.covariates if isinstance(c.coding, Spline)]
    if any(len(term) > 1 for term in study.adjust + study.test):
        product = f"a ratio of {ratio}s" if (ratio := LINKS[link].ratio) else "a difference of effects"
        yield (
            f"A coefficient marked × is {product}. The coefficient of each covariate in it holds where the "
            f"others are at their reference level{' or value' if splines else ''}, or at 0 if numeric."
        )
    if splines:
        yield (
            f"Each estimate for {listing(splines)} compares two values on the fitted curve. Another "
            "reference value changes the estimates and their intervals, but not the model."
        )
    if LINKS[link].ratio == "hazard ratio":
        yield (
            "The complementary log-log ratio is a hazard ratio only if the hazards are proportional and all "
            "subjects were followed for equally long."
        )
    if not LINKS[link].has_moments:
        yield (
            f"Under the {LINKS[link].label} link the priors have no mean or SD, so their quartiles are given."
        )
