"""A test as the Methods and the Results paragraph of a manuscript."""

from collections.abc import Iterator

from ipcore.analyses.effects import (
    RISK_DIFFERENCE,
    Effect,
    Threshold,
    fisher_p_value,
    plain_groups,
    reported_p_value,
)
from ipcore.analyses.posterior import Probability, probability_of_h1, unconditional
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.study_designs import DESIGNS, randomised
from ipcore.choices.training_rules import RULES
from ipcore.glm.links import LINKS
from ipcore.views import names, sections, terms, wording
from ipcore.views.numbers import NumberFormat
from ipcore.views.test import answer, imputation, missing, rules, shape, tables

_MOST_TOLD = 3  # with more contrasts, the paragraph gives their range and the tables the rest

_OTHER_RULES = "; we repeated the analysis under the other rules for their size"


def methods(test: HypothesisTest) -> str:
    """Return the Methods paragraph, which describes the model, the Bayes factor and the estimates."""
    return " ".join(
        [
            *_model(test),
            *_bayes_factor(test),
            *_estimates(test),
            *shape.methods(test),
            *missing.methods(test),
            f"We used ipcore {test.version}.",
        ]
    )


def _model(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the regression model and on who was excluded."""
    study, design = test.study, test.settings.design
    start = f"In this {DESIGNS[design].noun}, we" if design else "We"
    relation = "effect of {} on" if randomised(design) else "association of {} with"
    adjusted = f", adjusting for {terms.terms_words(study, study.adjust)}" if study.adjust else ""
    yield (
        f"{start} estimated the {relation.format(terms.terms_words(study, study.test))} the outcome "
        f"({study.event_label}) by binomial regression with the {LINKS[test.settings.link].label} "
        f"link{adjusted}."
    )
    if LINKS[test.settings.link].ratio == "hazard ratio":
        yield (
            "With this link, the ratios are hazard ratios if the hazards are proportional and follow-up was "
            "equal."
        )
    yield from sections.preparation(study, test.spec)
    if study.matched_by:
        sets = study.covariate(study.matched_by).label
        yield (
            f"The subjects were matched ({sets}), so we report conditional logistic regression with a Wald "
            "test."
        )


def _bayes_factor(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the Bayes factor and its priors. There are none if it is withheld."""
    if test.study.matched_by or test.effects[0].log_link_fails:
        return
    start = f"We compared the models with and without {terms.terms_words(test.study, test.study.test)} by"
    prior = f"a prior probability of {test.prior_probability:.10g} for the larger model"
    if (estimator := ESTIMATORS.get(test.evidence.method)) and not estimator.integral_priors:
        yield (
            f"{start} {estimator.phrase} to the Bayes factor, which uses no prior for the coefficients, with "
            f"{prior}."
        )
        return
    yield (
        f"{start} their Bayes factor under integral priors (Salmerón, Cano and Robert, arXiv:1306.6928), "
        "with "
        f"{prior}. The integral priors are learnt from imaginary training samples, each of which held "
        f"{RULES[test.settings.training].samples}"
        f"{_OTHER_RULES if len(test.sensitivity or ()) > 1 else ''}."
    )


def _estimates(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the classical estimates, the absolute risks and the E-values."""
    effects, measure = test.effects, wording.capitalised(names.measure(test.question))
    noun = names.for_design(test.question, "risk")
    if effects[0].log_link_fails:
        yield (
            f"That model did not fit, as its fitted {noun}s reached 1. {measure}s, 95% confidence "
            "intervals and the p-value are therefore from modified Poisson regression, with robust errors."
        )
    elif not test.study.matched_by:
        name = names.p_value_test(test.question)
        source = f"p-values are from the {name} test"
        if effects[1:]:
            source = f"the p-value is from the {name} test of all the tested terms jointly"
        yield f"{measure}s are maximum-likelihood estimates with 95% Wald confidence intervals, and {source}."
    if fisher_p_value(test.study) is not None:
        yield "We also give Fisher's two-sided exact test."
    if any(effect.firth for effect in effects):
        yield (
            "Where no maximum exists, we give Firth's penalised estimate with its profile-likelihood "
            "interval."
        )
    if any(effect.risks for effect in effects) and not effects[0].log_link_fails:
        yield (
            f"Each {noun} has Wilson's interval, and each difference Newcombe's."
            if plain_groups(test.study)
            else f"Each {noun} was standardised to the subjects' covariates, with a delta-method interval."
        )
    if any(map(tables.needs_e_value, effects)):
        basis = f"{noun} ratio" if effects[0].risks else "odds ratio, which supposes a rare outcome"
        yield f"E-values for unmeasured confounding are from the {basis}."


def results(test: HypothesisTest) -> str:
    """Return the Results paragraph: the subjects, the effect sizes, the evidence and the probabilities."""
    told = test.effects if len(test.effects) <= _MOST_TOLD else ()
    sentences = [
        _subjects(test),
        *(s for effect in told for s in _size(test, effect)),
        *_range(test),
        *_evidence(test),
        *shape.findings(test),
    ]
    for effect in told:
        sentences += [
            _direction(test, effect),
            *(_threshold(test, effect, each) for each in effect.thresholds),
        ]
    return " ".join(filter(None, [*sentences, *imputation.findings(test), *missing.results(test)]))


def _subjects(test: HypothesisTest) -> str:
    """The sentence of Results that counts the subjects and events, by exposure if it has two levels."""
    study, risks = test.study, names.gives_risks(test.question)
    events, subjects = int(study.events.sum()), int(study.totals.sum())
    start = f"Of {wording.count(subjects, 'subject')}"
    reasons = {"by the criteria": study.excluded, "for a missing value": study.dropped}
    if excluded := [f"{count:,} {reason}" for reason, count in reasons.items() if count]:
        start += f" (after excluding {' and '.join(excluded)})"
    share = f" ({sections.share(events, subjects)})" if risks else ""
    exposure = study.covariate(study.test[0][0])
    if len(study.test) > 1 or len(study.test[0]) > 1 or len(exposure.levels) != 2:
        return f"{start}, {events:,}{share} had the event."
    if study.pooled and exposure.name in (column.name for column in study.pooled.columns):
        return f"{start}, {events:,}{share} had the event."
    counts = sections.counts_by_level(study, exposure)
    if exposure.reference == exposure.levels[0]:  # the exposed come first, as in the ratio and the risks
        counts.reverse()
    if (design := test.settings.design) and not DESIGNS[design].gives_risks:
        (label, cases, total), controls = counts[0], subjects - events
        return (
            f"{start}, {cases:,} of {wording.count(events, 'case')} ({sections.share(cases, events)}) and "
            f"{total - cases:,} of {wording.count(controls, 'control')} "
            f"({sections.share(total - cases, controls)}) had {exposure.label} “{label}”."
        )
    groups = [
        f"{own:,} of {total:,}{f' ({sections.share(own, total)})' if risks else ''} with {exposure.label} "
        f"“{label}”"
        for label, own, total in counts
    ]
    return f"{start}, {events:,}{share} had the event: {' and '.join(groups)}."


def _size(test: HypothesisTest, effect: Effect) -> Iterator[str]:
    """Yield the sentences on one contrast's ratio, standardised risks and E-value."""
    question, study, estimate = test.question, test.study, effect.reported
    column = NumberFormat.classical((estimate, effect.crude), names.is_ratio(question))
    name = f"{names.qualified_measure(question)} ({names.contrast_label(study, effect.contrast)})"
    crude = ""
    if study.adjust and effect.crude.estimate is not None:
        crude = f"; the crude {names.measure(question)} was {column.in_sentence(effect.crude)}"
    if estimate.estimate is None:
        yield f"The {name} had no finite estimate{crude}."
    else:
        method = " by the method of Firth" if estimate is effect.firth else ""
        yield f"The {name} was {column.in_sentence(estimate)}{method}{crude}."
    risks, scenarios = effect.risks, effect.contrast.scenarios
    if risks and scenarios and risks.difference.estimate is not None and not effect.log_link_fails:
        points = tables.risk_column([risks])
        with_it, without = (
            f"{points.value(100 * (risk.estimate or 0))}% with {names.scenario_label(study, scenario)}"
            for risk, scenario in zip((risks.exposed, risks.unexposed), scenarios, strict=True)
        )
        difference = points.in_sentence(tables.in_points(risks.difference), " percentage points")
        noun = names.for_design(question, "risk" if plain_groups(study) else "standardised risk")
        yield f"The {noun} was {with_it} and {without}, a difference of {difference}."
    if effect.e_values and tables.needs_e_value(effect):
        value, limit = effect.e_values
        yield f"The E-value was {value:,.2f}" + (
            "." if limit is None else f" ({limit:,.2f} for the confidence limit)."
        )


def _range(test: HypothesisTest) -> Iterator[str]:
    """Yield a sentence with the range of the estimates, if there are too many to give one by one.

    Those along a spline are listed, since their range would hide the shape of the curve.
    """
    if len(test.effects) > _MOST_TOLD and all(e.contrast.value is not None for e in test.effects):
        column = NumberFormat.classical((e.reported for e in test.effects), names.is_ratio(test.question))
        each = [
            f"{column.in_sentence(e.reported)} for {names.contrast_label(test.study, e.contrast)}"
            + (", by the method of Firth" if e.reported is e.firth else "")
            for e in test.effects
            if e.reported.estimate is not None
        ]
        yield f"The {names.qualified_measure(test.question)} was {'; '.join(each)}." if each else ""
        return
    values = [effect.reported.estimate for effect in test.effects if effect.reported.estimate is not None]
    if len(test.effects) > _MOST_TOLD and values:
        column = NumberFormat.classical(
            (effect.reported for effect in test.effects), names.is_ratio(test.question)
        )
        yield (
            f"The {names.qualified_measure(test.question)}s ranged from "
            f"{column.interval((min(values), max(values)))}."
        )


def _evidence(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Results on the p-value and the Bayes factor, or on why there is none."""
    if (p := reported_p_value(test.question)) is not None:
        exact = fisher_p_value(test.study)
        also = "" if exact is None else f", and Fisher's exact test {wording.p_equals(exact)}"
        yield f"The {names.p_value_test(test.question)} test gave {wording.p_equals(p)}{also}."
    if test.effects[0].log_link_fails:
        return
    if (bound := test.evidence.lower_bound) is not None:
        word = terms.effect(test.settings.design)
        yield (
            f"The simulation gave only a lower bound: the Bayes factor was above "
            f"{wording.least_bayes_factor(bound)} (extreme evidence for an {word}), and the posterior "
            f"probability of an {word} over "
            f"{100 * wording.least_probability(bound, test.prior_probability):g}%."
        )
        return
    if not test.verdict.quotable:
        yield (
            ""
            if test.study.matched_by
            else "The computation of the Bayes factor failed its checks, so none is reported."
        )
        return
    estimate, word = (test.evidence.log_bayes_factor, test.evidence.error), terms.effect(test.settings.design)
    weight = wording.evidence_words(*estimate, f"an {word}", f"no {word}")
    kind, joint = test.verdict.qualifier, " for all comparisons jointly" if test.effects[1:] else ""
    yield (
        f"The {kind}Bayes factor{joint} was {wording.bayes_factor(*estimate)}, {weight}"
        f", and the posterior probability of an {word} "
        f"{wording.percent(*estimate, test.prior_probability)}{answer.limits_of_none(test)}."
    )
    yield rules.finding(test)


def _direction(test: HypothesisTest, effect: Effect) -> str:
    """Return the sentence on the probability of each direction.

    For one of several contrasts it is given H1.
    """
    if not (effect.higher and effect.lower) or effect.log_link_fails:
        return ""
    lower, _, higher = names.directions(test.question, [effect.contrast])
    sides = [effect.higher, effect.lower]
    if test.effects[1:]:
        label = names.contrast_label(test.study, effect.contrast)
        start = f"For {label}, if there is an {terms.effect(test.settings.design)}, the"
    else:
        sides = [unconditional(p, probability_of_h1(test.evidence, test.prior_probability)) for p in sides]
        start = "Under the training rule used, the" if len(test.sensitivity or ()) > 1 else "The"
    up, down = (wording.chance_percent(*p) for p in sides)
    return f"{start} probability was {up} for {higher} and {down} for {lower}."


def _threshold(test: HypothesisTest, effect: Effect, threshold: Threshold) -> str:
    """Return the sentences on what the confidence interval rules out, and on the probability of the rest."""
    if test.settings.harmful:
        return _non_inferiority(test, effect, threshold)
    measure = names.threshold_measure(test.question, threshold)
    sides = dict(zip(("lower", "higher"), names.threshold_sides(threshold), strict=True))
    out = [words for side, words in sides.items() if threshold.rules_out(side)]
    left = [words for words in sides.values() if words not in out]
    findings = [
        f"{verb} values {' or '.join(own)}"
        for verb, own in (("ruled out", out), ("did not rule out", left))
        if own
    ]
    found = (
        f"{_for_contrast(test, effect)} 95% confidence interval of the {measure} {' but '.join(findings)}."
    )
    if not threshold.estimate.confidence_interval:
        found = (
            f"{_for_contrast(test, effect)} {measure} had no confidence interval, so no value is ruled out."
        )
    return found + _if_effect(test, threshold.either, f"a value {' or '.join(sides.values())}")


def margins(test: HypothesisTest) -> list[str]:
    """Return the finding on non-inferiority for each contrast and threshold, if a harmful side was named."""
    effects = test.effects if test.settings.harmful else ()
    return [_non_inferiority(test, effect, each) for effect in effects for each in effect.thresholds]


def _non_inferiority(test: HypothesisTest, effect: Effect, threshold: Threshold) -> str:
    """Return a trial's one-sided sentences, which take the threshold as a margin on the harmful side."""
    side, (numbers, estimate) = str(test.settings.harmful), tables.threshold_interval(threshold)
    higher, measure = side == "higher", names.for_design(test.question, threshold.measure)
    beyond = names.threshold_sides(threshold)[higher]
    unit = " percentage points" if threshold.measure == RISK_DIFFERENCE else ""
    margin, label = beyond.partition(" ")[2] + unit, names.contrast_label(test.study, effect.contrast)
    start = f"Non-inferiority ({label}) at a margin of {margin} in the {measure}"
    if not (ends := estimate.confidence_interval):
        return f"{start} could not be assessed, as there was no confidence interval."
    found = (
        f"{start} was {'' if threshold.rules_out(side) else 'not '}shown: the one-sided 97.5% "
        f"{'upper' if higher else 'lower'} confidence limit was {numbers.value(ends[higher])}."
    )
    return found + _if_effect(test, threshold.above if higher else threshold.below, f"a value {beyond}")


def _for_contrast(test: HypothesisTest, effect: Effect) -> str:
    """The opening of a sentence, which names the contrast if there are several."""
    return f"For {names.contrast_label(test.study, effect.contrast)}, the" if test.effects[1:] else "The"


def _if_effect(test: HypothesisTest, probability: Probability, what: str) -> str:
    """The sentence that gives the probability of `what` given H1, or "" if the model does not fit."""
    if test.effects[0].log_link_fails:
        return ""
    word = terms.effect(test.settings.design)
    return f" If there is an {word}, the probability of {what} was {wording.chance_percent(*probability)}."
