"""A robustness analysis in words, charts, tables and JSON.

A choice is one combination of a link and a training rule.
"""

import math
from typing import Any

import numpy as np

from ipcore.analyses.related import favoured_side
from ipcore.analyses.robustness import Robustness
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.training_rules import RULES
from ipcore.evidence.odds import posterior_probability
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, PINK, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.render.document import Figure, ResultTable
from ipcore.views import notes, sections, terms, wording
from ipcore.views.allowed import still_allowed
from ipcore.views.evidence import WITHHELD
from ipcore.views.frame import BARS, Parts, framed
from ipcore.views.related import probability_cell, tests_table

_SIDES = {1: "more probable than not", -1: "less probable than not"}
_EVEN_ODDS_LINE = Rule("y", 0.5, "dot", color=GREY)
_PRIORS = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9)
_ANSWER_KEYS = [
    f"{name}{end}" for name in ("posterior_probability", "log_bayes_factor") for end in ("", "_error")
]


def choice_words(link: str | None, rule: str) -> str:
    """Return a choice as a phrase. With no link, it names only the training rule."""
    samples = f"{RULES[rule].label} training samples"
    return f"the {LINKS[link].label} link with {samples}" if link else samples


def probability(evidence: Evidence | None, prior: float) -> str:
    """Return P(H1 | data) with its computing error as text, or the words for a missing answer."""
    return wording.probability(evidence.log_bayes_factor, evidence.error, prior) if evidence else WITHHELD


def conclusion(record: Robustness) -> str:
    """Return the headline sentences: whether the conclusion holds, and the range of the probability."""
    if not record.found:
        return "No run passed its checks, so nothing can be said about whether the conclusion holds."
    effect = terms.effect(record.settings.design)
    sentences = (
        _agreement(record, effect),
        f"{_range(record)}{_strengths(record, effect)}{_still_allowed(record)}.",
    )
    return " ".join([*sentences, *_intrinsic(record)])


def _still_allowed(record: Robustness) -> str:
    """Return the clause on the effects that remain possible, if any choice favours none.

    Of the priors under the user's link, it describes the one that is least favourable to an effect.
    """
    if record.found[0].log_bayes_factor >= 0:
        return ""
    link = record.settings.link
    drawn = [(c.usable.log_bayes_factor, c) for c in record.distinct if c.usable and c.expected]
    if not drawn:
        return f"; {still_allowed(record.question, record.estimates, ())}"
    _, cell = min(drawn, key=lambda pair: pair[0])
    source = f" (under {choice_words(None if record.links_alike else link, cell.training)})"
    return f"; {still_allowed(record.question, record.estimates, cell.expected, source=source)}"


def _agreement(record: Robustness, effect: str) -> str:
    """Return the sentence on how many choices favour each hypothesis."""
    sides = [favoured_side(evidence, record.settings.prior_probability) for evidence in record.found]
    choices = len(record.distinct)
    approximate = any(evidence.verdict is Verdict.APPROXIMATE for evidence in record.found)
    start = "By an approximate method, the conclusion" if approximate else "The conclusion"
    what = "training rules" if record.links_alike else "choices of link and training rule"
    if {1, -1} <= set(sides):
        return (
            f"{start} depends on the choice: an {effect} is {_SIDES[1]} under {sides.count(1)} of the "
            f"{choices} {what}, and less so under {sides.count(-1)}."
        )
    if 0 in sides:
        return (
            f"{start} is not clear throughout: under {sides.count(0)} of the {choices} {what}, the "
            f"probability of an {effect} cannot be told from one half."
        )
    if len(sides) < choices:
        return (
            f"{start} holds where it could be checked: an {effect} is {_SIDES[sides[0]]} under "
            f"{len(sides)} of the {choices} {what}, and the others gave no answer."
        )
    every = {1: "every choice, as all give one answer", 2: f"both {what}"}.get(
        choices, f"all {choices} {what}"
    )
    return f"{start} holds under {every}: an {effect} is {_SIDES[sides[0]]}."


def _range(record: Robustness) -> str:
    """Return the clause on the lowest and the highest probability, and the choices that give them."""

    def named(evidence: Evidence) -> str:
        cell = next(cell for cell in record.distinct if cell.usable is evidence)
        return choice_words(None if record.links_alike else cell.link, cell.training)

    found = record.found
    shown = [probability(evidence, record.settings.prior_probability) for evidence in found]
    if len(set(shown)) == 1:
        return f"Its probability is {shown[0]} in each"
    return f"Its probability runs from {shown[0]} ({named(found[0])}) to {shown[-1]} ({named(found[-1])})"


