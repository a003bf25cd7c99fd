"""The test's tables of the size and direction of its effects. A table with nothing to show is None."""

import math
from collections.abc import Iterator

from ipcore.analyses.effects import RISK_DIFFERENCE, Effect, Risks, Threshold, fisher_p_value, plain_groups
from ipcore.analyses.posterior import Probability, probability_of_h1, unconditional
from ipcore.analyses.question import Question
from ipcore.analyses.test import HypothesisTest
from ipcore.glm.intervals import Estimate, Interval
from ipcore.render.document import ResultTable
from ipcore.views import names, terms, wording
from ipcore.views.coefficients import INTERVALS
from ipcore.views.numbers import NumberFormat

ESTIMATES = "Crude and adjusted estimates"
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
    name = "Conditional" if study.matched_by else "Unadjusted" if alone else "Adjusted"
    yield f"{name}, distorted" if effect.log_link_fails else name, effect.adjusted
    if effect.firth:
        yield "Firth" if alone else "Adjusted, Firth", effect.firth
    if effect.modified_poisson and (not alone or effect.adjusted.confidence_interval is None):
        yield "Modified Poisson", effect.modified_poisson
    if effect.mantel_haenszel and names.for_design(question, effect.mantel_haenszel[0]) == names.measure(
        question
    ):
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
        if (pooled := effect.mantel_haenszel) and names.for_design(question, pooled[0]) != measure:
            cells.append(
                [
                    f"Mantel-Haenszel {names.for_design(question, pooled[0])}",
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
    if (p := fisher_p_value(question.study)) is not None:
        caption = f"Fisher's exact test gives {wording.p_equals(p)}."
    title = ESTIMATES if adjust else f"The {measure}{'s' if effects[1:] else ''}"
    return _with_intervals(header, rows, caption, title, question, effects[0].higher is not None)


def direction_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of the probabilities that each effect is negative, absent or positive.

    With several contrasts, H0 is about all of them together. Its probability is then given once, and each
    contrast's directions are given H1.
    """
    found = [(e.contrast, e.lower, e.higher) for e in test.effects if e.lower and e.higher]
    if not found or test.effects[0].log_link_fails:
        return None
    h1, word = probability_of_h1(test.evidence, test.prior_probability), terms.effect(test.settings.design)
    none, joint = Probability(1 - h1.value, h1.error), len(found) > 1
    lower, absent, higher = names.directions(test.question, [contrast for contrast, *_ in found])
    cells = [
        (low, high) if joint else (unconditional(low, h1), none, unconditional(high, h1))
        for _, low, high in found
    ]
    rows = [
        [names.contrast_label(test.study, contrast), *map(_probability_cell, parts)]
        for (contrast, *_), parts in zip(found, cells, strict=True)
    ]
    noise = _noise_note([part for parts in cells for part in parts])
    if not joint:
        shares = [[part.value for part in cells[0]]]
        return ResultTable(
            ["Probability of", lower, absent, higher], rows, noise, title=DIRECTION, shares=shares
        )
    caption = (
        f"The probability of {absent} is {_probability_cell(none)} for the {len(found)} comparisons jointly. "
        f"It says nothing of any one of them. {noise}"
    )
    header = [f"If there is an {word}, probability of", lower, higher]
    return ResultTable(header, rows, caption.strip(), title=DIRECTION)


def threshold_interval(threshold: Threshold) -> tuple[NumberFormat, Estimate]:
    """Return the classical estimate on a threshold's scale, with a difference in points, and its format."""
    if threshold.measure == RISK_DIFFERENCE:
        return NumberFormat.classical([estimate := in_points(threshold.estimate)], False, 1), estimate
    return NumberFormat.classical([threshold.estimate], True), threshold.estimate


def _threshold_row(test: HypothesisTest, effect: Effect, threshold: Threshold) -> list[str]:
    """One contrast's estimate, the sides that its interval rules out, and the probability of each side."""
    numbers, estimate = threshold_interval(threshold)
    sides = zip(("lower", "higher"), names.threshold_sides(threshold), strict=True)
    ruled_out = [words for side, words in sides if threshold.rules_out(side)]
    return [
        names.contrast_label(test.study, effect.contrast),
        numbers.confidence(estimate),
        "both" if ruled_out[1:] else ruled_out[0] if ruled_out else "neither",
        *map(_probability_cell, (threshold.below, threshold.above, threshold.either)),
    ]


def threshold_grids(test: HypothesisTest) -> Iterator[ResultTable]:
    """Yield, for each threshold that was set, a table of what is ruled out and how probable each side is."""
    for measure in dict.fromkeys(each.measure for effect in test.effects for each in effect.thresholds):
        found = [(e, each) for e in test.effects for each in e.thresholds if each.measure == measure]
        first, noise = found[0][1], _noise_note([each.either for _, each in found])
        caption = (
            "A side is ruled out only if the 95% confidence interval (CI) excludes it. The probabilities "
            f"suppose that there is an {terms.effect(test.settings.design)}, so the chance of none at all "
            f"does not count towards safety. {noise}"
        )
        header = [
            wording.capitalised(names.threshold_measure(test.question, first)),
            "Estimate (95% CI)",
            "Ruled out",
            *(f"P({side})" for side in (*names.threshold_sides(first), "either")),
        ]
        title = f"{THRESHOLD}: {names.for_design(test.question, measure)}"
        yield ResultTable(
            header, [_threshold_row(test, *each) for each in found], caption.strip(), title=title
        )


def in_points(estimate: Estimate) -> Estimate:
    """Return a risk in per cent, or a risk difference in percentage points."""
    return estimate.mapped(lambda risk: 100 * risk)


def risk_column(risks: list[Risks]) -> NumberFormat:
    """Return the number format for these risks and their differences, in per cent."""
    return NumberFormat.classical(
        (in_points(e) for r in risks for e in (r.exposed, r.unexposed, r.difference)), False, 1
    )


def excludes_zero(ends: Interval | None) -> bool:
    return ends is not None and not ends[0] <= 0 <= ends[1]


def _needed(difference: float | None, ends: Interval | None) -> str:
    """Return the number needed to treat or harm, 1 / |risk difference| rounded up, as in `6 (3 to 64)`.

    It is a dash unless the interval excludes no effect.
    """
    if difference is None or ends is None or not excludes_zero(ends):
        return wording.MISSING
    centre, *limits = (math.ceil(1 / abs(value) - 1e-9) for value in (difference, *ends))
    return f"{centre:,} ({min(limits):,} to {max(limits):,})"


def _comparison_rows(
    question: Question, risks: Risks, points: NumberFormat, ratios: NumberFormat
) -> list[list[str]]:
    """The classical and posterior rows for the risk difference, the risk ratio and any number needed."""
    change, in_percent = risks.difference, in_points(risks.difference)
    noun = wording.capitalised(names.for_design(question, "risk"))
    rows = [
        [f"{noun} difference, percentage points", points.confidence(in_percent), points.credible(in_percent)],
        [f"{noun} ratio", ratios.confidence(risks.log_ratio), ratios.credible(risks.log_ratio)],
    ]
    if noun == "Risk" and change.estimate and excludes_zero(change.confidence_interval):
        classical = _needed(change.estimate, change.confidence_interval)
        posterior = _needed(change.posterior_median, change.credible_interval)
        rows.append(
            [
                f"Number needed for one event {'more' if change.estimate > 0 else 'fewer'}",
                classical,
                posterior,
            ]
        )
    return rows


def risks_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of standardised risks, with their difference, their ratio and the number needed."""
    found = [(e.contrast.scenarios, e.risks) for e in test.effects if e.risks and e.contrast.scenarios]
    if not found or test.effects[0].log_link_fails:
        return None
    points = risk_column([risks for _, risks in found])
    ratios = NumberFormat.classical((risks.log_ratio for _, risks in found), True)
    question, noun = test.question, names.for_design(test.question, "risk")
    rows, listed, indent = [], set(), "\u2003" if found[1:] else ""
    for scenarios, risks in found:
        for scenario, risk in zip(
            scenarios[::-1], map(in_points, (risks.unexposed, risks.exposed)), strict=True
        ):
            if scenario not in listed:
                listed.add(scenario)
                label = f"{wording.capitalised(noun)} with {names.scenario_label(test.study, scenario)}, %"
                rows.append([label, points.confidence(risk), points.credible(risk)])
        rows += [
            [indent + label, *cells] for label, *cells in _comparison_rows(question, risks, points, ratios)
        ]
    header = [f"Event: {test.study.event_label}", "Estimate (95% CI)", "Posterior median (95% CrI)"]
    title, caption = (
        "Absolute risks" if noun == "risk" else "Prevalences",
        "Intervals are Wilson's and Newcombe's.",
    )
    if not plain_groups(test.study):
        title += ", standardised to the subjects"
        caption = f"Each {noun} is the mean that the model predicts, if every subject had that exposure."
    return _with_intervals(header, rows, caption, title, question, found[0][1].difference_draws is not None)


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
    if test.settings.design and test.effects[0].log_link_fails and names.gives_risks(test.question):
        return "Absolute risks are not given, because the log-link model does not fit."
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


def needs_e_value(effect: Effect) -> bool:
    """Whether there is an association for a confounder to explain away: its interval must exclude none."""
    return effect.e_values is not None and (effect.e_values[1] or 1) > 1


def e_values_grid(test: HypothesisTest) -> ResultTable | None:
    """Return the table of E-values, for each estimate and for its confidence limit nearest to no effect."""
    rows = [
        [
            names.contrast_label(test.study, e.contrast),
            *(wording.MISSING if v is None else f"{v:,.2f}" for v in e.e_values),
        ]
        for e in test.effects
        if e.e_values and needs_e_value(e)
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
