"""The test's tables of the size and direction of its effects. A table with nothing to show is None."""

from collections.abc import Iterator

from ipcore.analyses.effects import Effect, Risks
from ipcore.analyses.posterior import Probability
from ipcore.analyses.question import Question
from ipcore.analyses.test import HypothesisTest
from ipcore.glm.intervals import Estimate, Interval
from ipcore.render.document import ResultTable
from ipcore.views import terms, wording
from ipcore.views.coefficients import INTERVALS
from ipcore.views.numbers import NumberFormat
from ipcore.views.test import names

ESTIMATES = "Crude and adjusted estimates"
RISKS = "Absolute risks, standardised to the subjects"
DIRECTION = "The probability of each direction"
THRESHOLD = "The probability of an effect large enough to matter"


def _probability_cell(probability: Probability) -> str:
    """Return a probability to two decimals, with its ± if that matters, or as `< 0.01` or `> 0.99`."""
    value, error = probability
    if error < 0.005 and not 0.01 <= value <= 0.99:
        return "< 0.01" if value < 0.01 else "> 0.99"
    return wording.chance(value, max(error, 0.001), settled=True)


def _noise_note(probabilities: list[Probability]) -> str:
    return "± is computing error." if any(error >= 0.005 for _, error in probabilities) else ""


def estimates_of(question: Question, effect: Effect) -> Iterator[tuple[str, Estimate]]:
    """Yield the name and value of each classical estimate of a contrast that is on the model's own scale."""
    study = question.study
    alone = not study.adjust and all(set(term) <= set(effect.contrast.term) for term in study.test)
    if not alone:
        yield "Crude", effect.crude
    yield "Conditional" if study.matched_by else "Unadjusted" if alone else "Adjusted", effect.adjusted
    if effect.firth:
        yield "Firth" if alone else "Adjusted, Firth", effect.firth
    if effect.mantel_haenszel and effect.mantel_haenszel[0] == names.measure(question):
        yield "Mantel-Haenszel", effect.mantel_haenszel[1]


def estimates_grid(question: Question, effects: tuple[Effect, ...]) -> ResultTable:
    """Return the table of each contrast's crude and adjusted estimates, with its posterior if any."""
    ratio, measure = names.is_ratio(question), names.measure(question)
    found = [(effect, list(estimates_of(question, effect))) for effect in effects]
    classical = NumberFormat.classical((estimate for _, own in found for _, estimate in own), ratio)
    posterior = NumberFormat.posterior((effect.adjusted for effect in effects), ratio)
    rows = []
    for effect, own in found:
        cells = [
            [name, classical.confidence(e), posterior.cell(e.posterior_median, e.credible_interval, "")]
            for name, e in own
        ]
        if (pooled := effect.mantel_haenszel) and pooled[0] != measure:
            cells.append(
                [
                    f"Mantel-Haenszel {pooled[0]}",
                    NumberFormat(classical.decimals, True).confidence(pooled[1]),
                    "",
                ]
            )
        label = names.contrast_label(question.study, effect.contrast)
        rows += [[label if at == 0 else "", *row] for at, row in enumerate(cells)]
    header = [
        "Comparison",
        "Estimate",
        f"{wording.capitalised(measure)} (95% CI)",
        "Posterior median (95% CrI)",
    ]
    adjust = question.study.adjust
    caption = f"Adjusted for {terms.terms_words(question.study, adjust)}." if adjust else ""
    title = ESTIMATES if adjust else f"The {measure}{'s' if effects[1:] else ''}"
    return _with_intervals(header, rows, caption, title, question, effects[0].higher is not None)


def direction_grid(test: HypothesisTest, effects: tuple[Effect, ...] | None = None) -> ResultTable | None:
    """Return the table of the probabilities that each effect is negative, absent or positive."""
    none = Probability(1 - test.posterior_probability, test.posterior_probability_error)
    found = [(e.contrast, (e.lower, none, e.higher)) for e in effects or test.effects if e.lower and e.higher]
    if not found:
        return None
    header = names.directions(test.question, [contrast for contrast, _ in found])
    return ResultTable(
        ["Probability of", *header],
        [
            [names.contrast_label(test.study, contrast), *map(_probability_cell, parts)]
            for contrast, parts in found
        ],
        _noise_note([part for _, parts in found for part in parts]),
        title=DIRECTION,
        shares=[[part.value for part in parts] for _, parts in found],
    )


def threshold_grids(test: HypothesisTest) -> Iterator[ResultTable]:
    """Yield, for each threshold that was set, a table of the probabilities of an effect beyond it."""
    for measure in dict.fromkeys(beyond.measure for effect in test.effects for beyond in effect.thresholds):
        found = [(e, beyond) for e in test.effects for beyond in e.thresholds if beyond.measure == measure]
        rows = [
            [
                names.contrast_label(test.study, effect.contrast),
                *map(_probability_cell, (b.below, b.above, b.either)),
            ]
            for effect, b in found
        ]
        first, noise = found[0][1], _noise_note([beyond.either for _, beyond in found])
        caption = (
            "The probabilities take account of the chance that there is no "
            f"{terms.effect(test.settings.design)} at all. {noise}"
        )
        header = [
            wording.capitalised(names.threshold_measure(first)),
            *names.threshold_sides(first),
            "either",
        ]
        yield ResultTable(header, rows, caption.strip(), title=f"{THRESHOLD}: {measure}")


