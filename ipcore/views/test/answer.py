"""The answer at a glance: three figures, one sentence and the verdict."""

from collections.abc import Sequence

from ipcore.analyses.effects import Effect, effects_of, reported_p_value
from ipcore.analyses.models import log_link_fails
from ipcore.analyses.question import Question
from ipcore.analyses.related import favoured_side
from ipcore.analyses.test import HypothesisTest
from ipcore.views import names, terms, wording
from ipcore.views.allowed import still_allowed
from ipcore.views.evidence import WITHHELD, Metric, prior_detail, probability_shown, verdict_parts
from ipcore.views.numbers import ABSENT, NumberFormat
from ipcore.views.test import rules


def metrics(test: HypothesisTest, waiting: bool = False) -> list[Metric]:
    """Return the three headline figures: the probability of an effect, the p-value and the ratio.

    `waiting` says that the other training rules are still being run.
    """
    evidence, label = test.evidence, f"Probability of an {terms.effect(test.settings.design)}"
    if evidence.lower_bound is not None and not test.effects[0].log_link_fails:
        factor = (
            f"Bayes factor above {wording.least_bayes_factor(evidence.lower_bound)}: extreme evidence for it"
        )
        prior = test.prior_probability
        first = Metric(label, probability_shown(evidence, prior), prior_detail(evidence, prior), factor)
    elif not test.verdict.quotable:
        first = Metric(label, WITHHELD, verdict(test)[0].lower())
    elif test.effects[0].log_link_fails:
        first = Metric(label, WITHHELD, "the log-link model does not fit")
    else:
        estimate = evidence.log_bayes_factor, evidence.error
        weight = wording.evidence_words(*estimate, "it", "none")
        spread = rules.range_shown(test) or ("trying the other training rules…" if waiting else "")
        factor = f"Bayes factor {wording.bayes_factor(*estimate)}: {weight}"
        prior = test.prior_probability
        first = Metric(
            label, probability_shown(evidence, prior), spread, prior_detail(evidence, prior), factor
        )
    return [first, *classical_metrics(test.question, test.effects)]


def classical_metrics(question: Question, effects: Sequence[Effect] | None = None) -> list[Metric]:
    """Return the p-value and the classical estimate as headline figures. They need no simulation."""
    p = reported_p_value(question)
    test = f"{names.p_value_test(question)} test{' within sets' if question.study.matched_by else ''}"
    if log_link_fails(question.study, question.settings.link):
        test = "modified Poisson regression"
    return [
        Metric("p-value", wording.p_value(p), test),
        _ratio_metric(question, effects or effects_of(question)),
    ]


def _ratio_metric(question: Question, effects: Sequence[Effect]) -> Metric:
    """The headline figure for the classical estimate: a ratio and its interval, or the range of several."""
    label = wording.capitalised(names.qualified_measure(question))
    column = NumberFormat.classical((effect.reported for effect in effects), names.is_ratio(question))
    if effects[1:]:
        count = f"{len(effects)} comparisons"
        if absent := sum(effect.reported.estimate is None for effect in effects):
            count += f", {absent} with no estimate"
        return Metric(
            f"{label}s", _span(effects, column) or "do not exist", count, "the table has their intervals"
        )
    (effect,) = effects
    estimate, contrast = effect.reported, names.contrast_label(question.study, effect.contrast)
    if estimate.estimate is None:
        return Metric(label, ABSENT, "a zero cell, or separation", contrast)
    ends = estimate.confidence_interval
    interval = f"95% CI {column.interval(ends)}" if ends else "no confidence interval"
    method = " (modified Poisson)" if effect.log_link_fails else " (Firth)" if effect.firth else ""
    return Metric(label + method, column.value(estimate.estimate), interval, contrast)


def _span(effects: Sequence[Effect], column: NumberFormat) -> str | None:
    """Return the range of the effects' estimates as text, or None if no estimate exists."""
    values = [effect.reported.estimate for effect in effects if effect.reported.estimate is not None]
    return column.interval((min(values), max(values))) if values else None


