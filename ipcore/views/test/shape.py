"""The dose-response curve of a spline, and the tests of nonlinearity and trend in words, a table and JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ipcore.analyses.effects import CURVE_PERCENTILES, dose_response, reported_p_value
from ipcore.analyses.models import log_link_fails
from ipcore.analyses.related import favoured_side
from ipcore.analyses.shape import NONLINEARITY, TREND, tested_factor, tested_splines, trend_scores
from ipcore.analyses.test import HypothesisTest
from ipcore.design.coding import Spline, ordinal_numbers
from ipcore.design.quantiles import percentiles
from ipcore.design.study import Covariate
from ipcore.evidence.odds import bayes_factor
from ipcore.evidence.record import Verdict
from ipcore.render.chart import BLUE, GREEN, GREY, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.table.phrases import number_text
from ipcore.views import names, sections, terms, wording
from ipcore.views.figures import lettered
from ipcore.views.notices import worded
from ipcore.views.numbers import NumberFormat

CURVE = "The dose-response curve"
_DRAWN = (1, 99)  # the percentiles between which the curve is drawn
_FARTHEST = 12  # a log ratio beyond which no axis needs to go


def _scores(test: HypothesisTest) -> dict[str, float]:
    """Return the score of each level of the exposure in the test for trend."""
    factor = tested_factor(test.study)
    assert factor is not None
    return dict(zip(factor.levels, trend_scores(test.question, factor), strict=True))


def methods(test: HypothesisTest) -> Iterator[str]:
    """Yield the sentences of Methods on the comparisons along a spline, and on the tests of shape."""
    for covariate in tested_splines(test.study):
        yield (
            f"We give estimates at the {ordinal_numbers(CURVE_PERCENTILES)} percentiles of "
            f"{covariate.label}, against a reference value of {covariate.baseline}."
        )
    if NONLINEARITY in test.shapes:
        yield "We tested for nonlinearity in the same way, by comparing the spline with a linear term."
    if TREND in test.shapes and (factor := tested_factor(test.study)):
        scores = [f"{number_text(s)} for “{factor.level_label(level)}”" for level, s in _scores(test).items()]
        yield (
            f"We tested for trend in the same way, by comparing the models with and without a linear score "
            f"for {factor.label}: {wording.listing(scores)}."
        )
    if test.shapes and len(test.sensitivity or ()) > 1:
        yield "That test used only the main rule for the training samples."


def notes(test: HypothesisTest) -> Iterator[str]:
    """Yield a note for each test of shape whose Bayes factor favours the smaller model."""
    for name, shape in test.shapes.items():
        if shape.verdict.quotable and favoured_side(shape.evidence, 0.5) < 0:
            yield (
                f"The Bayes factor for {name} counts against the {'slopes' if name == TREND else 'bends'} "
                "that its prior expected, which may be far larger than those that matter. Another training "
                "rule can give another figure."
            )


def findings(test: HypothesisTest) -> Iterator[str]:
    """Yield a sentence for each test of shape, with its p-value and its Bayes factor."""
    for name, shape in test.shapes.items():
        p, start = reported_p_value(shape.question), f"The test for {name}"
        if name == TREND and (estimate := shape.effects[0].reported).estimate is not None:
            size = NumberFormat.classical([estimate], names.is_ratio(test.question)).in_sentence(estimate)
            measure = names.qualified_measure(test.question)
            start = f"The {measure} per unit of the trend's score was {size}. {start}"
        found = "no p-value" if p is None else wording.p_equals(p)
        yield f"{start} gave {found}{_evidence_clause(name, shape)}."


def _evidence_clause(name: str, shape: HypothesisTest) -> str:
    """Return the end of a finding: the Bayes factor and the probability, or why there are none."""
    if shape.study.matched_by or log_link_fails(shape.study, shape.settings.link):
        return " (Wald test)"
    claim, denial = ("a trend", "no trend") if name == TREND else ("a curve", "a straight line")
    if (bound := shape.evidence.lower_bound) is not None:
        return f" and a Bayes factor above {wording.least_bayes_factor(bound)}, extreme evidence for {claim}"
    if not shape.verdict.quotable:
        return "; the computation of its Bayes factor failed its checks, so none is reported"
    estimate = shape.log_bayes_factor, shape.evidence.error
    # Evidence for the smaller model is only against the large effects that the prior expected.
    limit = ""
    if favoured_side(shape.evidence, 0.5) < 0:
        left = (
            "a trend within its confidence interval"
            if name == TREND
            else "a bend within the curve's confidence band"
        )
        limit = f", though the data still allow {left}"
    return (
        f"; its {shape.verdict.qualifier}Bayes factor was {wording.bayes_factor(*estimate)}, "
        f"{wording.evidence_words(*estimate, claim, denial)}, and the posterior probability of {claim} "
        f"{wording.percent(*estimate, shape.prior_probability)}{limit}"
    )


def shape_keys(test: HypothesisTest) -> dict[str, Any]:
    """Return the JSON keys `nonlinearity`, `trend` and `splines`. Each is None if it does not apply."""
    keys: dict[str, Any] = dict.fromkeys((NONLINEARITY, TREND))
    for (name, shape), sentence in zip(test.shapes.items(), findings(test), strict=True):
        misfit = log_link_fails(shape.study, shape.settings.link)
        keys[name] = {
            **sections.evidence_keys(shape.evidence, shape.prior_probability),
            "verdict": Verdict.UNRELIABLE if misfit else shape.verdict,
            "bayes_factor": bayes_factor(shape.log_bayes_factor),
            "p_value_lrt": shape.p_value_lrt,
            "p_value_wald": shape.p_value_wald,
            "sentence": sentence,
            "warnings": [worded(notice) for notice in shape.evidence.warnings],
        }
    if trend := test.shapes.get(TREND):
        slope = trend.effects[0].reported
        ratio = slope.exp().to_dict() if names.is_ratio(test.question) else None
        keys[TREND] |= {"scores": _scores(test), "coefficient": slope.to_dict(), "ratio": ratio}
    splines = {
        c.name: {"knots": c.coding.knots, "reference": c.coding.reference}
        for c in test.study.covariates
        if isinstance(c.coding, Spline)
    }
    return keys | {"splines": splines or None}


def curve_chart(test: HypothesisTest, height: int = 340) -> Chart | None:
    """Return the dose-response curve of each tested spline with its bands, or None if there is none."""
    splines, study = tested_splines(test.study), test.study
    titles = lettered([c.label for c in splines]) if splines[1:] else [""] * len(splines)
    panels = [panel for pair in zip(splines, titles, strict=True) if (panel := _curve_panel(test, *pair))]
    if not panels:
        return None
    references = wording.listing([f"{c.label} {c.baseline}" for c in splines])
    caption = (
        f"{wording.capitalised(names.qualified_measure(test.question))} against {references}, from the "
        f"{' to the '.join(ordinal_numbers([end]) for end in _DRAWN)} percentile. "
        "Shading: pointwise 95% confidence band."
    )
    if any(mark.color == GREEN for panel in panels for mark in panel.marks):
        caption += f" Dashes: 95% credible band, if there is an {terms.effect(test.settings.design)}."
    for contrast in {
        e.contrast.term: e.contrast for e in test.effects if e.contrast.value is not None
    }.values():
        if where := names.where_it_holds(study, contrast):
            caption += f" The curve of {study.term_label(contrast.term)} is that{where.removeprefix(',')}."
    return Chart(CURVE, panels, min(len(panels), 2), caption, height)


def _curve_panel(test: HypothesisTest, covariate: Covariate, title: str) -> Panel | None:
    """Return the curve of one spline, or None if separation leaves it without an estimate."""
    spline, ratio = covariate.coding, names.is_ratio(test.question)
    assert isinstance(spline, Spline)
    ends = [*percentiles(covariate.values, test.study.totals, _DRAWN), spline.reference]
    x = np.union1d(np.linspace(min(ends), max(ends), 81), [spline.reference])
    curve = dose_response(test.question, test.evidence, covariate, x)
    if any(point.estimate is None for point in curve):
        return None

    def shown(values: Any) -> Any:
        return np.exp(np.clip(values, -_FARTHEST, _FARTHEST)) if ratio else np.asarray(values)

    marks: list[Mark] = [Rule("y", float(shown(0.0)), "dot", color=GREY)]
    if all(point.confidence_interval for point in curve):
        marks.append(Band(x, *shown([point.confidence_interval for point in curve]).T, color=BLUE))
    if all(point.credible_interval for point in curve):
        limits = shown([point.credible_interval for point in curve]).T
        marks += [Line(x, limit, "dash", name="Credible band", color=GREEN) for limit in limits]
    marks.append(Line(x, shown([point.estimate for point in curve]), name="Estimate", color=BLUE))
    marks.append(Points([spline.reference], shown([0.0]), name="Reference", color=GREY))
    measure = wording.capitalised(names.measure(test.question))
    return Panel(
        marks, Axis(covariate.label), Axis(measure + (" (log scale)" if ratio else ""), ratio), title
    )
