"""The risks that each link fits, over those observed."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from ipcore.arrays import Floats, Ints, Mask
from ipcore.design.study import Covariate, Study
from ipcore.glm.classical import Fit
from ipcore.glm.links import LINKS
from ipcore.render.chart import GREY, Axis, Chart, Line, Mark, Panel, Points
from ipcore.tidy.groups import group_rows

_MOST_STRATA = 6
_MOST_POINTS = 25  # with more patterns than this in a panel, they are pooled into tenths of the subjects
_MOST_NAMED = 8
_DASHES = ("solid", "dash", "dashdot", "dot")
_RISK = "Share with the event"
_OBSERVED = "Points are the shares observed, with 95% intervals; lines are maximum-likelihood fits."


def curves_chart(study: Study, fits: Mapping[str, Fit]) -> Chart:
    """Curves along the numeric covariate if there is just one; or else the fits in groups of like risk."""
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
    return Chart("Fitted curves over the data", panels, min(len(panels), 2), _OBSERVED + pooled, height)


def _dose_panel(study: Study, fitted: Mapping[str, Floats], dose: Covariate, within: Mask) -> Panel:
    at = np.flatnonzero(within)[np.argsort(dose.values[within])]
    x, totals = dose.values[at], study.totals[at]
    grid = np.linspace(x[0], x[-1], 150)
    marks: list[Mark] = []
    for name, risks in fitted.items():
        # Within a stratum the linear predictor is a straight line through the fitted patterns.
        link, p = LINKS[name], np.clip(risks[at], 1e-15, 1 - 1e-15)
        marks.append(_line(name, grid, np.exp(link.log_p(np.interp(grid, x, link.eta(p, 1 - p))))))
    group = _pools(totals)
    marks.append(_observed(_means(x, totals, group), study.events[at], totals, group))
    return Panel(marks, Axis(dose.label), Axis(_RISK), _pattern_name(study, at[0]))


def _grouped_chart(study: Study, fitted: Mapping[str, Floats]) -> Chart:
    at = np.argsort(np.mean(list(fitted.values()), axis=0), kind="stable")
    totals, group = study.totals[at], _pools(study.totals[at])
    x = np.arange(group.max() + 1.0)
    marks: list[Mark] = [_line(link, x, _means(risks[at], totals, group)) for link, risks in fitted.items()]
    if len(x) == 1:
        marks = [_line(link, np.array([-0.5, 0.5]), np.repeat(risks, 2)) for link, risks in fitted.items()]
    marks.append(_observed(x, study.events[at], totals, group))
    unit = "Covariate patterns" if len(x) == len(at) else "Groups of subjects"
    named = len(at) <= _MOST_NAMED and all(covariate.levels for covariate in study.covariates)
    names = [_pattern_name(study, row, False) or "all" for row in at] if named else [f"{n + 1:g}" for n in x]
    axis = Axis(f"{unit}, in order of fitted risk", categories=tuple(names))
    return Chart("Fitted risks over the data", [Panel(marks, axis, Axis(_RISK))], 1, _OBSERVED, 400)


def _pattern_name(study: Study, pattern: int, full: bool = True) -> str:
    """Its levels of the factors, with their names if `full`."""
    levels = {c.label: c.level_label(c.levels[int(c.values[pattern])]) for c in study.covariates if c.levels}
    return ", ".join(f"{name}: {level}" if full else level for name, level in levels.items())


def _pools(totals: Ints) -> Ints:
    """The group of each pattern, in the order given."""
    if len(totals) <= _MOST_POINTS and np.median(totals) >= 5:
        return np.arange(len(totals))
    groups = int(np.clip(totals.sum() // 10, 2, 10))
    return group_rows([np.floor(groups * (np.cumsum(totals) - totals / 2) / totals.sum())], len(totals))


def _means(values: Floats, totals: Ints, group: Ints) -> Floats:
    return np.bincount(group, values * totals) / np.bincount(group, totals)


def _line(link: str, x: Floats, y: Floats) -> Line:
    position = list(LINKS).index(link)
    return Line(x, y, _DASHES[position % len(_DASHES)], name=LINKS[link].label, color=position)


def _observed(x: Floats, events: Ints, totals: Ints, group: Ints) -> Points:
    """With Jeffreys's intervals."""
    happened, subjects = np.bincount(group, events), np.bincount(group, totals)
    low, high = (stats.beta.ppf(level, happened + 0.5, subjects - happened + 0.5) for level in (0.025, 0.975))
    return Points(x, happened / subjects, y_interval=(low, high), name="observed", color=GREY)
