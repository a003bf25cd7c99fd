"""Two binary exposures against one common reference, and the relative excess risk due to interaction.

RERI = R₁₁ − R₁₀ − R₀₁ + 1, where each R is a ratio to those with neither exposure. It is 0 when the two
excess risks add. It is defined for risk ratios, so these are used wherever the design gives risks.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.effects.contrasts import Scenario, design_under
from ipcore.analyses.settings import Settings
from ipcore.arrays import Floats
from ipcore.design.study import Covariate, Study
from ipcore.glm import classical
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS, Link
from ipcore.posterior.standardised import mean_risks
from ipcore.study_designs import DESIGNS

_SIGNS = np.array([-1, -1, 1])  # of the three ratios in the RERI
_LARGEST_LOG = 300  # a draw far out in a tail must not overflow


@dataclass(frozen=True)
class Cell:
    levels: tuple[str, str]  # of the exposure, and of the grouping column
    events: int
    subjects: int
    log_ratio: Estimate  # to the first cell


@dataclass(frozen=True)
class Joint:
    cells: tuple[Cell, ...]  # neither exposure, the first alone, the second alone, both
    standardised: bool  # the ratios are those of standardised risks, not the link's own
    reri: Estimate

    @property
    def lowest(self) -> Cell:
        """The cell with the lowest risk, which should be the reference for the RERI's size to make sense."""
        centres = [cell.log_ratio.estimate or cell.log_ratio.posterior_median or 0.0 for cell in self.cells]
        return self.cells[int(np.argmin(centres))]


def applies(study: Study) -> bool:
    """`study` tests an interaction."""
    factors = [study.covariate(name) for name in study.test[0]]
    return len(study.test) == 1 and [len(factor.levels) for factor in factors] == [2, 2]


def joint_effects(study: Study, settings: Settings, draws: Floats | None) -> Joint | None:
    """None where neither the design nor the link gives one ratio for each cell."""
    link, design = LINKS[settings.link], settings.design and DESIGNS[settings.design]
    standardised = bool(design and design.gives_risks)
    factors = [study.covariate(name) for name in study.test[0]]
    first, second = (sorted(factor.levels, key=factor.reference.__ne__) for factor in factors)
    levels = [(one, other) for other in second for one in first]
    matrices = [design_under(study, *map(Scenario, study.test[0], cell)) for cell in levels]
    if not standardised:
        has_ratio = link.name == "logit" if design else link.ratio is not None
        if not has_ratio or any(np.ptp(matrix - matrices[0], axis=0).any() for matrix in matrices):
            return None

    observed = study.design(study.adjust + study.test).matrix
    fit = classical.fit(observed, link, study.events, study.totals)
    if standardised:
        logs, gradients, drawn = _risk_ratios(matrices, study.totals / study.totals.sum(), link, fit, draws)
    else:
        gradients = np.array([matrix[0] - matrices[0][0] for matrix in matrices[1:]])
        logs, drawn = fit.predictions(gradients), None if draws is None else gradients @ draws.T
    ratios = [Estimate.wald(*pair) for pair in zip(logs, np.sqrt(fit.variances(gradients)), strict=True)]
    terms = _SIGNS * np.exp(np.minimum(logs, _LARGEST_LOG))
    reri = Estimate.wald(terms.sum() + 1, float(np.sqrt(fit.variances(terms @ gradients))))
    if drawn is not None:
        ratios = [ratio.with_draws(row) for ratio, row in zip(ratios, drawn, strict=True)]
        reri = reri.with_draws(_SIGNS @ np.exp(np.minimum(drawn, _LARGEST_LOG)) + 1)
    cells = (_cell(study, factors, *pair) for pair in zip(levels, [Estimate(0.0), *ratios], strict=True))
    return Joint(tuple(cells), standardised, reri)


def _cell(study: Study, factors: list[Covariate], levels: tuple[str, str], log_ratio: Estimate) -> Cell:
    inside = np.all([f.values == f.levels.index(at) for f, at in zip(factors, levels, strict=True)], axis=0)
    return Cell(levels, int(study.events[inside].sum()), int(study.totals[inside].sum()), log_ratio)


def _risk_ratios(
    matrices: list[Floats], shares: Floats, link: Link, fit: classical.Fit, draws: Floats | None
) -> tuple[Floats, Floats, Floats | None]:
    """The logs of the three ratios of standardised risks, their gradients, and their posterior draws."""
    etas = [fit.predictions(matrix) for matrix in matrices]
    with np.errstate(invalid="ignore", divide="ignore"):  # NaN where an estimate does not exist
        risks = np.array([shares @ np.exp(link.log_p(eta)) for eta in etas])
        slopes = [
            shares * np.exp(link.log_slope(e)) @ matrix for e, matrix in zip(etas, matrices, strict=True)
        ]
        logs, gradients = np.log(risks), slopes / risks[:, None]
    drawn = None
    if draws is not None:
        drawn = np.log(np.maximum([mean_risks(matrix, shares, link, draws) for matrix in matrices], 1e-300))
    return logs[1:] - logs[0], gradients[1:] - gradients[0], None if drawn is None else drawn[1:] - drawn[0]
