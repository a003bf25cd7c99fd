"""Summaries of each coefficient: its classical estimate, its integral prior and its posterior."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ipcore.design.study import Design, Study, Term
from ipcore.evidence.record import Evidence
from ipcore.glm.classical import Fit
from ipcore.glm.intervals import Interval
from ipcore.glm.links import Link


@dataclass(frozen=True)
class Coefficient:
    """One coefficient under H1, on the scale of the link.

    Intervals are at 95%. A figure that does not exist or was not computed is None.
    """

    name: str
    contrast: str  # the name with what it is compared with: "stage = 3 vs 1", "age, per unit"
    tested: bool
    estimate: float | None
    standard_error: float | None
    confidence_interval: Interval | None
    ratio: float | None  # exp(estimate), where the link makes that a ratio
    ratio_interval: Interval | None
    prior_sd: float | None
    prior_quartiles: tuple[float, float, float] | None
    posterior_median: float | None
    credible_interval: Interval | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarise(
    study: Study, design: Design, link: Link, fit: Fit, evidence: Evidence
) -> tuple[Coefficient, ...]:
    """Return a summary of each coefficient of H1, in the order of the columns of `design`."""
    return tuple(_coefficient(j, study, design, link, fit, evidence) for j in range(len(design.names)))


def _coefficient(
    j: int, study: Study, design: Design, link: Link, fit: Fit, evidence: Evidence
) -> Coefficient:
    """Summarise coefficient `j` of H1: its classical estimate and, given draws, its prior and posterior."""
    is_ratio = j > 0 and link.ratio is not None
    prior = evidence.prior.alternative[:, j] if evidence.prior else None
    posterior = evidence.posterior.alternative[:, j] if evidence.posterior else None
    found = (study.pooled or fit).wald(np.eye(len(design.names))[j]).with_draws(posterior)
    errors = study.pooled.standard_errors if study.pooled else fit.standard_errors
    estimate, interval = found.estimate, found.confidence_interval
    quartiles = None if prior is None else tuple(np.quantile(prior, [0.25, 0.5, 0.75]).tolist())
    return Coefficient(
        name=design.names[j],
        contrast=contrast(study, design.names[j], design.terms[j]),
        tested=design.terms[j] in study.test,
        estimate=estimate,
        standard_error=_finite(errors[j]),
        confidence_interval=interval,
        ratio=math.exp(estimate) if is_ratio and estimate is not None and abs(estimate) < 700 else None,
        ratio_interval=_exponentiate(interval) if is_ratio else None,
        prior_sd=_finite(prior.std(ddof=1)) if prior is not None and link.has_moments else None,
        prior_quartiles=quartiles,
        posterior_median=found.posterior_median,
        credible_interval=found.credible_interval,
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _exponentiate(interval: Interval | None) -> Interval | None:
    if interval is None or max(map(abs, interval)) > 700:
        return None
    return math.exp(interval[0]), math.exp(interval[1])


def contrast(study: Study, name: str, term: Term) -> str:
    """Return what the design's column `name` compares, such as "stage = 3 vs 1" or "age, per unit"."""
    if len(term) != 1:
        return name
    covariate = study.covariate(term[0])
    return covariate.comparisons[covariate.coding.column_names(term[0]).index(name)].name


def tested_first(coefficients: Sequence[Coefficient]) -> list[tuple[int, Coefficient]]:
    """Return (column of the design, coefficient) pairs with the tested ones first, as tables show them."""
    return sorted(enumerate(coefficients), key=lambda pair: not pair[1].tested)
