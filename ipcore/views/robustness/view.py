"""A robustness analysis in words, tables and JSON."""

from typing import Any

from ipcore.analyses.robustness import Cell, Robustness
from ipcore.estimators import ESTIMATORS
from ipcore.evidence.record import Evidence, Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import Figure, Grid
from ipcore.training_rules import RULES
from ipcore.views import notes, sections, terms, wording
from ipcore.views.frame import Parts, framed
from ipcore.views.robustness.conclusion import choice_words, conclusion, probability, turning_words
from ipcore.views.robustness.figures import robustness_chart

_PRIORS = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9)
_FIGURES = [
    f"{name}{end}" for name in ("posterior_probability", "log_bayes_factor") for end in ("", "_error")
]


def parts(record: Robustness) -> Parts:
    study, chart = record.study, robustness_chart(record)
    against = any(
        c.evidence.log_bayes_factor < 0 for c in record.cells if c.evidence and c.training != "minimal"
    )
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


def _choices_grid(record: Robustness) -> Grid:
    prior = record.settings.prior_probability
    links = list(dict.fromkeys(cell.link for cell in record.distinct))
    rules = list(dict.fromkeys(cell.training for cell in record.distinct))
    names = ["any link"] if record.links_alike else [LINKS[link].label for link in links]
    rows = [
        [name, *(_entry(record.cell(link, rule), prior) for rule in rules)]
        for name, link in zip(names, links, strict=True)
    ]
    caption = [f"From a prior probability of {prior:.10g}."]
    if record.links_alike:
        caption.append("On this table the link does not change the answer.")
    for rule, first in dict.fromkeys((cell.training, cell.same_as) for cell in record.cells):
        if first:
            caption.append(
                f"Here {RULES[rule].label} samples give the same answer as {RULES[first].label} ones."
            )
    header = ["Link", *(f"{RULES[rule].label.capitalize()} samples" for rule in rules)]
    title = f"The probability of an {terms.effect(record.settings.design)}, by link and training samples"
    return Grid(header, rows, " ".join(caption), title=title)


def _entry(cell: Cell, prior: float) -> str:
    verdict = cell.outcome.verdict
    if verdict is Verdict.STOPPED:
        return "not run"
    return probability(cell.evidence, prior) + (
        f" ({verdict})" if verdict in (Verdict.ROUGH, Verdict.APPROXIMATE) else ""
    )


def _priors_grid(record: Robustness) -> Grid:
    own = record.settings.link, record.settings.training
    columns = {
        "Main analysis": record.cell(*own).evidence,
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
    return Grid(["Prior probability", *columns], rows, caption, title=title)


def _methods(record: Robustness) -> str:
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
        return {name: keys.get(name) for name in _FIGURES}

    cells = [
        {
            "link": cell.link,
            "training": cell.training,
            **figures(cell.evidence),
            "method": cell.outcome.evidence and cell.outcome.evidence.method,
            "verdict": record.suited(cell.outcome.verdict),
            "same_as": cell.same_as,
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
