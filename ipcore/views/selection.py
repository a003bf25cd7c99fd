"""The text, tables, figure and JSON of a variable selection."""

import math
from dataclasses import asdict
from typing import Any

from ipcore.analyses.selection.record import Inclusion, RankedModel, Selection
from ipcore.choices.estimators import ESTIMATORS
from ipcore.design.study import term_name
from ipcore.evidence.record import Verdict
from ipcore.glm.intervals import Interval
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import Block, Figure, ResultTable
from ipcore.views import notes, terms, wording
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.numbers import NumberFormat, chances_chart, log_factor_words, rank_words

_SHOWN = 10  # models in the table
PRIORS = {
    "uniform": "all models equally probable",
    "beta-binomial": "all numbers of candidates equally probable",
}

REFERENCES = {"above": "the model with every candidate", "below": "the model with no candidate"}


def labels(record: Selection) -> dict[str, str]:
    """Return the user's label for each candidate, by the name of its term."""
    return {term_name(term): record.study.term_label(term) for term in record.study.test}


def model_words(record: Selection, model: RankedModel) -> str:
    """Return a model's candidates as text, such as `age + smoking`."""
    return " + ".join(labels(record)[name] for name in model.terms) or "no candidate"


def likeliest_first(record: Selection) -> list[tuple[str, Inclusion]]:
    """Return each candidate's label and inclusion probability, the most probable first."""
    return [(labels(record)[t.term], t) for t in sorted(record.terms, key=lambda term: -term.probability)]


def predicted_words(record: Selection) -> str:
    """Return a sentence on the models whose Bayes factor was only predicted, or "" if there are none."""
    if not (count := sum(not model.has_run for model in record.models)):
        return ""
    share = max(math.ceil(1000 * record.without_run), 1) / 10
    return (
        f" For {wording.count(count, 'model')}, holding at most {share:g}% of the probability, the Bayes "
        "factor was predicted from the maximum likelihood and the other models' Bayes factors; the errors "
        "allow for that."
    )


def inclusion_chart(record: Selection) -> Chart:
    """Return a bar chart of the inclusion probabilities, with the prior probabilities marked."""
    bars = [(label, t.probability, t.error, t.prior_probability) for label, t in likeliest_first(record)]
    return chances_chart("The probability that each candidate belongs in the model", "Probability", bars)


def inclusion_table(record: Selection) -> ResultTable:
    """Return the table of each candidate's prior and posterior inclusion probability."""
    rows = [
        [label, wording.chance(term.prior_probability), wording.chance(term.probability, term.error)]
        for label, term in likeliest_first(record)
    ]
    caption = (
        f"The total probability of the models that have the candidate, from {PRIORS[record.model_prior]}."
    )
    return ResultTable(
        ["Candidate", "Before the data", "After the data"], rows, caption, title="Inclusion probabilities"
    )


def models_table(record: Selection) -> ResultTable:
    """Return the table of the most probable models."""
    study, shown = record.study, record.models[:_SHOWN]
    rows = [
        [
            rank_words(model.rank),
            model_words(record, model),
            wording.chance(model.posterior_probability, model.posterior_probability_error)
            + ("" if model.has_run else " (predicted)"),
            log_factor_words(model.log_bayes_factor, model.log_bayes_factor_error),
        ]
        for model in shown
    ]
    caption = f"Every model also has {terms.terms_words(study, study.adjust)}. " if study.adjust else ""
    caption += (
        "Bayes factors are over the model with no candidate. A rank is a range where the computing error "
        f"leaves it open.{predicted_words(record)}"
    )
    some = f"The best {len(shown)} of the" if len(record.models) > len(shown) else "The"
    header = ["Rank", "Model", "Probability", "Log Bayes factor"]
    return ResultTable(header, rows, caption, 2, title=f"{some} {len(record.models):,} models")