def in_points(estimate: Estimate) -> Estimate:
    """Return a risk in per cent, or a risk difference in percentage points."""
    return estimate.mapped(lambda risk: 100 * risk)


def risk_column(risks: list[Risks]) -> NumberFormat:
    """Return the number format for these risks and their differences, in per cent."""
    return NumberFormat.classical(
        (in_points(e) for r in risks for e in (r.exposed, r.unexposed, r.difference)), False, 1
    )


def _needed(difference: float | None, ends: Interval | None, sign: int) -> str:
    """Return the number needed to treat or harm, `sign` / risk difference, with its interval: `6 (3 to 64)`.

    An interval that includes no effect passes through infinity, after Altman (1998): `6 (3 to ∞ to −20)`.
    """

    def reciprocal(value: float) -> str:
        if abs(value) < 1e-9:
            return "∞"
        size = sign / value
        return wording.number(size, 2) if abs(size) > 100 else wording.fixed(size, 0 if abs(size) >= 2 else 1)

    if difference is None or ends is None:
        return wording.MISSING if difference is None else reciprocal(difference)
    near, far = map(reciprocal, ends[::-sign])
    return f"{reciprocal(difference)} ({near} to {'∞ to ' if ends[0] < 0 < ends[1] else ''}{far})"


def _comparison_rows(risks: Risks, points: NumberFormat, ratios: NumberFormat) -> list[list[str]]:
    """The classical and posterior rows for the risk difference, the risk ratio and the number needed."""
    change, in_percent = risks.difference, in_points(risks.difference)
    sign = -1 if (change.estimate or change.posterior_median or 0) < 0 else 1
    return [
        ["Risk difference, percentage points", points.confidence(in_percent), points.credible(in_percent)],
        ["Risk ratio", ratios.confidence(risks.log_ratio), ratios.credible(risks.log_ratio)],
        [
            f"Number needed for one event {'more' if sign > 0 else 'fewer'}",
            _needed(change.estimate, change.confidence_interval, sign),
            _needed(change.posterior_median, change.credible_interval, sign),
        ],
    ]


def risks_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of standardised risks, with their difference, their ratio and the number needed."""
    found = [(e.contrast.scenarios, e.risks) for e in test.effects if e.risks and e.contrast.scenarios]
    if not found:
        return None
    points = risk_column([risks for _, risks in found])
    ratios = NumberFormat.classical((risks.log_ratio for _, risks in found), True)
    rows, listed, indent = [], set(), "\u2003" if found[1:] else ""
    for scenarios, risks in found:
        for scenario, risk in zip(
            scenarios[::-1], map(in_points, (risks.unexposed, risks.exposed)), strict=True
        ):
            if scenario not in listed:
                listed.add(scenario)
                label = f"Risk with {names.scenario_label(test.study, scenario)}, %"
                rows.append([label, points.confidence(risk), points.credible(risk)])
        rows += [[indent + label, *cells] for label, *cells in _comparison_rows(risks, points, ratios)]
    header = [f"Event: {test.study.event_label}", "Estimate (95% CI)", "Posterior median (95% CrI)"]
    caption = (
        "Each risk is the mean that the model predicts, if every subject had that exposure. The number "
        "needed to treat or harm is 1 / risk difference; a negative one points the other way."
    )
    return _with_intervals(
        header, rows, caption, RISKS, test.question, found[0][1].difference_draws is not None
    )


def _with_intervals(
    header: list[str], rows: list[list[str]], caption: str, title: str, question: Question, posterior: bool
) -> ResultTable:
    """Return a table whose last two columns are the classical estimate and the posterior.

    The caption explains the intervals. If `posterior` is false, the last column is dropped.
    """
    labels, key = len(header) - 2, f"{INTERVALS}, if there is an {terms.effect(question.settings.design)}."
    if not posterior:
        header, rows, key = header[:-1], [row[:-1] for row in rows], "CI: confidence interval."
    return ResultTable(header, rows, f"{caption} {key}".strip(), labels, title)


def why_no_risks(test: HypothesisTest) -> str | None:
    """Return why no absolute risks are given. It is None if some are, or if the design was not stated."""
    if test.settings.design is None or any(effect.risks for effect in test.effects):
        return None
    if not names.gives_risks(test.question):
        return (
            "Absolute risks are not given, because in a case-control study the share with the event was set "
            "by the investigators."
        )
    if test.study.matched_by:
        return "Absolute risks are not given for matched sets."
    return "Absolute risks are not given, because an interaction compares two effects and not two risks."


def e_values_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of E-values, for each estimate and for its confidence limit nearest to no effect."""
    rows = [
        [
            names.contrast_label(test.study, e.contrast),
            *(wording.MISSING if v is None else f"{v:,.2f}" for v in e.e_values),
        ]
        for e in test.effects
        if e.e_values
    ]
    caption = (
        "An unmeasured confounder would need a risk ratio this large, with both the exposure and "
        "the outcome, to explain the association away."
    )
    caption += (
        "" if names.gives_risks(test.question) else " From an odds ratio, this holds only for a rare outcome."
    )
    return (
        ResultTable(
            ["Comparison", "For the estimate", "For the confidence limit"], rows, caption, title="E-values"
        )
        if rows
        else None
    )
