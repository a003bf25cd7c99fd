"""Kernel-density plots of the integral priors, a panel for each coefficient as in the paper's figures."""

import numpy as np
import pandas as pd

from ipcore.analyses.coefficients import Coefficient, tested_first
from ipcore.analyses.test import HypothesisTest
from ipcore.arrays import Floats
from ipcore.render.chart import BLUE, GREEN, GREY, RED, Axis, Band, Chart, Line, Mark, Panel, Points, Rule
from ipcore.views import wording
from ipcore.views.coefficients import link_scale
from ipcore.views.density import bulk, density, lettered

_UNDER_H0, _UNDER_H1, _POSTERIOR = "Prior under H0", "Prior under H1", "Posterior median and 95% interval"


def prior_chart(test: HypothesisTest, posterior: bool = False) -> Chart | None:
    """None if the method drew no priors. An unreliable run's posterior is never drawn."""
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
    if posterior and median is not None and interval:  # as a bar, since it may be a thousand times narrower
        bar = [interval[0]], [interval[1]]
        marks.append(Points([median], [0.06 * top], x_interval=bar, name=_POSTERIOR, color=GREEN))
    return Panel(marks, Axis(axis, range=(x[0], x[-1])), Axis("Density", range=(0, top)), title)


def prior_draws(result: HypothesisTest) -> pd.DataFrame | None:
    """The draws behind the chart: a row for each draw and hypothesis, a column for each coefficient."""
    prior = result.evidence.prior
    if prior is None:
        return None
    null = np.pad(prior.null, ((0, 0), (0, prior.alternative.shape[1] - prior.null.shape[1])))
    frame = pd.DataFrame(np.vstack([null, prior.alternative]), columns=[c.name for c in result.coefficients])
    frame.insert(0, "hypothesis", ["H0"] * len(null) + ["H1"] * len(prior.alternative), allow_duplicates=True)
    return frame