def effects_table(record: Selection) -> ResultTable:
    """Return the table of model-averaged effects, over all models and over those that contain the term."""
    link = LINKS[record.settings.link]
    name, none = link.ratio or "coefficient", 1 if link.ratio else 0

    def shown(median: float | None, interval: Interval | None) -> str:
        if median is None or interval is None:
            return wording.MISSING
        column = NumberFormat.fitting([interval], bool(none), least=1)
        return f"{none} (left out)" if interval == (0, 0) else column.cell(median, interval)

    design = record.study.design(record.study.adjust + record.study.test)
    words = dict(zip(design.names, terms.coefficient_labels(record.study), strict=True))
    included = {term.term: wording.chance(term.probability, term.error) for term in record.terms}
    rows = [
        [
            words[effect.name],
            included.get(effect.term, "always"),
            shown(effect.median, effect.credible_interval),
            shown(effect.median_if_included, effect.credible_interval_if_included),
        ]
        for effect in record.effects
    ]
    caption = (
        "Posterior medians with 95% credible intervals. Over all models, one that leaves the term out counts "
        f"as exactly {none}, so an interval may end there."
    )
    if any(effect.median is None for effect in record.effects):
        caption += " A term has no figures where most of the models that have it were not run."
    if any(len(term) > 1 for term in record.study.adjust + record.study.test):
        caption += (
            " In a model with an interaction (×), each covariate's own figure is for the others at their "
            "reference level, or at 0."
        )
    header = ["Term", "Probability that it is in", "Over all models", "If it is in the model"]
    return ResultTable(header, rows, caption, title=f"Model-averaged {name}s")


def reference_note(encompassing: str) -> str:
    """Return the note that names the reference model, and says that the answer depends on it."""
    other = next(words for name, words in REFERENCES.items() if name != encompassing)
    return (
        "Integral priors belong to a pair of models, so every model is compared with one reference: here "
        f"{REFERENCES[encompassing]}. Comparing with {other} can give other numbers."
    )


def parts(record: Selection) -> Parts:
    """Return the content of a selection, from which its text, report and JSON are made."""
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


def _sentence(record: Selection) -> str:
    """Return the headline: the candidates that are probably in the model, and the most probable model."""
    if not record.verdict.quotable:
        return "The probabilities could not be established: too many of the likely models have no usable run."
    named = [
        (f"{label} ({wording.chance(t.probability, t.error)})", t) for label, t in likeliest_first(record)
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
    return f"{found} The most probable model ({chance}) has {model_words(record, best)}{doubt}."


def _details(record: Selection) -> list[Block]:
    blocks = Figure(inclusion_chart(record)), inclusion_table(record), models_table(record)
    averaged = any(effect.median is not None for effect in record.effects)
    return [*blocks, effects_table(record)] if averaged else [*blocks]


def _notes(record: Selection) -> list[str]:
    """The notes on how the choice of priors and of cut points bears on the probabilities."""
    if not ESTIMATORS[record.settings.method].integral_priors:
        return []
    against = any(term.probability < term.prior_probability for term in record.terms)
    return [
        reference_note(record.encompassing),
        *(notes.bound_note(record.study, record.settings.training) if against else ()),
        *notes.cut_note(record.study, record.question.spec),
    ]


def _methods(record: Selection) -> str:
    """The Methods paragraph."""
    study, settings = record.study, record.settings
    adjusted = f", adjusting throughout for {terms.terms_words(study, study.adjust)}" if study.adjust else ""
    averaged = any(effect.median is not None for effect in record.effects)
    return (
        f"We compared the {len(record.models):,} binomial regressions ({LINKS[settings.link].label} link) of "
        f"the outcome ({study.event_label}) formed from "
        f"{terms.terms_words(study, study.test)}{adjusted}, all "
        "on the same subjects. Factors entered whole, and interactions only with their main effects. We "
        f"started from {PRIORS[record.model_prior]} (a {record.model_prior} prior), and compared each "
        f"model with {REFERENCES[record.encompassing]} by {bayes_factors(settings)}."
        f"{' Estimates were averaged over the models by their probabilities.' if averaged else ''}"
        f"{predicted_words(record)}"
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


VIEW = framed("select", parts)