def _ratio_clause(test: HypothesisTest) -> str:
    """The clause that gives the classical estimate, as in "The odds ratio is 2.5 (95% CI …)"."""
    effects, name = test.effects, names.qualified_measure(test.question)
    column = NumberFormat.classical((effect.reported for effect in effects), names.is_ratio(test.question))
    if any(effect.reported.estimate is None for effect in effects):
        return f"Not all of the {len(effects)} {name}s exist" if effects[1:] else f"The {name} does not exist"
    owner = "By modified Poisson regression, the" if effects[0].log_link_fails else "The"
    if effects[1:]:
        return f"{owner} {len(effects)} {name}s run from {_span(effects, column)}"
    owner = "Firth's" if effects[0].reported is effects[0].firth else owner
    return f"{owner} {name} is {column.in_sentence(effects[0].reported)}"


def sentence(test: HypothesisTest) -> str:
    """Return the answer in one sentence: the ratio, the p-value, the Bayes factor and the probability."""
    p, word = reported_p_value(test.question), terms.effect(test.settings.design)
    start = _ratio_clause(test) + ("" if p is None else f" and {wording.p_equals(p)}")
    if test.study.matched_by:
        return f"{start}; this method does not suit matched sets, so it gives no probability of an {word}."
    if test.effects[0].log_link_fails:
        return (
            f"{start}; the log-link model does not fit these data, so it gives no probability of an {word}."
        )
    if (bound := test.evidence.lower_bound) is not None:
        return (
            f"{start}; the Bayes factor, above {wording.least_bayes_factor(bound)}, is extreme evidence for "
            f"{names.claim(test.question)}, and takes the probability of an {word} from "
            f"{100 * test.prior_probability:.8g}% to over "
            f"{100 * wording.least_probability(bound, test.prior_probability):g}%."
        )
    if not test.verdict.quotable:
        return f"{start}, but this run could not establish the Bayes factor or the probability of an {word}."
    estimate = test.evidence.log_bayes_factor, test.evidence.error
    weight = wording.evidence_words(*estimate, names.claim(test.question), f"no {word}")
    kind, factor = test.verdict.qualifier, wording.bayes_factor(*estimate)
    return (
        f"{start}; the {kind}Bayes factor, {factor}, is {weight}, "
        f"and takes the probability of an {word} from {100 * test.prior_probability:.8g}% to "
        f"{wording.percent(*estimate, test.prior_probability)}{rules.caveat(test) or _beside_p_value(test)}"
        f"{limits_of_none(test)}."
    )


def cautions(test: HypothesisTest) -> list[str]:
    """Return the sentences that a reader of the headline figures needs, without repeating those figures."""
    if not test.verdict.quotable or test.effects[0].log_link_fails:
        return []
    found = []
    if test.spread and rules.caveat(test):
        what = "conclusion" if test.spread.holds is False else "probability"
        found.append(f"The {what} depends on the training rule, so report the range.")
    if _beside_p_value(test):
        found.append(f"An {terms.effect(test.settings.design)} is less certain than the p-value may suggest.")
    if limits := limits_of_none(test):
        found.append(f"{wording.capitalised(limits.removeprefix('; '))}.")
    return found


def _beside_p_value(test: HypothesisTest) -> str:
    """Return a closing clause if the p-value is significant but the probability is not high."""
    if test.p_value_lrt < 0.05 and test.posterior_probability < 0.95:
        return ", less sure than the p-value may suggest"
    return ""


def limits_of_none(test: HypothesisTest) -> str:
    """If the evidence favours no effect, return the clause on what the data allow and the prior expected."""
    if favoured_side(test.evidence, 0.5) >= 0:
        return ""
    expected = rules.middle_halves(test, test.evidence)
    labels = [names.contrast_label(test.study, effect.contrast) for effect in test.effects]
    estimates = [effect.reported for effect in test.effects]
    return f"; {still_allowed(test.question, estimates, expected, labels=labels)}"


def verdict(test: HypothesisTest) -> tuple[str, str]:
    """Return the verdict and its reason, in words. Matched sets have a verdict of their own."""
    if test.study.matched_by:
        return "Not suited to matched sets", "a coefficient for each small set biases this method's answer"
    if test.effects[0].log_link_fails:
        return "The model does not fit", "under the log link, some fitted risks press against 1"
    return verdict_parts(test.evidence)
