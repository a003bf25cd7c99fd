"""The text, tables, figures and JSON of a comparison of links, whether a ranking or a test of two."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from ipcore.analyses.links import FittedLinks, LinkRanking, LinkTest, RankedLink, is_saturated
from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.design.study import Covariate, Study
from ipcore.evidence import odds
from ipcore.evidence.record import Verdict
from ipcore.glm.classical import Fit
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, Axis, Chart, Line, Mark, Panel, Points
from ipcore.render.document import Facts, Figure, Paragraph, ResultTable
from ipcore.tidy.column import group_rows
from ipcore.views import sections, terms, wording
from ipcore.views.evidence import WITHHELD, evidence_metrics, verdict
from ipcore.views.frame import Parts, bayes_factors, framed
from ipcore.views.numbers import ABSENT, chances_chart, log_factor_words, rank_words

_MOST_STRATA = 6
_MOST_POINTS = 25  # with more patterns than this in a panel, they are pooled into tenths of the subjects
_MOST_NAMED = 8
_DASHES = ("solid", "dash", "dashdot", "dot")
_RISK_AXIS = "Share with the event"
_CAPTION = "Points are the shares observed, with 95% intervals; lines are maximum-likelihood fits."

SATURATED = (
    "The model has a coefficient for every covariate pattern, so every link fits the data equally well, and "
    "the data cannot tell the links apart."
)

_NO_TEST = "There is no p-value: neither model is a special case of the other, so no classical test applies."


def curves_chart(study: Study, fits: Mapping[str, Fit]) -> Chart:
    """Return a chart of each link's fitted risks over the observed proportions.

    With one numeric covariate and few strata, it has curves along that covariate and a panel for each
    stratum. Otherwise the subjects are grouped in order of fitted risk.
    """
    fitted = {link: fit.fitted for link, fit in fits.items()}
    numeric = [covariate for covariate in study.covariates if not covariate.levels]
    factors = [covariate for covariate in study.covariates if covariate.levels]
    strata = group_rows((factor.values for factor in factors), len(study.totals))
    if len(numeric) != 1 or strata.max() >= _MOST_STRATA:
        return _grouped_chart(study, fitted)
    panels = [_dose_panel(study, fitted, numeric[0], strata == at) for at in range(strata.max() + 1)]
    points = sum(len(mark.x) for panel in panels for mark in panel.marks if isinstance(mark, Points))
    pooled = " Neighbouring values are pooled." if points < len(study.totals) else ""
    height = 400 if len(panels) == 1 else 300
    return Chart("Fitted curves over the data", panels, min(len(panels), 2), _CAPTION + pooled, height)


def _dose_panel(study: Study, fitted: Mapping[str, Floats], dose: Covariate, within: Mask) -> Panel:
    """Return the panel of fitted curves along the covariate `dose`, for the patterns marked by `within`."""
    at = np.flatnonzero(within)[np.argsort(dose.values[within])]
    x, totals = dose.values[at], study.totals[at]
    grid = np.linspace(x[0], x[-1], 150)
    marks: list[Mark] = []
    for name, risks in fitted.items():
        # Within a stratum the linear predictor is a straight line through the fitted patterns.
        link, p = LINKS[name], np.clip(risks[at], 1e-15, 1 - 1e-15)
        marks.append(_line(name, grid, np.exp(link.log_p(np.interp(grid, x, link.eta(p, 1 - p))))))
    group = _pool_patterns(totals)
    marks.append(_observed_points(_means(x, totals, group), study.events[at], totals, group))
    return Panel(marks, Axis(dose.label), Axis(_RISK_AXIS), _pattern_name(study, at[0]))


def _grouped_chart(study: Study, fitted: Mapping[str, Floats]) -> Chart:
    """Return a chart of fitted and observed risks, in groups of subjects ordered by fitted risk."""
    at = np.argsort(np.mean(list(fitted.values()), axis=0), kind="stable")
    totals, group = study.totals[at], _pool_patterns(study.totals[at])
    x = np.arange(group.max() + 1.0)
    marks: list[Mark] = [_line(link, x, _means(risks[at], totals, group)) for link, risks in fitted.items()]
    if len(x) == 1:
        marks = [_line(link, np.array([-0.5, 0.5]), np.repeat(risks, 2)) for link, risks in fitted.items()]
    marks.append(_observed_points(x, study.events[at], totals, group))
    unit = "Covariate patterns" if len(x) == len(at) else "Groups of subjects"
    named = len(at) <= _MOST_NAMED and all(covariate.levels for covariate in study.covariates)
    names = [_pattern_name(study, row, False) or "all" for row in at] if named else [f"{n + 1:g}" for n in x]
    axis = Axis(f"{unit}, in order of fitted risk", categories=tuple(names))
    return Chart("Fitted risks over the data", [Panel(marks, axis, Axis(_RISK_AXIS))], 1, _CAPTION, 400)


def _pattern_name(study: Study, pattern: int, full: bool = True) -> str:
    """Return a pattern's factor levels as text: `sex: F` if `full` is set, and otherwise `F`."""
    levels = {c.label: c.level_label(c.levels[int(c.values[pattern])]) for c in study.covariates if c.levels}
    return ", ".join(f"{name}: {level}" if full else level for name, level in levels.items())


