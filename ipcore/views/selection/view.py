"""A selection in words and JSON."""

from dataclasses import asdict
from typing import Any

from ipcore.analyses.selection.record import Selection
from ipcore.design.study import term_name
from ipcore.estimators import ESTIMATORS
from ipcore.evidence.record import Verdict
from ipcore.glm.links import LINKS
from ipcore.render.document import Block, Figure
from ipcore.views import notes, terms, wording
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.selection import tables

REFERENCES = {"above": "the model with every candidate", "below": "the model with no candidate"}


def reference_note(encompassing: str) -> str:
    other = next(words for name, words in REFERENCES.items() if name != encompassing)
    return (
        "Integral priors belong to a pair of models, so every model is compared with one reference: here "
        f"{REFERENCES[encompassing]}. Comparing with {other} can give other numbers."
    )


def parts(record: Selection) -> Parts:
    return Parts(
        title="Which covariates matter?",
        sentence=_sentence(record),
        details=[] if not record.verdict.quotable else _details(record),
        methods=_methods(record),
        keys=_keys(record),
        options={
            "candidates": record.question.spec.test,
            "encompassing": record.encompassing,
            "model_prior": record.model_prior,
        },
        notices=record.notices,
        notes=_notes(record),
    )


VIEW = framed("select", parts)


def _sentence(record: Selection) -> str:
    if not record.verdict.quotable:
        return "The probabilities could not be established: too many of the likely models have no usable run."
    named = [
        (f"{label} ({wording.chance(t.probability, t.error)})", t)
        for label, t in tables.likeliest_first(record)
    ]
    above = [words for words, t in named if t.probability - 2 * t.error > 0.5]
    even = [words for words, t in named if abs(t.probability - 0.5) <= 2 * t.error]
    start = "By an approximate method, the" if record.verdict is Verdict.APPROXIMATE else "The"
    found = f"{start} model is more likely than not to include {wording.listing(above)}."
    if not above:
        found = f"{start} data give no candidate clearly better than even odds of being in the model."
    if even:
        found += f" For {wording.listing(even)} the chance is about even."
    best = record.models[0]
    chance = wording.chance(best.posterior_probability, best.posterior_probability_error)
    doubt = ", though its lead is within the computing error" if best.rank[1] > 1 else ""
    return f"{found} The most probable model ({chance}) has {tables.model_words(record, best)}{doubt}."


def _details(record: Selection) -> list[Block]:
    blocks = Figure(tables.inclusion_chart(record)), tables.inclusion_grid(record), tables.models_grid(record)
    averaged = any(effect.median is not None for effect in record.effects)
    return [*blocks, tables.effects_grid(record)] if averaged else [*blocks]


def _notes(record: Selection) -> list[str]:
    if not ESTIMATORS[record.settings.method].integral_priors:
        return []
    against = any(term.probability < term.prior_probability for term in record.terms)
    return [
        reference_note(record.encompassing),
        *(notes.bound_note(record.study, record.settings.training) if against else ()),
        *notes.cut_note(record.study, record.question.spec),
    ]


def _methods(record: Selection) -> str:
    study, settings = record.study, record.settings
    adjusted = f", adjusting throughout for {terms.terms_words(study, study.adjust)}" if study.adjust else ""
    averaged = any(effect.median is not None for effect in record.effects)
    return (
        f"We compared the {len(record.models):,} binomial regressions ({LINKS[settings.link].label} link) of "
        f"the outcome ({study.event_label}) formed from "
        f"{terms.terms_words(study, study.test)}{adjusted}, all "
        "on the same subjects. Factors entered whole, and interactions only with their main effects. We "
        f"started from {tables.PRIORS[record.model_prior]} (a {record.model_prior} prior), and compared each "
        f"model with {REFERENCES[record.encompassing]} by {bayes_factors(settings)}."
        f"{' Estimates were averaged over the models by their probabilities.' if averaged else ''}"
        f"{tables.predicted_words(record)}"
    )


def _keys(record: Selection) -> dict[str, Any]:
    return {
        "inclusion": {term.term: term.probability for term in record.terms},
        "inclusion_error": {term.term: term.error for term in record.terms},
        "prior_inclusion": {term.term: term.prior_probability for term in record.terms},
        "verdict": record.verdict,
        "models": [asdict(model) for model in record.models],
        "effects": [asdict(effect) for effect in record.effects],
        "unweighed": record.without_run,
        "adjust": list(map(term_name, record.study.adjust)),
        "encompassing": record.encompassing,
        "model_prior": record.model_prior,
    }
