"""A selection in words and tables."""

import math
from dataclasses import astuple
from typing import TYPE_CHECKING

from ipcore.analyses.coefficients import RATIO_NAMES, Interval
from ipcore.analyses.selection.models import Inclusion, WeighedModel
from ipcore.analyses.standing import rank_words
from ipcore.render.document import Block, Figure, Grid, Heading, Paragraph
from ipcore.views import notes, wording
from ipcore.views.test import headline as reading

if TYPE_CHECKING:
    from ipcore.analyses.selection.result import Selection

REFERENCES = {"above": "full", "below": "smallest"}
_SHOWN = 10


def reference_note(encompassing: str) -> str:
    other = next(name for name in REFERENCES if name != encompassing)
    agrees = "dropping" if encompassing == "above" else "adding"
    return (
        "Integral priors belong to a pair of models, so every model is compared with one reference: here "
        f"the {REFERENCES[encompassing]} model ({encompassing}), which agrees with the test of {agrees} one "
        f"term. Comparing with the {REFERENCES[other]} model ({other}) can give other numbers."
    )


def screened_note(result: "Selection") -> str:
    count = sum(not model.weighed for model in result.models)
    share = max(math.ceil(1000 * result.unweighed), 1) / 10
    return (
        f"{wording.count(count, 'model')}, holding at most {share:g}% of the probability, had no usable run; "
        "the weight of such a model was guessed from its likelihood, and the errors allow for that."
    ) * bool(count)


def _model_words(model: WeighedModel) -> str:
    return " + ".join(model.terms) or "no candidate"


def _chance(term: Inclusion) -> str:
    return wording.chance(term.probability, term.error)


def _ordered(result: "Selection") -> list[Inclusion]:
    return sorted(result.terms, key=lambda term: -term.probability)


def sentence(result: "Selection") -> str:
    if result.verdict == "unreliable":
        return "The probabilities could not be established: too many of the likely models have no usable run."
    ordered = _ordered(result)
    above = [f"{t.term} ({_chance(t)})" for t in ordered if t.probability - 2 * t.error > 0.5]
    even = [f"{t.term} ({_chance(t)})" for t in ordered if abs(t.probability - 0.5) <= 2 * t.error]
    parts = ["By an approximate method:"] * (result.verdict == "approximate")
    if above:
        parts.append(f"More probably in the model than not: {wording.listing(above)}.")
    if even:
        parts.append(f"Not to be told from an even chance: {wording.listing(even)}.")
    if not (above or even):
        parts.append("No candidate is more probably in the model than not.")
    best = result.models[0]
    chance = wording.chance(best.posterior_probability, best.posterior_probability_error)
    doubt = ", though its lead is within the Monte Carlo error" * (best.rank[1] > 1)
    return " ".join([*parts, f"The most probable model ({chance}) has {_model_words(best)}{doubt}."])


def details(result: "Selection") -> list[Block]:
    from ipcore.views.chances import chances_chart

    if result.verdict == "unreliable":
        return []
    bars = list(map(astuple, _ordered(result)))
    chart = chances_chart("Inclusion probabilities", "Probability of being in the model", bars)
    blocks: list[Block] = [Figure(chart), _inclusion_grid(result)]
    blocks += [Heading("Best models"), _models_grid(result)]
    if any(effect.median is not None for effect in result.effects):
        blocks += [Heading("Model-averaged effects"), _effects_grid(result)]
        interactions = notes.effect_notes(result.study, result.settings.link)
        blocks += [Paragraph(text, "small") for text in interactions if "×" in text]
    return blocks


def _inclusion_grid(result: "Selection") -> Grid:
    rows = [[term.term, wording.chance(term.prior_probability), _chance(term)] for term in _ordered(result)]
    caption = (
        f"The probability that each candidate is in the model, under the {result.model_prior} model prior."
    )
    return Grid(["Candidate", "Before the data", "After the data"], rows, caption)


def _models_grid(result: "Selection") -> Grid:
    shown = result.models[:_SHOWN]
    rows = [
        [
            rank_words(model.rank),
            _model_words(model),
            wording.chance(model.posterior_probability, model.posterior_probability_error)
            + " (guessed)" * (not model.weighed),
            wording.MISSING
            if model.log_bayes_factor is None
            else wording.with_error(model.log_bayes_factor, model.log_bayes_factor_error or 0.0),
        ]
        for model in shown
    ]
    adjust = result.study.adjust
    caption = [
        f"The best {len(shown)} of {len(result.models):,} models." * (len(result.models) > len(shown)),
        f"Every model also has {reading.terms_words(adjust)}." * bool(adjust),
        "Bayes factors are over the smallest model, and a rank is a range where the errors leave it open.",
        screened_note(result),
    ]
    return Grid(
        ["Rank", "Model", "Probability", "Log Bayes factor"], rows, " ".join(filter(None, caption)), 2
    )


def _effects_grid(result: "Selection") -> Grid:
    link = result.settings.link
    ratio = link in RATIO_NAMES
    rows = [
        [
            effect.contrast,
            _effect(effect.median, effect.credible_interval, ratio),
            _effect(effect.median_if_included, effect.credible_interval_if_included, ratio),
        ]
        for effect in result.effects
    ]
    caption = (
        f"Posterior median of the {reading.effect_name(link)}, with its 95% credible interval. Over all "
        f"models, one that leaves the term out counts as exactly {int(ratio)}."
    )
    if any(effect.median is None for effect in result.effects):
        caption += " A term has no figures where most of the models that have it were not run."
    return Grid(["Term", "Over all models", "If it is in the model"], rows, caption)


def _effect(median: float | None, interval: Interval | None, ratio: bool) -> str:
    if median is None or interval is None:
        return wording.MISSING
    return (
        f"{int(ratio)} (no effect)"
        if interval == (0, 0)
        else wording.effect(median, *interval, ratio, digits=2)
    )
