"""The classical estimates that a journal expects beside the adjusted one, on the log or link scale."""

import math

import numpy as np

from ipcore.analyses.effects.contrasts import Contrast
from ipcore.analyses.models import model_fit
from ipcore.arrays import Floats
from ipcore.design.study import Study
from ipcore.glm import mantel_haenszel as mh
from ipcore.glm.conditional import conditional_fit
from ipcore.glm.firth import firth
from ipcore.glm.intervals import Estimate
from ipcore.glm.links import LINKS
from ipcore.memo import memoised
from ipcore.tidy.groups import group_rows


def crude(study: Study, link: str, contrast: Contrast) -> Estimate:
    """From the model with no covariates but the contrast's own."""
    terms = tuple(term for term in study.adjust + study.test if set(term) <= set(contrast.term))
    names = study.design(terms).names
    if contrast.name not in names:
        return Estimate()
    return model_fit(study, terms, link).wald(np.eye(len(names))[names.index(contrast.name)])


@memoised
def firth_estimate(study: Study, link: str, contrast: Contrast) -> Estimate:
    design = study.design(study.adjust + study.test).matrix
    return firth(design, LINKS[link], study.events, study.totals, contrast.combination)


def mantel_haenszel(study: Study, contrast: Contrast, risk_ratio: bool) -> Estimate | None:
    """Over all combinations of the adjusted covariates. It needs one tested factor, and factors only."""
    exposure = study.covariate(contrast.term[0])
    adjusted = [covariate for covariate in study.covariates if covariate is not exposure]
    if len(study.test) > 1 or contrast.level is None or contrast.modifiers:
        return None
    if not adjusted or not all(covariate.levels for covariate in adjusted):
        return None
    strata = group_rows((covariate.values for covariate in adjusted), len(study.totals))
    cells = np.array(
        [
            np.bincount(strata, counts * (exposure.values == exposure.levels.index(str(level))))
            for level in (contrast.level, exposure.reference)
            for counts in (study.events, study.totals - study.events)
        ]
    )
    return (mh.log_risk_ratio if risk_ratio else mh.log_odds_ratio)(*cells[:, cells.any(axis=0)])


@memoised
def conditional(study: Study) -> tuple[Floats, Floats]:
    """For matched sets: the tested log odds ratios and their covariance, NaN if they do not exist."""
    design, sets = study.design(study.adjust + study.test), study.covariate(str(study.matched_by))
    within = [at for at, term in enumerate(design.terms) if term not in ((), (sets.name,))]
    size = sum(term in study.test for term in design.terms)
    found = conditional_fit(
        design.matrix[:, within], study.events, study.totals, sets.values.astype(np.int64)
    )
    if found is None:
        return np.full(size, np.nan), np.full((size, size), np.nan)
    return found[0][-size:], found[1][-size:, -size:]


def e_values(log_risk_ratio: Estimate) -> tuple[float, float | None] | None:
    """Of the estimate, and of the confidence limit nearer to no effect (VanderWeele and Ding, 2017)."""

    def e_value(log_ratio: float) -> float:
        ratio = math.exp(min(abs(log_ratio), 300))
        return ratio + math.sqrt(ratio * (ratio - 1))

    if log_risk_ratio.estimate is None:
        return None
    ends = log_risk_ratio.confidence_interval
    return e_value(log_risk_ratio.estimate), e_value(max(ends[0], -ends[1], 0)) if ends else None
