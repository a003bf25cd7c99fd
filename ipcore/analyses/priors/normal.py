"""Normal priors on the tested log ratios, with a flat prior on the coefficients that both models have."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcore.analyses.priors.marginal import NormalPrior, evidence_between, flat_prior, marginals
from ipcore.arrays import Floats
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.evidence.record import Evidence
from ipcore.glm import classical
from ipcore.glm.intervals import Z
from ipcore.glm.links import Link

_USUAL_LIMITS = (1.25, 1.5, 2.0, 4.0, 10.0, 100.0)  # upper 95% limits of the ratio, for a table
_NARROWEST, _WIDEST = 0.02, 10.0  # SDs of the log ratio between two groups
_POINTS_A_DECADE = 12
_AIMS_A_DECADE = 2  # importance densities


@dataclass(frozen=True)
class Normal:
    """The prior of each tested log ratio."""

    mean: float
    sd: float

    @classmethod
    def within(cls, limits: Sequence[float]) -> "Normal":
        """The one that gives the ratio a 95% chance of lying within these limits."""
        if len(limits) != 2 or not 0 < limits[0] < limits[1] < math.inf:
            raise InputError(
                f"The limits are {' and '.join(f'{limit:g}' for limit in limits)}. Give two ratios above 0, "
                "the lower first, as in --limits 0.25 4."
            )
        low, high = map(math.log, limits)
        if not (high - low > 1e-8 and max(-low, high) < 50):
            raise InputError(
                "The limits are too close together or too extreme. Give ones such as 0.25 and 4."
            )
        return cls((low + high) / 2, (high - low) / (2 * Z))


@dataclass(frozen=True, eq=False)
class UnderNormal:
    prior: Normal
    evidence: Evidence


def flat_prior_answers(study: Study, link: Link) -> bool:
    """Whether the likelihood under H0 has a finite integral, which it lacks if the data are separated."""
    fit = classical.fit(study.design(study.adjust).matrix, link, study.events, study.totals)
    return bool(np.isfinite(fit.estimates).all())


def widths(study: Study) -> tuple[Floats, Floats]:
    """The SDs of a curve, and a few for a table.

    A measurement's ratio is per unit, so its SDs are scaled to let twice its own SD stand for two groups.
    """
    design = study.design(study.adjust + study.test)
    tested = design.matrix[:, [term in study.test for term in design.terms]]
    centred = tested - np.average(tested, axis=0, weights=study.totals)
    spans = 2 * np.sqrt(np.average(centred**2, axis=0, weights=study.totals))
    spans[np.isin(tested, (0, 1)).all(axis=0)] = 1
    low, high = np.log10([_NARROWEST / spans.max(), _WIDEST / spans.min()])
    curve = np.logspace(low, high, round((high - low) * _POINTS_A_DECADE))
    return curve, np.log(_USUAL_LIMITS) / Z / spans.max()


def under_normals(
    study: Study, link: Link, priors: Sequence[Normal], seed: np.random.SeedSequence
) -> tuple[UnderNormal, ...]:
    """The priors have one mean, and their SDs leave no wide gap."""
    rng, counts = np.random.default_rng(seed), (study.events, study.totals)
    small, large = study.design(study.adjust).matrix, study.design(study.adjust + study.test)
    (null,) = marginals(small, link, *counts, [flat_prior(small.shape[1])], rng)
    picks = np.eye(len(large.terms))[[term in study.test for term in large.terms]]

    def on_tested(prior: Normal) -> NormalPrior:
        log_constant = -len(picks) * math.log(prior.sd * math.sqrt(2 * math.pi))
        return NormalPrior(picks / prior.sd, np.full(len(picks), prior.mean / prior.sd), log_constant)

    wanted = [on_tested(prior) for prior in priors]
    decades = np.log10([prior.sd for prior in priors])
    aims = np.linspace(decades.min(), decades.max(), 1 + math.ceil(_AIMS_A_DECADE * np.ptp(decades)))
    aimed_at = [wanted[np.abs(decades - aim).argmin()] for aim in aims]
    found = marginals(large.matrix, link, *counts, wanted, rng, aimed_at)
    return tuple(UnderNormal(p, evidence_between(null, m)) for p, m in zip(priors, found, strict=True))
