"""The joint effects of a binary exposure and a binary grouping column.

They are the ratios to one common reference, and the relative excess risk due to interaction.
"""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.effects import Scenario, design_under
from ipcore.analyses.models import tested_fit
from ipcore.analyses.posterior import mean_risks
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.study_designs import DESIGNS, randomised
from ipcore.core.arrays import Floats
from ipcore.core.notices import Notice
from ipcore.design.study import Covariate, Study
from ipcore.glm import classical
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS, Link

_SIGNS = np.array([-1, -1, 1])  # of R₁₀, R₀₁ and R₁₁ in the RERI
_LARGEST_LOG = 300  # a cap, so that a draw far out in a tail does not overflow
_RARE = 0.1  # a risk below which an odds ratio is close to the risk ratio


@dataclass(frozen=True)
class JointCell:
    """One of the four combinations of a binary exposure and a binary grouping column."""

    levels: tuple[str, str]  # of the exposure, and of the grouping column
    events: int
    subjects: int
    log_ratio: Estimate  # against the cell with neither exposure


@dataclass(frozen=True)
class Joint:
    """The joint effects of two binary exposures, and the relative excess risk due to interaction (RERI)."""

    cells: tuple[JointCell, ...]  # neither exposure, the first alone, the second alone, both
    standardised: bool  # the ratios are those of standardised risks, not the link's own
    reri: Estimate

    @property
    def lowest(self) -> JointCell:
        """The cell with the lowest risk. The size of the RERI is meaningful only if this is the reference."""
        centres = [cell.log_ratio.estimate or cell.log_ratio.posterior_median or 0.0 for cell in self.cells]
        return self.cells[int(np.argmin(centres))]


def _is_two_by_two(study: Study) -> bool:
    """Whether a study of interaction tests just one, between two factors of two levels each."""
    factors = [study.covariate(name) for name in study.test[0]]
    return len(study.test) == 1 and [len(factor.levels) for factor in factors] == [2, 2]


def joint_effects(study: Study, settings: Settings, draws: Floats | None) -> Joint | None:
    """Return the joint effects of two binary factors, or None if no single ratio describes each cell.

        RERI = R₁₁ − R₁₀ − R₀₁ + 1

    Each R is a ratio to those with neither exposure, so the RERI is 0 when the two excess risks add. It is
    defined for risk ratios: standardised ones are used if the design gives risks, and otherwise the link's
    own ratios. Confidence intervals are by the delta method, and credible intervals from `draws`, the
    posterior under H1 (draws × coefficients).
    """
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

    fit = tested_fit(study, link.name)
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


def _cell(study: Study, factors: list[Covariate], levels: tuple[str, str], log_ratio: Estimate) -> JointCell:
    inside = np.all([f.values == f.levels.index(at) for f, at in zip(factors, levels, strict=True)], axis=0)
    return JointCell(levels, int(study.events[inside].sum()), int(study.totals[inside].sum()), log_ratio)


def _risk_ratios(
    matrices: list[Floats], shares: Floats, link: Link, fit: classical.Fit, draws: Floats | None
) -> tuple[Floats, Floats, Floats | None]:
    """Return the logs of the three ratios of standardised risks, their gradients, and their posterior draws.

    `matrices` are the four design matrices with every subject put in one cell, the reference first. A cell's
    standardised risk is Σ share × p over the patterns. The results have the shapes (3,), (3, coefficients)
    and (3, draws).
    """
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


def joint_with_notices(test: HypothesisTest) -> tuple[Joint | None, list[Notice]]:
    """Return the joint effects from a test of interaction, and warnings about how to read the RERI."""
    study, settings, posterior = test.study, test.settings, test.evidence.posterior
    if not _is_two_by_two(study):
        return None, []
    draws = posterior.alternative if posterior and test.verdict.quotable else None
    table = joint_effects(study, settings, draws)
    if randomised(settings.design):  # a treatment and a baseline characteristic are not two harmful exposures
        return table, []
    if table is None:
        return None, [Notice("reri_has_no_ratio", {"case_control": settings.design is not None})]
    if table.lowest is not table.cells[0]:
        return table, [Notice("reri_reference_not_lowest", _lowest_cell_facts(study, table.lowest))]
    notices = []
    if not table.standardised and settings.link != "log":
        highest = max(cell.events / cell.subjects for cell in table.cells)
        if settings.design is not None:
            notices.append(Notice("reri_assumes_rare_outcome"))
        elif highest > _RARE:
            notices.append(Notice("reri_with_common_outcome", {"highest": highest}))
    return table, notices


def _lowest_cell_facts(study: Study, cell: JointCell) -> dict[str, list[str]]:
    """Return the facts for a warning that `cell`, and not the reference, has the lowest risk."""
    pairs = [(study.covariate(name), level) for name, level in zip(study.test[0], cell.levels, strict=True)]
    return {
        "labels": [f"{factor.label} {factor.level_label(level)}" for factor, level in pairs],
        "references": [f"{factor.name}={level}" for factor, level in pairs if level != factor.reference],
    }
