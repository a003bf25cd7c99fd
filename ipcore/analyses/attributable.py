"""Attributable fractions of a harmful binary exposure, from its standardised risks."""

import math
from typing import NamedTuple

from ipcore.analyses.effects import Effect
from ipcore.design.study import Study
from ipcore.glm.intervals import Estimate


class AttributableFractions(NamedTuple):
    """The shares of the events that would not occur without the exposure, if it causes them."""

    exposed: Estimate  # among the exposed: 1 − 1 / RR, with the interval of the risk ratio
    population: float  # among all the subjects: 1 − (the risk if no one were exposed) / (the observed risk)


def attributable_fractions(study: Study, effect: Effect) -> AttributableFractions | None:
    """Return the fractions, or None unless the exposure has two levels, has risks, and raises the risk."""
    risks = effect.risks
    if risks is None or effect.log_link_fails or len(study.covariate(effect.contrast.term[0]).levels) != 2:
        return None
    with_it, without = risks.exposed.estimate, risks.unexposed.estimate
    if with_it is None or without is None or with_it <= without * (1 + 1e-9):
        return None
    exposed = (
        risks.log_ratio.mapped(lambda log_ratio: -math.expm1(-max(log_ratio, -700)))
        if without
        else Estimate(1.0)
    )
    return AttributableFractions(exposed, 1 - without * int(study.totals.sum()) / int(study.events.sum()))
