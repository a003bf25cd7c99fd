"""The figure and the tables of a selection."""

import math

from ipcore.analyses.selection.models import Inclusion, RankedModel
from ipcore.analyses.selection.record import Selection
from ipcore.design.study import term_name
from ipcore.glm.intervals import Interval
from ipcore.glm.links import LINKS
from ipcore.render.chart import Chart
from ipcore.render.document import Grid
from ipcore.views import terms, wording
from ipcore.views.chances import chances_chart, log_factor_words, rank_words
from ipcore.views.columns import Column

_SHOWN = 10
PRIORS = {
    "uniform": "all models equally probable",
    "beta-binomial": "all numbers of candidates equally probable",
}


def labels(record: Selection) -> dict[str, str]:
    return {term_name(term): terms.term_label(record.study, term) for term in record.study.test}


def model_words(record: Selection, model: RankedModel) -> str:
    return " + ".join(labels(record)[name] for name in model.terms) or "no candidate"


def likeliest_first(record: Selection) -> list[tuple[str, Inclusion]]:
    return [(labels(record)[t.term], t) for t in sorted(record.terms, key=lambda term: -term.probability)]


def predicted_words(record: Selection) -> str:
    if not (count := sum(not model.has_run for model in record.models)):
        return ""
    share = max(math.ceil(1000 * record.without_run), 1) / 10
    return (
        f" For {wording.count(count, 'model')}, holding at most {share:g}% of the probability, the Bayes "
        "factor was predicted from the maximum likelihood and the other models' Bayes factors; the errors "
        "allow for that."
    )


def inclusion_chart(record: Selection) -> Chart:
    bars = [(label, t.probability, t.error, t.prior_probability) for label, t in likeliest_first(record)]
    return chances_chart("The probability that each candidate belongs in the model", "Probability", bars)


def inclusion_grid(record: Selection) -> Grid:
    rows = [
        [label, wording.chance(term.prior_probability), wording.chance(term.probability, term.error)]
        for label, term in likeliest_first(record)
    ]
    caption = (
        f"The total probability of the models that have the candidate, from {PRIORS[record.model_prior]}."
    )
    return Grid(
        ["Candidate", "Before the data", "After the data"], rows, caption, title="Inclusion probabilities"
    )


def models_grid(record: Selection) -> Grid:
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
    return Grid(header, rows, caption, 2, title=f"{some} {len(record.models):,} models")


def effects_grid(record: Selection) -> Grid:
    link = LINKS[record.settings.link]
    name, none = link.ratio or "coefficient", 1 if link.ratio else 0

    def shown(median: float | None, interval: Interval | None) -> str:
        if median is None or interval is None:
            return wording.MISSING
        column = Column.fitting([interval], bool(none), least=1)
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
    return Grid(header, rows, caption, title=f"Model-averaged {name}s")
