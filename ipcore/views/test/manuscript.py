"""A test as the Methods and the Results paragraph of a manuscript."""

from collections.abc import Iterator

from ipcore.analyses.effects import Effect, reported_p_value
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.study_designs import DESIGNS
from ipcore.choices.training_rules import RULES
from ipcore.glm.links import LINKS
from ipcore.views import sections, terms, wording
from ipcore.views.numbers import NumberFormat
from ipcore.views.test import names, rules, tables

_MOST_TOLD = 3  # with more contrasts, the paragraph gives their range and the tables the rest

_OTHER_RULES = "; we repeated the analysis under the other rules for their size"


def methods(test: HypothesisTest) -> str:
    """Return the Methods paragraph, which describes the model, the Bayes factor and the estimates."""
    return " ".join(
        [*_model(test), *_bayes_factor(test), *_estimates(test), f"We used ipcore {test.version}."]
    )


def _model(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the regression model and on who was excluded."""
    study, design = test.study, test.settings.design
    start = f"In this {DESIGNS[design].noun}, we" if design else "We"
    relation = "effect of {} on" if terms.randomised(design) else "association of {} with"
    adjusted = f", adjusting for {terms.terms_words(study, study.adjust)}" if study.adjust else ""
    yield (
        f"{start} estimated the {relation.format(terms.terms_words(study, study.test))} the outcome "
        f"({study.event_label}) by binomial regression with the {LINKS[test.settings.link].label} "
        f"link{adjusted}."
    )
    if study.dropped:
        yield "Subjects with a missing value in any of these were excluded."
    if study.matched_by:
        sets = study.covariate(study.matched_by).label
        yield (
            f"The subjects were matched ({sets}), so we report conditional logistic regression with a Wald "
            "test."
        )


def _bayes_factor(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the Bayes factor and its priors. Matched sets get none."""
    if test.study.matched_by:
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
        f"{prior}. These priors are learnt from imaginary training samples. Each held "
        f"{RULES[test.settings.training].samples}"
        f"{_OTHER_RULES if len(test.sensitivity or ()) > 1 else ''}."
    )


def _estimates(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the classical estimates, the absolute risks and the E-values."""
    effects, measure = test.effects, wording.capitalised(names.measure(test.question))
    if not test.study.matched_by:
        yield (
            f"{measure}s are maximum-likelihood estimates with 95% Wald confidence intervals, and "
            "the p-value "
            f"is from the likelihood-ratio test{' of all the tested terms jointly' if effects[1:] else ''}."
        )
    if any(effect.firth for effect in effects):
        yield (
            "Where no maximum exists, we give Firth's penalised estimate with its profile-likelihood "
            "interval."
        )
    if any(effect.risks for effect in effects):
        yield "Absolute risks were standardised to the subjects' covariates, with delta-method intervals."
    if any(effect.e_values for effect in effects):
        basis = "standardised risk ratio" if effects[0].risks else "odds ratio, which supposes a rare outcome"
        yield f"E-values for unmeasured confounding are from the {basis}."


def results(test: HypothesisTest) -> str:
    """Return the Results paragraph: the subjects, the effect sizes, the evidence and the probabilities."""
    told = test.effects if len(test.effects) <= _MOST_TOLD else ()
    sentences = [
        _subjects(test),
        *(s for effect in told for s in _size(test, effect)),
        *_range(test),
        *_evidence(test),
    ]
    sentences += [sentence for effect in told for sentence in _probabilities(test, effect)]
    return " ".join(filter(None, sentences))


def _subjects(test: HypothesisTest) -> str:
    """The sentence of Results that counts the subjects and events, by exposure if it has two levels."""
    study, risks = test.study, names.gives_risks(test.question)
    events, subjects = int(study.events.sum()), int(study.totals.sum())
    start = f"Of {wording.count(subjects, 'subject')}"
    if study.dropped:
        start += f" ({study.dropped:,} more were excluded)"
    share = f" ({sections.share(events, subjects)})" if risks else ""
    exposure = study.covariate(study.test[0][0])
    if len(study.test) > 1 or len(study.test[0]) > 1 or len(exposure.levels) != 2:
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
        yield (
            f"The {name} was "
            f"{column.in_sentence(estimate)}{' by the method of Firth' if effect.firth else ''}{crude}."
        )
    risks, scenarios = effect.risks, effect.contrast.scenarios
    if risks and scenarios and risks.difference.estimate is not None:
        points = tables.risk_column([risks])
        with_it, without = (
            f"{points.value(100 * (risk.estimate or 0))}% with {names.scenario_label(study, scenario)}"
            for risk, scenario in zip((risks.exposed, risks.unexposed), scenarios, strict=True)
        )
        difference = points.in_sentence(tables.in_points(risks.difference), " percentage points")
        yield f"The standardised risk was {with_it} and {without}, a difference of {difference}."
    if effect.e_values:
        value, limit = effect.e_values
        yield f"The E-value was {value:,.2f}" + (
            "." if limit is None else f" ({limit:,.2f} for the confidence limit)."
        )


def _range(test: HypothesisTest) -> Iterator[str]:
    """Yield a sentence with the range of the estimates, if there are too many to give one by one."""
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
        yield (
            f"The {'Wald' if test.study.matched_by else 'likelihood-ratio'} test gave {wording.p_equals(p)}."
        )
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
    kind = test.verdict.qualifier
    yield (
        f"The {kind}Bayes factor was {wording.bayes_factor(*estimate)} ({weight}), and the posterior "
        f"probability of an {word} {wording.percent(*estimate, test.prior_probability)}."
    )
    yield rules.finding(test)


def _probabilities(test: HypothesisTest, effect: Effect) -> Iterator[str]:
    """Yield the sentence on the probability of each direction of an effect, and of passing each threshold."""
    if not (effect.higher and effect.lower):
        return
    lower, _, higher = names.directions(test.question, [effect.contrast])
    parts = [
        f"{wording.chance_percent(*p)} for {side}"
        for p, side in ((effect.higher, higher), (effect.lower, lower))
    ]
    for beyond in effect.thresholds:
        below, above = names.threshold_sides(beyond)
        parts.append(
            f"{wording.chance_percent(*beyond.either)} for the {names.threshold_measure(beyond)} being "
            f"{above} or {below}"
        )
    scope = [f"for {names.contrast_label(test.study, effect.contrast)}"] if test.effects[1:] else []
    if len(test.sensitivity or ()) > 1:
        scope.append("in the main analysis")
    start = f"{' '.join(scope)}, the" if scope else "the"
    yield f"{wording.capitalised(start)} probability was {wording.listing(parts)}."
