"""The test's figures: the integral priors, the forest plot, and each effect's prior and posterior."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipcore.analyses.coefficients import Coefficient, tested_first
from ipcore.analyses.effects import RISK_DIFFERENCE, RISK_RATIO, Effect, standardised_risks
from ipcore.analyses.test import HypothesisTest
from ipcore.core.arrays import Floats
from ipcore.render.chart import BLUE, GREEN, GREY, RED, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.views import names, terms, wording
from ipcore.views.coefficients import link_scale
from ipcore.views.figures import ForestRow, bulk, density, forest_chart, lettered
from ipcore.views.numbers import NumberFormat
from ipcore.views.test.tables import estimates_of

_UNDER_H0, _UNDER_H1, _POSTERIOR = "Prior under H0", "Prior under H1", "Posterior median and 95% interval"
FOREST = "Estimates with their 95% intervals"
EFFECT = "The tested effect before and after the data"
_MOST_IN_FULL = 4  # with more contrasts, the forest has one row for each
_MOST_PANELS = 6
_PRIOR_REACH = math.log(1000)  # a prior alone does not stretch an axis past this ratio
_FARTHEST = 12  # a ratio of 160,000: no axis needs to go further


def prior_chart(test: HypothesisTest, posterior: bool = False) -> Chart | None:
    """Return kernel density plots of the integral priors, with a panel for each coefficient as in the paper.

    It is None if the estimator drew no priors. With `posterior`, each panel marks the posterior median and
    interval, unless the run is unreliable.
    """
    prior, study = test.evidence.prior, test.study
    if prior is None:
        return None
    labels, ordered = study.design(study.adjust + study.test).labels, tested_first(test.coefficients)
    titles = lettered([f"{labels[j]} (tested)" if c.tested else labels[j] for j, c in ordered])
    scale = wording.capitalised(link_scale(test.settings.link))
    panels = [
        _panel(
            title,
            f"{scale}, difference" if j else scale,
            None if coefficient.tested else prior.null[:, j],  # the null's columns come first
            prior.alternative[:, j],
            coefficient,
            posterior and test.verdict.quotable,
        )
        for title, (j, coefficient) in zip(titles, ordered, strict=True)
    ]
    caption = (
        f"Kernel density estimates from {len(prior.alternative):,} draws. Under H0 a tested coefficient is "
        "exactly 0. The tails run on past the axes."
    )
    columns = 2 if len(panels) <= 4 else 3 if len(panels) <= 15 else 4
    return Chart("Integral priors of the coefficients", panels, columns, caption, 270 - 20 * columns)


def _panel(
    title: str, axis: str, null: Floats | None, alternative: Floats, coefficient: Coefficient, posterior: bool
) -> Panel:
    """Return one coefficient's panel from its prior draws.

    `null` is None if H0 fixes the coefficient at 0.
    """
    median, interval = coefficient.posterior_median, coefficient.credible_interval
    ends = [*bulk(alternative), 0.0, coefficient.estimate or 0.0, median if posterior and median else 0.0]
    ends += [] if null is None else bulk(null)
    margin = 0.05 * (max(ends) - min(ends))
    x = np.linspace(min(ends) - margin, max(ends) + margin, 201)

    curve = density(alternative, x)
    marks: list[Mark] = [Band(x, np.zeros_like(x), curve), Line(x, curve, name=_UNDER_H1, color=BLUE)]
    if null is None:
        marks.append(Rule("x", 0.0, name=_UNDER_H0, color=RED))
    else:
        marks.append(Line(x, density(null, x), "dash", name=_UNDER_H0, color=RED))
    top = 1.06 * max(float(np.max(mark.y)) for mark in marks if isinstance(mark, Line))
    if coefficient.estimate is not None:
        marks.append(Rule("x", coefficient.estimate, "dot", name="Classical estimate", color=GREY))
    if posterior and median is not None and interval:  # a bar, as it may be far narrower than the prior
        bar = [interval[0]], [interval[1]]
        marks.append(Points([median], [0.06 * top], x_interval=bar, name=_POSTERIOR, color=GREEN))
    return Panel(marks, Axis(axis, range=(x[0], x[-1])), Axis("Density", range=(0, top)), title)


def prior_draws(result: HypothesisTest) -> pd.DataFrame | None:
    """Return the priors' draws, with a row for each draw and hypothesis, and a column for each coefficient.

    It is None if the estimator drew no priors.
    """
    prior = result.evidence.prior
    if prior is None:
        return None
    null = np.pad(prior.null, ((0, 0), (0, prior.alternative.shape[1] - prior.null.shape[1])))
    frame = pd.DataFrame(np.vstack([null, prior.alternative]), columns=[c.name for c in result.coefficients])
    frame.insert(0, "hypothesis", ["H0"] * len(null) + ["H1"] * len(prior.alternative), allow_duplicates=True)
    return frame


def forest(test: HypothesisTest) -> Chart:
    """Return a forest plot of the classical estimates and the posterior of each tested contrast."""
    question, effects, ratio = test.question, test.effects, names.is_ratio(test.question)
    column = NumberFormat.classical(
        (e for effect in effects for _, e in estimates_of(question, effect)), ratio
    )
    posterior, rows = NumberFormat.posterior((effect.adjusted for effect in effects), ratio), []
    for effect in effects:
        label, own = names.contrast_label(test.study, effect.contrast), effect.adjusted
        if len(effects) > _MOST_IN_FULL:
            found = [(label, effect.reported)]
        else:
            found = list(estimates_of(question, effect))
            rows += [ForestRow(label, None, None, "")] if effects[1:] else []
        for name, e in found:
            color = GREY if e is effect.crude else BLUE
            rows.append(ForestRow(name, e.estimate, e.confidence_interval, column.confidence(e), color))
        if len(effects) <= _MOST_IN_FULL and own.posterior_median is not None:
            rows.append(
                ForestRow(
                    "Posterior", own.posterior_median, own.credible_interval, posterior.credible(own), GREEN
                )
            )
    caption = "Bars are 95% confidence intervals."
    if any(row.color == GREEN for row in rows):
        caption += (
            " The posterior is a median and credible interval, if there is an "
            f"{terms.effect(test.settings.design)}."
        )
    if not effects[1:]:
        caption = f"{wording.capitalised(names.contrast_label(test.study, effects[0].contrast))}. {caption}"
    return forest_chart(FOREST, wording.capitalised(names.measure(question)), rows, ratio, caption)


def headline_chart(test: HypothesisTest) -> Chart | None:
    """Return a small plot of each tested contrast's integral prior and posterior, one above the other.

    The prior may be a hundred times as wide as the posterior, so each curve is scaled to its own peak. The
    posterior is left out unless it is reliable. The result is None if there is no prior to show.
    """
    prior, posterior = test.evidence.prior, test.evidence.posterior
    if prior is None or test.study.matched_by:
        return None
    effects, ratio = test.effects[:_MOST_PANELS], names.is_ratio(test.question)
    before = [prior.alternative @ effect.contrast.combination for effect in effects]
    after = []
    if posterior and effects[0].higher and not effects[0].log_link_fails:
        after = [posterior.alternative @ effect.contrast.combination for effect in effects]
    measure = names.measure(test.question)
    if ratio and any(abs(end) > _FARTHEST for draws in after for end in bulk(draws)):
        measure, ratio = f"log {measure}", False  # such ratios have too many digits to label an axis
    low, high = _headline_limits(before, after, ratio)
    at, word = np.exp if ratio else np.asarray, terms.effect(test.settings.design)
    marks: list[Mark] = []
    for name, color, dash, rows in (
        ("Integral prior", BLUE, "dash", before),
        ("Posterior", GREEN, "solid", after),
    ):
        for row, draws in enumerate(rows):
            x = _grid_for(draws, low, high)
            curve = density(draws, x)
            # An axis of categories runs downward.
            floor = np.full_like(x, row + 0.4)
            y = floor - 0.85 * curve / curve.max()
            marks += [Band(at(x), floor, y, color=color), Line(at(x), y, dash, name=name, color=color)]
    marks.append(Rule("x", float(at(0.0)), "dot", name=f"No {word}", color=GREY))
    title = wording.capitalised(measure) + (" (log scale)" if ratio else "")
    across = Axis(title, ratio, tuple(at([low, high]).tolist()))
    labels, key = _row_labels(test, effects)
    down = Axis(categories=labels, ticks=bool(labels[1:]), range=(-0.5, len(labels) - 0.6))
    if after:
        caption = f"Densities if there is an {word}, scaled to the same height."
    else:
        caption = f"The prior density if there is an {word}. This run gives no posterior to show."
    caption += key
    if left_out := len(test.effects) - len(effects):
        caption += f" The Priors tab has {wording.count(left_out, 'more comparison')}."
    return Chart(
        EFFECT, [Panel(marks, across, down)], caption=caption, panel_height=max(215, 70 + 30 * len(labels))
    )


def _row_labels(test: HypothesisTest, effects: Sequence[Effect]) -> tuple[tuple[str, ...], str]:
    """Return a label for each contrast, and any words that the caption needs to explain them.

    The contrasts of one factor are named by their levels alone, which leaves more room for the curves.
    """
    study, contrasts = test.study, [effect.contrast for effect in effects]
    levels = [c.level for c in contrasts if c.level is not None and not c.modifiers]
    if len(study.test) > 1 or len(levels) < max(len(contrasts), 2):
        return tuple(names.contrast_label(study, contrast) for contrast in contrasts), ""
    factor = study.covariate(study.test[0][0])
    key = f" Each level of {factor.label} is compared with “{factor.level_label(str(factor.reference))}”."
    return tuple(factor.level_label(level) for level in levels), key


def _headline_limits(
    priors: Sequence[Floats], posteriors: Sequence[Floats], ratio: bool
) -> tuple[float, float]:
    """Return axis limits that hold no effect, the bulk of each posterior and the body of each prior.

    A prior's body reaches 1.5 IQR beyond its quartiles, so that heavy tails do not squeeze the rest.
    """
    ends = [0.0, *(end for draws in posteriors for end in bulk(draws))]
    reach = _PRIOR_REACH if ratio else math.inf
    for draws in priors:
        lower, upper = np.quantile(draws, [0.25, 0.75])
        ends += np.clip(
            [lower - 1.5 * (upper - lower), upper + 1.5 * (upper - lower)], -reach, reach
        ).tolist()
    margin = 0.04 * (max(ends) - min(ends))
    return min(ends) - margin, max(ends) + margin


def _grid_for(draws: Floats, low: float, high: float) -> Floats:
    """Return a grid over the draws between `low` and `high`, fine enough for a narrow peak to stay narrow."""
    spare = 0.15 * np.ptp(draws)
    start, end = np.clip([draws.min() - spare, draws.max() + spare], low, high)
    lower, upper = np.quantile(draws, [0.25, 0.75])
    return np.linspace(start, end, int(np.clip(8 * (end - start) / (upper - lower or 1), 161, 801)))


def why_no_priors(test: HypothesisTest) -> str:
    """Return the sentence that stands in for a plot of the priors, when there is none."""
    if test.study.matched_by:
        return "The priors are not plotted for matched sets."
    return "This run kept no draws from the priors, so there are none to plot."


def effect_chart(test: HypothesisTest, effects: Sequence[Effect] | None = None) -> Chart | None:
    """Return the prior and posterior densities of each effect under H1, or None without reliable draws."""
    effects = [effect for effect in effects or test.effects if effect.higher][:_MOST_PANELS]
    if not effects or test.evidence.prior is None:
        return None
    titles = [names.contrast_label(test.study, effect.contrast) for effect in effects]
    titles = lettered(titles) if effects[1:] else titles
    panels = [_effect_panel(test, effect, title) for effect, title in zip(effects, titles, strict=True)]
    word = terms.effect(test.settings.design)
    caption = (
        f"Both curves suppose that there is an {word}, and have the same area; the prior runs on past the "
        "axis. They are kernel density estimates from the simulation's draws."
    )
    return Chart(EFFECT, panels, min(len(panels), 2), caption, 270 if panels[1:] else 360)


def _effect_panel(test: HypothesisTest, effect: Effect, title: str) -> Panel:
    """The prior and posterior densities of one effect, with the part beyond the threshold shaded."""
    before, after, measure, ratio = _draws(test, effect)
    bars = [math.log(b.threshold) for b in effect.thresholds if b.measure != RISK_DIFFERENCE]
    # The posterior sets the scale. A prior that is far wider shows as the low, flat line that it is.
    ends = [*bulk(after), 0.0, *bars, *(-bar for bar in bars)]
    reach = 0.3 * (max(ends) - min(ends))
    low, high = min(ends) - reach, max(ends) + reach
    if ratio:
        low, high = max(low, min(-_FARTHEST, high - 1)), min(high, max(_FARTHEST, low + 1))
    x = np.linspace(low, high, 301)
    at = np.exp if ratio else np.asarray
    prior, posterior = density(before, x), density(after, x)
    marks: list[Mark] = [
        Line(at(x), prior, "dash", name="Prior", color=BLUE),
        Line(at(x), posterior, name="Posterior", color=GREEN),
        Rule("x", float(at(0.0)), "solid", name=f"No {terms.effect(test.settings.design)}", color=GREY),
    ]
    for side in [x < -bars[0], x > bars[0]] if bars else [np.isfinite(x)]:
        marks.insert(0, Band(at(x[side]), 0 * x[side], posterior[side], color=GREEN))
    marks += [
        Rule("x", math.exp(sign * bar), "dot", name="Threshold", color=RED)
        for bar in bars
        for sign in (-1, 1)
    ]
    across = Axis(
        wording.capitalised(measure) + (" (log scale)" if ratio else ""),
        ratio,
        tuple(at([low, high]).tolist()),
    )
    top = 1.06 * max(prior.max(), posterior.max())
    return Panel(
        marks, across, Axis("Density of the log ratio" if ratio else "Density", range=(0, top)), title
    )


def _draws(test: HypothesisTest, effect: Effect) -> tuple[Floats, Floats, str, bool]:
    """Return an effect's prior and posterior draws, the measure's name, and whether they are log ratios."""
    prior, posterior, contrast = test.evidence.prior, test.evidence.posterior, effect.contrast
    assert prior is not None and posterior is not None
    if not names.is_ratio(test.question) and effect.risks and contrast.scenarios:
        before = standardised_risks(test.study, test.settings.link, contrast.scenarios, prior).log_ratio_draws
        assert before is not None and effect.risks.log_ratio_draws is not None
        return before, effect.risks.log_ratio_draws, f"standardised {RISK_RATIO}", True
    before, after = (draws.alternative @ contrast.combination for draws in (prior, posterior))
    return before, after, names.measure(test.question), names.is_ratio(test.question)
