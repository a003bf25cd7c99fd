"""Kernel-density plots of the integral priors, a panel for each coefficient as in the paper's figures."""

import numpy as np
import pandas as pd

from ipcore.analyses.coefficients import tested_first
from ipcore.analyses.test import HypothesisTest
from ipcore.arrays import Floats
from ipcore.render.chart import BLUE, GREEN, GREY, RED, Axis, Band, Chart, Line, Mark, Panel, Rule

_SCALES = {"logit": "log odds", "log": "log risk", "cloglog": "log hazard"}
_UNDER_H0, _UNDER_H1, _POSTERIOR = "Prior under H0", "Prior under H1", "Posterior under H1 (height rescaled)"


def prior_chart(result: HypothesisTest, posterior: bool = False) -> Chart | None:
    """None if the method drew no priors. An unreliable run's posterior is never drawn."""
    evidence, link = result.evidence, result.settings.link
    if evidence.prior is None:
        return None
    after = evidence.posterior if posterior and evidence.verdict != "unreliable" else None
    panels = [
        _panel(
            coefficient.name + " (tested)" * coefficient.tested,
            None if coefficient.tested else evidence.prior.null[:, j],  # the null's columns come first
            evidence.prior.alternative[:, j],
            after.alternative[:, j] if after else None,
            coefficient.estimate,
        )
        for j, coefficient in tested_first(result.coefficients)
    ]
    caption = (
        f"Kernel density estimates from {len(evidence.prior.alternative):,} draws, on the "
        f"{_SCALES.get(link, link)} scale. Under H0 a tested coefficient is exactly 0. "
        "The tails run on past the axes."
    )
    columns = 2 if len(panels) <= 4 else 3 if len(panels) <= 15 else 4
    return Chart("Integral priors of the coefficients", panels, columns, caption, 250 - 20 * columns)


def _panel(
    title: str,
    null: Floats | None,
    alternative: Floats,
    posterior: Floats | None,
    estimate: float | None,
) -> Panel:
    ends = [*_bulk(alternative), 0.0, estimate or 0.0]
    ends += [] if null is None else _bulk(null)
    ends += [] if posterior is None else np.quantile(posterior, [0.25, 0.75]).tolist()
    margin = 0.05 * (max(ends) - min(ends))
    x = np.linspace(min(ends) - margin, max(ends) + margin, 201)
    curve = density(alternative, x)
    marks: list[Mark] = [Band(x, np.zeros_like(x), curve), Line(x, curve, name=_UNDER_H1, color=BLUE)]
    if null is None:
        marks.append(Rule("x", 0.0, name=_UNDER_H0, color=RED))
    else:
        marks.append(Line(x, density(null, x), "dash", name=_UNDER_H0, color=RED))
    if posterior is not None:
        marks.append(_posterior(posterior, x, 1.3 * curve.max()))
    if estimate is not None:
        marks.append(Rule("x", estimate, "dot", name="Classical estimate", color=GREY))
    top = 1.06 * max(float(np.max(mark.y)) for mark in marks if isinstance(mark, Line))
    return Panel(marks, Axis(range=(x[0], x[-1])), Axis("Density", range=(0, top)), title)


def _bulk(draws: Floats) -> list[float]:
    """Where nearly all the draws lie, stopping short of heavy tails."""
    least, lower, upper, most = np.quantile(draws, [0.005, 0.25, 0.75, 0.995]).tolist()
    return [max(least, lower - 2.5 * (upper - lower)), min(most, upper + 2.5 * (upper - lower))]


def _posterior(draws: Floats, axis: Floats, height: float) -> Line:
    """On its own grid and at the prior's height, as it may be a thousand times narrower."""
    low, high = _bulk(draws)
    x = np.linspace(max(low - 0.2 * (high - low), axis[0]), min(high + 0.2 * (high - low), axis[-1]), 201)
    curve = density(draws, x)
    return Line(x, curve * height / curve.max(), name=_POSTERIOR, color=GREEN)


def density(draws: Floats, x: Floats) -> Floats:
    """A Gaussian kernel estimate on an even grid. Its bandwidth is from the quartiles, whatever the tails."""
    low, high = np.quantile(draws, [0.25, 0.75])
    bandwidth = max(1.06 * (high - low) / 1.349 * len(draws) ** -0.2, x[1] - x[0], 1e-300)
    z = np.clip((x[:, None] - draws) / bandwidth, -30, 30)
    return np.exp(-(z**2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))


def prior_draws(result: HypothesisTest) -> pd.DataFrame | None:
    """The draws behind the chart: a row for each draw and hypothesis, a column for each coefficient."""
    prior = result.evidence.prior
    if prior is None:
        return None
    null = np.pad(prior.null, ((0, 0), (0, prior.alternative.shape[1] - prior.null.shape[1])))
    frame = pd.DataFrame(np.vstack([null, prior.alternative]), columns=[c.name for c in result.coefficients])
    frame.insert(0, "hypothesis", ["H0"] * len(null) + ["H1"] * len(prior.alternative), allow_duplicates=True)
    return frame
