"""Absolute risks, standardised to the study's own subjects."""

import math
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.effects.contrasts import Scenario, design_under
from ipcore.analyses.models import tested_fit
from ipcore.arrays import Floats
from ipcore.design.study import Study
from ipcore.evidence.record import Draws
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.memo import memoised
from ipcore.posterior.standardised import mean_risks


@dataclass(frozen=True, eq=False)
class Risks:
    exposed: Estimate
    unexposed: Estimate
    difference: Estimate
    log_ratio: Estimate
    difference_draws: Floats | None
    log_ratio_draws: Floats | None

    @property
    def number_needed(self) -> Estimate:
        """1 / difference. Where the ends of an interval differ in sign, it runs through infinity."""
        return self.difference.mapped(lambda difference: 1 / difference if difference else math.inf)


def standardised_risks(
    study: Study, link: str, scenarios: tuple[Scenario, Scenario], posterior: Draws | None
) -> Risks:
    """Delta-method intervals take the subjects' covariates as fixed."""
    fit = tested_fit(study, link)
    (high, up), (low, down) = (_fitted_risk(study, link, scenario) for scenario in scenarios)

    def wald(value: float, gradient: Floats) -> Estimate:
        return Estimate.wald(value, math.sqrt(fit.variances(gradient)))

    def risk(value: float, gradient: Floats) -> Estimate:
        return wald(value, gradient).mapped(lambda end: min(max(end, 0.0), 1.0))

    with_it = without = differences = log_ratios = None
    if posterior is not None:
        with_it, without = (_drawn_risks(posterior, study, link, scenario) for scenario in scenarios)
        differences, log_ratios = with_it - without, np.log(with_it / without)
    log_ratio = wald(math.log(high / low), up / high - down / low) if high > 0 and low > 0 else Estimate()
    return Risks(
        exposed=risk(high, up).with_draws(with_it),
        unexposed=risk(low, down).with_draws(without),
        difference=wald(high - low, up - down).with_draws(differences),
        log_ratio=log_ratio.with_draws(log_ratios),
        difference_draws=differences,
        log_ratio_draws=log_ratios,
    )


@memoised
def _drawn_risks(posterior: Draws, study: Study, link: str, scenario: Scenario) -> Floats:
    shares = study.totals / study.totals.sum()
    risks = mean_risks(design_under(study, scenario), shares, LINKS[link], posterior.alternative)
    return np.maximum(risks, 1e-300)


@memoised
def _fitted_risk(study: Study, link: str, scenario: Scenario) -> tuple[float, Floats]:
    """The mean fitted risk and its gradient in the coefficients, with NaN where either does not exist."""
    fit, rows = tested_fit(study, link), design_under(study, scenario)
    shares = study.totals / study.totals.sum()
    eta = fit.predictions(rows)
    free = np.isnan(eta)
    eta[free] = -1.0
    risks = np.exp(LINKS[link].log_p(eta))
    slopes = np.where(free | (LINKS[link].bounded & (eta > 0)), 0, np.exp(LINKS[link].log_slope(eta)))
    # In a stratum where nobody, or everybody, had the event, a finite effect leaves the risk at 0 or 1.
    moves = fit.predictions(rows[free] - study.design(study.adjust + study.test).matrix[free])
    risks[free] = np.where(np.isnan(moves), np.nan, fit.fitted[free])
    if not np.isnan(risks).any():
        return float(shares @ risks), shares * slopes @ rows
    return _constant_outcome(study, scenario), np.full(rows.shape[1], np.nan)


def _constant_outcome(study: Study, scenario: Scenario) -> float:
    """0 or 1 if all the subjects at the scenario's level had the same outcome, and NaN otherwise."""
    if scenario.level is None:
        return math.nan
    covariate = study.covariate(scenario.covariate)
    at = covariate.values == covariate.levels.index(scenario.level)
    share = float(study.events[at].sum() / study.totals[at].sum())
    return share if share in (0, 1) else math.nan