def _strengths(record: Robustness, effect: str) -> str:
    """Return the clause that grades the strength of the evidence over all choices. It may be empty."""
    low, high = record.reach
    if low * high <= 0:
        return ", and the evidence is weak throughout" if wording.strength(max(-low, high)) == "weak" else ""
    grades = dict.fromkeys(wording.strength(end) for end in sorted((low, high), key=abs))
    return f", which is {' to '.join(grades)} evidence for {'an' if low > 0 else 'no'} {effect}"


def _intrinsic(record: Robustness) -> list[str]:
    """The sentence that gives the answer under the intrinsic probit priors, if they gave one."""
    if not (evidence := record.intrinsic_evidence):
        return []
    shown = probability(evidence, record.settings.prior_probability)
    return [f"Under the intrinsic priors for the probit link, another default, the probability is {shown}."]


def turning_words(record: Robustness) -> str:
    """Return the sentence on the prior probabilities at which all choices agree.

    Each limit is rounded outward, so that the sentence stays true.
    """
    below, above = record.turning_points
    below, above, effect = (
        math.floor(100 * below),
        math.ceil(100 * above),
        terms.effect(record.settings.design),
    )
    parts = [f"an {effect} from a prior probability above {above}%"] if above < 100 else []
    parts += [f"no {effect} from a prior probability below {below}%"] if below > 0 else []
    if not parts:
        return "The choices agree at no usual prior probability."
    return f"Every choice favours {', and '.join(parts)}."


def robustness_chart(record: Robustness) -> Chart | None:
    """Return the chart of P(H1 | data) by choice and by prior probability, or None if there is no answer."""
    if not record.found:
        return None
    effect = terms.effect(record.settings.design)
    y = Axis(f"Probability of an {effect}", range=(-0.02, 1.02))
    panels = [
        Panel(
            _choice_marks(record), Axis("Link", categories=tuple(LINKS)), y, "By link and training samples"
        ),
        Panel(_prior_marks(record), Axis("Prior probability", range=(0, 1)), y, "By prior probability"),
    ]
    caption = f"Above the dotted line an {effect} is more probable than not. {BARS}"
    return Chart("The answer under each choice", panels, 2, caption, 340)


def _choice_marks(record: Robustness) -> list[Mark]:
    """Return the points and error bars of P(H1 | data) for each link and training rule."""
    prior = record.settings.prior_probability
    rules = list(dict.fromkeys(cell.training for cell in record.distinct))
    marks: list[Mark] = [_EVEN_ODDS_LINE]
    for position, rule in enumerate(rules):
        found = [(at, e) for at, link in enumerate(LINKS) if (e := record.cell(link, rule).usable)]
        low, middle, high = (
            [posterior_probability(e.log_bayes_factor + z * e.error, prior) for _, e in found]
            for z in (-2, 0, 2)
        )
        x = [at + 0.22 * (position - (len(rules) - 1) / 2) for at, _ in found]
        marks.append(Points(x, middle, y_interval=(low, high), name=RULES[rule].label, color=position))
    if intrinsic := record.intrinsic_evidence:
        height = posterior_probability(intrinsic.log_bayes_factor, prior)
        marks.append(Rule("y", height, name="intrinsic priors", color=PINK))
    return marks


def _prior_marks(record: Robustness) -> list[Mark]:
    """Return the curve of P(H1 | data) against the prior probability, with a band that covers all choices."""
    priors = np.linspace(0.002, 0.998, 250)

    def curve(log_bayes_factor: float) -> list[float]:
        return [posterior_probability(log_bayes_factor, prior) for prior in priors]

    low, high = record.reach
    marks: list[Mark] = [
        _EVEN_ODDS_LINE,
        Band(priors, curve(low), curve(high), name="all choices", color=GREY),
    ]
    if own := record.cell(record.settings.link, record.settings.training).usable:
        marks.append(Line(priors, curve(own.log_bayes_factor), name="main analysis", color=GREY))
    return marks


