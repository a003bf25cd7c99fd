"""Kernel-density plots of the integral priors, a panel for each coefficient as in the paper's figures."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipcore.arrays import Floats
from ipcore.chain.links import link_named
from ipcore.figures.chart import BLUE, GREEN, GREY, RED, Axis, Band, Chart, Line, Mark, Panel, Rule
from ipcore.result.coefficients import tested_first

if TYPE_CHECKING:
    from ipcore.result.result import Result

_SCALES = {"logit": "log odds", "log": "log risk", "cloglog": "log hazard"}
_UNDER_H0, _UNDER_H1, _POSTERIOR = "Prior under H0", "Prior under H1", "Posterior under H1 (height rescaled)"


def prior_chart(result: "Result", posterior: bool = False) -> Chart | None:
    """None if the method drew no priors. An unreliable run's posterior is never drawn."""
    evidence, link = result.evidence, link_named(result.settings.link)
    if evidence.prior is None:
        return None
    after = evidence.posterior if posterior and evidence.verdict != "unreliable" else None
    tail = 0.015 if link.has_moments else 0.12
    panels = [
        _panel(
            coefficient.name + " (tested)" * coefficient.tested,
            None if coefficient.tested else evidence.prior.null[:, j],  # the null's columns come first
            evidence.prior.alternative[:, j],
            after.alternative[:, j] if after else None,
            coefficient.estimate,
            tail,
        )
        for j, coefficient in tested_first(result.coefficients)
    ]
    caption = (
        f"Kernel density estimates from {len(evidence.prior.alternative):,} draws, on the "
        f"{_SCALES.get(link.name, link.name)} scale. Under H0 a tested coefficient is exactly 0."
    )
    caption += "" if link.has_moments else " Cauchit priors have heavy tails, which run on past the axes."
    columns = 2 if len(panels) <= 4 else 3 if len(panels) <= 15 else 4
    return Chart("Integral priors of the coefficients", panels, columns, caption, 250 - 20 * columns)


def _panel(
    title: str,
    null: Floats | None,
    alternative: Floats,
    posterior: Floats | None,
    estimate: float | None,
    tail: float,
) -> Panel:
    drawn = [draws for draws in (null, alternative, posterior) if draws is not None]
    ends = [*np.concatenate([np.quantile(draws, [tail, 1 - tail]) for draws in drawn]), estimate or 0.0]
    margin = 0.05 * (max(ends) - min(ends))
    x = np.linspace(min(ends) - margin, max(ends) + margin, 201)
    curve = density(alternative, x)
    marks: list[Mark] = [Band(x, np.zeros_like(x), curve), Line(x, curve, name=_UNDER_H1, color=BLUE)]
    if null is None:
        marks.append(Rule("x", 0.0, name=_UNDER_H0, color=RED))
    else:
        marks.append(Line(x, density(null, x), "dash", name=_UNDER_H0, color=RED))
    if posterior is not None:
        marks.append(_posterior(posterior, 1.3 * curve.max()))
    if estimate is not None:
        marks.append(Rule("x", estimate, "dot", name="Classical estimate", color=GREY))
    top = 1.06 * max(np.max(mark.y) for mark in marks if isinstance(mark, Line))
    return Panel(marks, Axis(range=(x[0], x[-1])), Axis("Density", range=(0, top)), title)


def _posterior(draws: Floats, height: float) -> Line:
    """On its own grid and at the prior's height, as it may be a thousand times narrower."""
    low, high = np.quantile(draws, [0.005, 0.995])
    x = np.linspace(low - 0.2 * (high - low), high + 0.2 * (high - low), 201)
    curve = density(draws, x)
    return Line(x, curve * height / curve.max(), name=_POSTERIOR, color=GREEN)


def density(draws: Floats, x: Floats) -> Floats:
    """A Gaussian kernel estimate on an even grid. Its bandwidth is from the quartiles, whatever the tails."""
    low, high = np.quantile(draws, [0.25, 0.75])
    bandwidth = max(1.06 * (high - low) / 1.349 * len(draws) ** -0.2, x[1] - x[0], 1e-300)
    z = np.clip((x[:, None] - draws) / bandwidth, -30, 30)
    return np.exp(-(z**2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))


def prior_draws(result: "Result") -> pd.DataFrame | None:
    """The draws behind the chart: a row for each draw and hypothesis, a column for each coefficient."""
    prior = result.evidence.prior
    if prior is None:
        return None
    null = np.pad(prior.null, ((0, 0), (0, prior.alternative.shape[1] - prior.null.shape[1])))
    frame = pd.DataFrame(np.vstack([null, prior.alternative]), columns=[c.name for c in result.coefficients])
    frame.insert(0, "hypothesis", ["H0"] * len(null) + ["H1"] * len(prior.alternative), allow_duplicates=True)
    return frame
