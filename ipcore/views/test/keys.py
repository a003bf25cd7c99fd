"""A test as JSON."""

from typing import Any

from ipcore.analyses.effects.effect import Beyond, Effect
from ipcore.analyses.test import HypothesisTest
from ipcore.evidence.odds import bayes_factor
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.posterior.probability import Probability
from ipcore.views import sections, terms
from ipcore.views.notices import worded
from ipcore.views.test import answer, names, rules
from ipcore.views.test.published import published_for
from ipcore.views.test.report import command, notes


def keys(test: HypothesisTest) -> dict[str, Any]:
    study, settings = test.study, test.settings
    published = published_for(study, settings, test.prior_probability)
    return {
        **sections.evidence_keys(test.evidence, test.prior_probability),
        "bayes_factor": bayes_factor(test.log_bayes_factor),
        "p_value_lrt": test.p_value_lrt,
        "p_value_wald": test.p_value_wald,
        "hypotheses": dict(zip(("H0", "H1"), terms.hypotheses(study, settings.design), strict=True)),
        "sentence": answer.sentence(test),
        "published_probability": published.probability if published else None,
        "sensitivity": rules.sensitivity_keys(test),
        **sections.data_keys(study),
        "design": settings.design,
        "ratio_name": LINKS[settings.link].ratio,
        "effects": [_effect_keys(test, effect) for effect in test.effects],
        "coefficients": [coefficient.to_dict() for coefficient in test.coefficients],
        "warnings": [worded(notice) for notice in test.notices],
        "notes": notes(test),
        **sections.run_keys(settings, test.seconds, test.version, command(test)),
    }


def _effect_keys(test: HypothesisTest, effect: Effect) -> dict[str, Any]:
    def ratio(estimate: Estimate | None) -> dict[str, Any] | None:
        return _estimate(estimate.exp()) if estimate and names.is_ratio(test.question) else None

    risks, pooled, e_values = effect.risks, effect.mantel_haenszel, effect.e_values
    none = (
        Probability(1 - test.posterior_probability, test.posterior_probability_error)
        if effect.higher
        else None
    )
    return {
        "name": effect.contrast.name,
        "contrast": names.contrast_label(test.study, effect.contrast),
        **_counts(test, effect),
        "coefficient": _estimate(effect.adjusted),
        "crude_coefficient": _estimate(effect.crude),
        "firth_coefficient": _estimate(effect.firth),
        "ratio": ratio(effect.adjusted),
        "crude_ratio": ratio(effect.crude),
        "firth_ratio": ratio(effect.firth),
        "mantel_haenszel": pooled and {"measure": pooled[0], **pooled[1].exp().to_dict()},
        "risk_exposed": risks and _estimate(risks.exposed),
        "risk_unexposed": risks and _estimate(risks.unexposed),
        "risk_difference": risks and _estimate(risks.difference),
        "risk_ratio": risks and _estimate(risks.log_ratio.exp()),
        "number_needed": risks and _estimate(risks.number_needed),
        "e_value": e_values and {"estimate": e_values[0], "confidence_limit": e_values[1]},
        **_probabilities(higher=effect.higher, none=none, lower=effect.lower),
        **_sides(next(iter(effect.thresholds), None)),
        "thresholds": [
            {"measure": b.measure, "threshold": b.threshold, **_sides(b)} for b in effect.thresholds
        ],
    }


def _estimate(estimate: Estimate | None) -> dict[str, Any] | None:
    return None if estimate in (None, Estimate()) or not estimate else estimate.to_dict()


def _counts(test: HypothesisTest, effect: Effect) -> dict[str, Any]:
    """The events and subjects at the two levels, for a factor."""
    if effect.contrast.level is None:
        return {"exposed": None, "unexposed": None}
    covariate = test.study.covariate(effect.contrast.term[0])
    counts = dict(zip(covariate.levels, sections.counts_by_level(test.study, covariate), strict=True))
    return {
        side: {"level": level, "events": counts[level][1], "subjects": counts[level][2]}
        for side, level in (("exposed", effect.contrast.level), ("unexposed", str(covariate.reference)))
    }


def _sides(found: Beyond | None) -> dict[str, float | None]:
    if found is None:
        return _probabilities(beyond=None, above=None, below=None)
    return _probabilities(beyond=found.either, above=found.above, below=found.below)


def _probabilities(**named: Probability | None) -> dict[str, float | None]:
    return {
        f"probability_{name}{suffix}": probability[at] if probability else None
        for name, probability in named.items()
        for at, suffix in enumerate(("", "_error"))
    }