def parts(record: Robustness) -> Parts:
    """Return the words, figure, tables and JSON of a robustness analysis."""
    study, chart = record.study, robustness_chart(record)
    against = any(c.usable.log_bayes_factor < 0 for c in record.cells if c.usable and c.training != "minimal")
    bounded = against and ESTIMATORS[record.settings.method].integral_priors
    return Parts(
        title=f"Does the conclusion on {terms.terms_words(study, study.test)} depend on a choice?",
        asked=[sections.hypotheses_facts(study, record.settings.design)],
        sentence=conclusion(record),
        details=[Figure(chart), _choices_grid(record), _priors_grid(record)] if chart else [],
        methods=_methods(record),
        keys=_keys(record),
        notices=record.notices,
        notes=[
            *(notes.bound_note(study, "repeats") if bounded else ()),
            *notes.cut_note(study, record.question.spec),
        ],
    )


VIEW = framed("robustness", parts)


def _choices_grid(record: Robustness) -> ResultTable:
    """The table of P(H1) by link and training rule."""
    prior = record.settings.prior_probability
    links = list(dict.fromkeys(cell.link for cell in record.distinct))
    rules = list(dict.fromkeys(cell.training for cell in record.distinct))
    names = ["any link"] if record.links_alike else [LINKS[link].label for link in links]
    columns = [("Link", names)]
    for rule in rules:
        cells = [probability_cell(record.cell(link, rule), prior, probability) for link in links]
        columns.append((f"{RULES[rule].label.capitalize()} samples", cells))
    caption = [f"From a prior probability of {prior:.10g}."]
    if record.links_alike:
        caption.append("On this table the link does not change the answer.")
    for rule, first in {cell.training: cell.same_as[0] for cell in record.cells if cell.same_as}.items():
        caption.append(f"Here {RULES[rule].label} samples give the same answer as {RULES[first].label} ones.")
    title = f"The probability of an {terms.effect(record.settings.design)}, by link and training samples"
    return tests_table(title, columns, " ".join(caption))


def _priors_grid(record: Robustness) -> ResultTable:
    """The table of P(H1) by prior probability, for the main analysis and the extreme choices."""
    own = record.settings.link, record.settings.training
    columns = {
        "Main analysis": record.cell(*own).usable,
        "Lowest choice": record.found[0],
        "Highest choice": record.found[-1],
    }
    if record.intrinsic_evidence:
        columns["Intrinsic priors"] = record.intrinsic_evidence
    rows = [
        [f"{prior:.10g}", *(probability(evidence, prior) for evidence in columns.values())]
        for prior in sorted({*_PRIORS, record.settings.prior_probability})
    ]
    caption = f"The main analysis has {choice_words(*own)}. {turning_words(record)}"
    title = f"The probability of an {terms.effect(record.settings.design)}, by prior probability"
    return ResultTable(["Prior probability", *columns], rows, caption, title=title)


def _methods(record: Robustness) -> str:
    """The Methods paragraph."""
    study, estimator = record.study, ESTIMATORS[record.settings.method]
    links = wording.listing([link.label for link in LINKS.values()])
    tested = terms.effect_of(terms.terms_words(study, study.test), record.settings.design)
    how = f"from {estimator.phrase}"
    if estimator.integral_priors:
        rules = wording.listing([f"{rule.label} ({rule.samples})" for rule in RULES.values()])
        how = f"under integral priors, with imaginary training samples that were {rules}"
    text = (
        "As a sensitivity analysis, we recomputed the Bayes factor for an "
        f"{tested}{terms.adjusted_for(study)}"
        f"{',' if study.adjust else ''} with the {links} links, {how}. We applied each to a range of prior "
        "probabilities. A choice was taken to favour a hypothesis only where its posterior odds differed "
        "from even by more than twice their computing error."
    )
    if record.intrinsic_evidence:
        text += (
            " For comparison we used the intrinsic priors for probit regression of León-Novelo, Moreno and "
            "Casella (2012)."
        )
    return text


def _keys(record: Robustness) -> dict[str, Any]:
    prior = record.settings.prior_probability

    def figures(evidence: Evidence | None) -> dict[str, Any]:
        keys = sections.evidence_keys(evidence, prior) if evidence else {}
        return {name: keys.get(name) for name in _ANSWER_KEYS}

    cells = [
        {
            "link": cell.link,
            "training": cell.training,
            **figures(cell.usable),
            "method": cell.evidence and cell.evidence.method,
            "verdict": record.suited(cell.verdict),
            "same_as": cell.same_as[0] if cell.same_as else None,
        }
        for cell in record.cells
    ]
    below, above = record.turning_points if record.found else (None, None)
    return {
        "cells": cells,
        "holds": record.holds,
        "prior_probability": prior,
        "null_favoured_below": below,
        "effect_favoured_above": above,
        "intrinsic_probit": record.intrinsic_evidence and figures(record.intrinsic_evidence),
    }
