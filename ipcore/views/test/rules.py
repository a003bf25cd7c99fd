"""How far the answer depends on the training rule."""

from typing import Any

import numpy as np

from ipcore.analyses.related import RelatedTest
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.training_rules import RULES
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.intervals import Interval
from ipcore.render.document import ResultTable
from ipcore.views import names, terms, wording
from ipcore.views.evidence import WITHHELD, probability_shown, two_digits
from ipcore.views.numbers import NumberFormat
from ipcore.views.related import answer_keys, bayes_factor_column, tests_table

TITLE = "The answer under each training rule"
EXPLANATION = (
    "The priors are learnt from small imaginary samples, and the training rule says how large those are. "
    "Each rule therefore expects effects of another size. A rule that expects large effects counts a small "
    "one as evidence for none, and the data cannot say which rule is right."
)
_MATTERS = 0.1  # a range of P(H1) this wide goes into the headline sentence
_MOST_PRIORS = 3  # contrasts whose priors the table has room for


def range_shown(test: HypothesisTest) -> str | None:
    """Return the range over the training rules, to show beside the probability, or None if not yet run."""
    if not (spread := test.spread):
        return None
    if not spread.complete:
        return "another training rule gave no answer"
    if spread.lowest is spread.highest:
        return "the same under every training rule"
    low, high = (two_digits(evidence, test.prior_probability) for evidence in (spread.lowest, spread.highest))
    if low == high:
        return f"{low} under every training rule"
    return f"{low} to {high}, depending on the training rule"


def _percents(test: HypothesisTest) -> tuple[str, str]:
    """Return the lowest and the highest probability over the training rules, as percentages."""
    assert test.spread is not None
    low, high = (
        wording.percent(evidence.log_bayes_factor, evidence.error, test.prior_probability)
        for evidence in (test.spread.lowest, test.spread.highest)
    )
    return low, high


def caveat(test: HypothesisTest) -> str:
    """Return a clause to end the headline sentence if the training rule matters, and otherwise nothing."""
    if not (spread := test.spread) or (spread.holds is not False and spread.width < _MATTERS):
        return ""
    clause = (
        "the training rules disagree: they"
        if spread.holds is False
        else "the training rule matters: the rules"
    )
    return ", but {} give from {} to {}".format(clause, *_percents(test))


def finding(test: HypothesisTest) -> str:
    """Return the sentence on the training rules for a Results section, or nothing if they were not run."""
    if not (spread := test.spread):
        return ""
    if spread.lowest is spread.highest:
        return (
            "All training rules coincide on these data."
            if spread.complete
            else "No other training rule gave an answer."
        )
    low, high = _percents(test)
    reach = f"was {low}" if low == high else f"ranged from {low} to {high}"
    ending = {
        True: "",
        False: ", so the conclusion depends on the rule",
        None: ", which leaves the conclusion open",
    }
    if not spread.complete:
        return f"Over the training rules that gave an answer, the probability {reach}."
    if Verdict.APPROXIMATE in (spread.lowest.verdict, spread.highest.verdict) and spread.holds is None:
        ending[None] = ", but an approximate method cannot tell whether the conclusion holds"
    return f"Over the training rules the probability {reach}{ending[spread.holds]}."


def middle_halves(test: HypothesisTest, evidence: Evidence | None) -> list[Interval | None]:
    """Return each tested contrast's quartiles under a run's prior for H1, or None if it has no draws."""
    prior = evidence.prior if evidence else None
    if prior is None:
        return [None] * len(test.effects)
    quartiles = (np.quantile(prior.alternative @ e.contrast.combination, [0.25, 0.75]) for e in test.effects)
    return [(float(low), float(high)) for low, high in quartiles]


def _rule_label(test: HypothesisTest, run: RelatedTest) -> str:
    label = wording.capitalised(" or ".join(RULES[rule].label for rule in (run.training, *run.same_as)))
    return f"{label} (used)" if run.training == test.settings.training else label


def rules_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of each training rule's prior range and answer, or None if they were not run."""
    if not test.sensitivity:
        return None
    question, runs, effects = test.question, test.sensitivity, test.effects[:_MOST_PRIORS]
    columns = [("Training rule", [_rule_label(test, run) for run in runs])]
    expects = f"Prior range of the {names.measure(question)}"
    halves_by_effect = zip(*(middle_halves(test, run.evidence) for run in runs), strict=True)
    for effect, halves in zip(effects, halves_by_effect, strict=False):
        numbers = NumberFormat.fitting(halves, names.is_ratio(question), least=1)
        heading = (
            f"{expects}, {names.contrast_label(test.study, effect.contrast)}" if effects[1:] else expects
        )
        columns.append((heading, [numbers.interval(half) if half else wording.MISSING for half in halves]))
    shown = [
        probability_shown(run.usable, test.prior_probability) if run.usable else WITHHELD for run in runs
    ]
    probabilities = f"Probability of an {terms.effect(test.settings.design)}", shown
    meanings = " ".join(
        f"{wording.capitalised(RULES[run.training].label)}: samples of {RULES[run.training].samples}."
        for run in test.sensitivity
    )
    caption = (
        f"The prior range is the middle half of what a rule expects before the data, if there is an "
        f"{terms.effect(test.settings.design)}. "
        f"{meanings}"
    )
    return tests_table(TITLE, [*columns, probabilities, bayes_factor_column(runs)], caption)


def sensitivity_keys(test: HypothesisTest) -> dict[str, Any] | None:
    """Return the JSON of the test under each training rule, or None if they were not run."""
    if not (test.sensitivity and (spread := test.spread)):
        return None
    prior, scale = test.prior_probability, np.exp if names.is_ratio(test.question) else np.asarray
    rules = [
        {
            "training": run.training,
            "same_as": run.same_as,
            **answer_keys(run, prior),
            "prior_middle_half": [
                half and scale(np.clip(half, -700, 700)) for half in middle_halves(test, run.evidence)
            ],
        }
        for run in test.sensitivity
    ]
    found = [rule["posterior_probability"] for rule in rules if rule["posterior_probability"] is not None]
    return {"lowest": min(found), "highest": max(found), "holds": spread.holds, "rules": rules}