def _pool_patterns(totals: Ints) -> Ints:
    """Return a group number for each pattern, pooling neighbours if the patterns are many or small."""
    if len(totals) <= _MOST_POINTS and np.median(totals) >= 5:
        return np.arange(len(totals))
    groups = int(np.clip(totals.sum() // 10, 2, 10))
    return group_rows([np.floor(groups * (np.cumsum(totals) - totals / 2) / totals.sum())], len(totals))


def _means(values: Floats, totals: Ints, group: Ints) -> Floats:
    """Return the mean of `values` in each group, weighted by the numbers of subjects."""
    return np.bincount(group, values * totals) / np.bincount(group, totals)


def _line(link: str, x: Floats, y: Floats) -> Line:
    position = list(LINKS).index(link)
    return Line(x, y, _DASHES[position % len(_DASHES)], name=LINKS[link].label, color=position)


def _observed_points(x: Floats, events: Ints, totals: Ints, group: Ints) -> Points:
    """Return each group's observed proportion of events, with its 95% Jeffreys interval."""
    happened, subjects = np.bincount(group, events), np.bincount(group, totals)
    low, high = (stats.beta.ppf(level, happened + 0.5, subjects - happened + 0.5) for level in (0.025, 0.975))
    return Points(x, happened / subjects, y_interval=(low, high), name="observed", color=GREY)


def model_words(study: Study) -> str:
    """Return the terms that every compared model has, in words."""
    return terms.terms_words(study, study.adjust) or "no covariate"


def methods_start(record: FittedLinks) -> str:
    """Return the first sentence of the Methods paragraph, which both kinds of comparison share."""
    return (
        f"We compared link functions for the binomial regression of the outcome ({record.study.event_label}) "
        f"on {model_words(record.study)} by {bayes_factors(record.settings)}."
    )


def _ranking_parts(record: LinkRanking) -> Parts:
    saturated, reference = is_saturated(record.study), LINKS[record.settings.link].label
    ranked = [link for link in record.links if link.rank and not saturated]
    bars = [
        (_label(r), r.posterior_probability or 0, r.posterior_probability_error or 0, 1 / len(ranked))
        for r in ranked
    ]
    chances = [Figure(chances_chart("The probability of each link", "Probability", bars))] if bars else []
    links = [
        asdict(link) | {"log_likelihood": record.fits[link.link].log_likelihood} for link in record.links
    ]
    return Parts(
        title="Which link function fits?",
        sentence=SATURATED if saturated else _ranking_sentence(record),
        details=[*chances, _ranking_table(record), Figure(curves_chart(record.study, record.fits))],
        methods=(
            f"{methods_start(record)} The {wording.listing([link.label for link in LINKS.values()])} "
            f"links had equal prior probabilities, and each was compared with the {reference} link."
        ),
        keys={"links": links, "verdict": record.verdict, "saturated": saturated},
        notices=record.notices,
    )


def _label(link: RankedLink) -> str:
    return LINKS[link.link].label


def _chance(link: RankedLink) -> str:
    if link.posterior_probability is None:
        return WITHHELD
    return wording.chance(link.posterior_probability, link.posterior_probability_error or 0.0)


def _ranking_sentence(record: LinkRanking) -> str:
    """Return the headline of a ranking: which link leads, and by how much."""
    best, second, last = *record.links[:2], record.links[-1]
    if best.rank is None:
        return "The links could not be ranked, because no run passed its checks."
    start = "By an approximate method, the" if record.verdict is Verdict.APPROXIMATE else "The"
    if rivals := [LINKS[link].label for link in record.unanswered_rivals]:
        start = f"The ranking leaves out {wording.listing(rivals)}, which may be better. Of the rest, the"
    ends = [
        (r.log_bayes_factor or 0) + z * (r.log_bayes_factor_error or 0) for r in record.links for z in (-2, 2)
    ]
    if not record.unanswered and wording.strength(max(ends) - min(ends)) == "weak":
        return (
            f"{start} data hardly tell the links apart: their probabilities run from {_chance(last)}"
            f" ({_label(last)}) to {_chance(best)} ({_label(best)}), and every Bayes factor between two is"
            " weak."
        )
    gap, error = record.lead
    if gap <= 2 * error + 0.005:
        return (
            f"{start} {_label(best)} ({_chance(best)}) and {_label(second)} ({_chance(second)}) links are"
            " level."
        )
    return (
        f"{start} most probable link is {_label(best)} ({_chance(best)}). Against the next, {_label(second)},"
        f" its Bayes factor is {wording.bayes_factor(gap, error)}:"
        f" {wording.evidence_words(gap, error, _label(best))}."
    )


def _ranking_table(record: LinkRanking) -> ResultTable:
    rows = [
        [
            rank_words(link.rank),
            _label(link),
            _chance(link),
            log_factor_words(link.log_bayes_factor, link.log_bayes_factor_error),
            wording.fixed(record.fits[link.link].log_likelihood, 2),
        ]
        for link in record.links
    ]
    caption = (
        f"Each model has {model_words(record.study)}, and the links start equally probable. Each Bayes factor"
        f" is over the {LINKS[record.settings.link].label} link."
    )
    header = ["Rank", "Link", "Probability", "Log Bayes factor", "Log-likelihood"]
    return ResultTable(header, rows, caption, 2, title="The links, from the most probable")


def _versus_parts(record: LinkTest) -> Parts:
    study, prior = record.study, record.settings.prior_probability
    own, rival = LINKS[record.settings.link].label, LINKS[record.versus].label
    metrics = evidence_metrics(record.evidence, prior, own, rival)
    facts = [(metric.label, f"{metric.value} ({metric.detail})") for metric in metrics]
    return Parts(
        title=f"Does the {own} link fit better than {rival}?",
        sentence=SATURATED if is_saturated(study) else _versus_sentence(record, own, rival),
        details=[
            Facts([*facts, ("Both models have", model_words(study))]),
            Figure(curves_chart(study, record.fits)),
            *([_effects_table(record)] if study.adjust else []),
        ],
        methods=(
            f"{methods_start(record)} The {own} link had a prior probability of {prior:.10g} against {rival}."
        ),
        keys=_versus_keys(record),
        options={"link": record.settings.link, "versus": record.versus},
        notices=record.notices,
        notes=[_NO_TEST],
        computing=[Paragraph(verdict(record.evidence))],
    )


def _versus_sentence(record: LinkTest, own: str, rival: str) -> str:
    """The sentence that gives the Bayes factor of the link `own` over the link `rival`."""
    evidence, prior = record.evidence, record.settings.prior_probability
    if not evidence.verdict.quotable:
        return f"This run could not establish the Bayes factor of the {own} link over {rival}."
    estimate = evidence.log_bayes_factor, evidence.error
    caveat = evidence.verdict.qualifier
    return (
        f"The {caveat}Bayes factor of the {own} link over {rival}, {wording.bayes_factor(*estimate)}, is "
        f"{wording.evidence_words(*estimate, own, rival)}, and takes the probability of {own} from "
        f"{100 * prior:.8g}% to {wording.percent(*estimate, prior)}."
    )


def _effects_table(record: LinkTest) -> ResultTable:
    """Return the table of classical and posterior estimates under the link in the settings."""
    link, usable = LINKS[record.settings.link], record.evidence.verdict.quotable

    def shown(centre: float | None, interval: tuple[float, float] | None, absent: str) -> str:
        low, high = interval or (None, None)
        return absent if centre is None else wording.effect(centre, low, high, bool(link.ratio))

    rows = [
        [
            c.contrast,
            shown(c.estimate, c.confidence_interval, ABSENT),
            shown(c.posterior_median if usable else None, c.credible_interval, wording.MISSING),
        ]
        for c in record.coefficients[1:]
    ]
    header = ["Term", "Estimate (95% CI)", "Posterior median (95% credible interval)"]
    return ResultTable(
        header, rows, title=f"{(link.ratio or 'coefficient').capitalize()}s under the {link.label} link"
    )


def _versus_keys(record: LinkTest) -> dict[str, Any]:
    """Return the JSON of a test of two links. It mirrors the keys of an ordinary test."""
    link, evidence = record.settings.link, record.evidence
    return {
        **sections.evidence_keys(evidence, record.settings.prior_probability),
        "verdict": record.suited(evidence.verdict),
        "bayes_factor": odds.bayes_factor(evidence.log_bayes_factor),
        "p_value_lrt": None,
        "p_value_wald": None,
        "p_value_fisher": None,
        "hypotheses": {"H0": f"The link is {record.versus}.", "H1": f"The link is {link}."},
        "published_probability": None,
        "ratio_name": LINKS[link].ratio,
        "coefficients": [coefficient.to_dict() for coefficient in record.coefficients],
        "versus": record.versus,
        "saturated": is_saturated(record.study),
    }


def parts(record: LinkRanking | LinkTest) -> Parts:
    """Return the content of a link comparison, from which its text, report and JSON are made."""
    return _versus_parts(record) if isinstance(record, LinkTest) else _ranking_parts(record)


VIEW = framed("links", parts)
