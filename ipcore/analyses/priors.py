"""One test under integral priors, intrinsic probit priors, and normal priors of many widths."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ipcore.analyses.batch import Task, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.models import model_fit, tested_pair
from ipcore.analyses.question import Question, Record
from ipcore.analyses.subsets import middle_halves, tested_columns, whole_study
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Run
from ipcore.design.coding import Linear
from ipcore.design.study import Study, Term
from ipcore.evidence.normal_priors import (
    WANTED_ERROR,
    MarginalLikelihood,
    NormalPrior,
    evidence_between,
    flat_prior,
    marginals,
)
from ipcore.evidence.record import Evidence
from ipcore.glm.intervals import Estimate, Interval, Z
from ipcore.glm.links import LINKS, Link

# The table's priors, by their upper 95% limit of the ratio.
_USUAL_LIMITS = (1.25, 1.5, 2.0, 4.0, 10.0, 100.0)
_NARROWEST, _WIDEST = 0.02, 10.0  # the ends of the curve, as SDs of the log ratio between two groups
_POINTS_PER_DECADE = 12
_DENSITIES_PER_DECADE = 2  # importance densities for each tenfold range of the SD


def seed_of(seed: int | None) -> np.random.SeedSequence:
    """Return the seed for the intrinsic probit Bayes factor, derived from the user's seed.

    Every analysis uses this one, so that a report shows a single value. It is independent of the chains'
    seeds.
    """
    return seed_at(seed, 2012)


def intrinsic_probit(study: Study, seed: int | np.random.SeedSequence) -> Evidence | None:
    """Return the Bayes factor under the intrinsic probit priors of León-Novelo, Moreno and Casella (2012).

    With n subjects and k columns including the intercept, a model's prior is flat on the intercept and N(0,
    (2n/k)(X'X)⁻¹) on the slopes, where X holds the centred columns with a row for each subject.

    Returns None if no subject or every subject had the event, since the marginal likelihood is then infinite.
    """
    if not 0 < study.events.sum() < study.totals.sum():
        return None
    rng = np.random.default_rng(seed)
    null = _intrinsic_marginal(study, study.adjust, rng)
    return evidence_between(null, _intrinsic_marginal(study, study.adjust + study.test, rng))


def _intrinsic_marginal(study: Study, terms: Sequence[Term], rng: np.random.Generator) -> MarginalLikelihood:
    """Estimate the marginal likelihood of the probit model with these terms, under its intrinsic prior."""
    design = study.design(terms).matrix.copy()
    design[:, 1:] -= np.average(design[:, 1:], axis=0, weights=study.totals)
    subjects, size = study.totals.sum(), design.shape[1]
    weighted = design * np.sqrt(study.totals * size / (2 * subjects))[:, None]
    rows = np.linalg.qr(weighted).R[1:]  # a square root of the slopes' precision
    log_constant = np.log(np.abs(np.diag(rows, 1)) / np.sqrt(2 * np.pi)).sum()
    prior = NormalPrior(rows, np.zeros(size - 1), float(log_constant))
    return marginals(design, LINKS["probit"], study.events, study.totals, [prior], rng)[0]


@dataclass(frozen=True)
class Normal:
    """A normal prior, applied independently to each tested log ratio."""

    mean: float
    sd: float

    @classmethod
    def within(cls, limits: Sequence[float]) -> "Normal":
        """Return the prior that gives the ratio a 95% probability of lying within these two limits."""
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
class NormalPriorResult:
    """A normal prior and the Bayes factor under it."""

    prior: Normal
    evidence: Evidence


def has_finite_flat_marginal(study: Study, link: Link) -> bool:
    """Return whether the likelihood under H0 has a finite integral. It has none if the data are separated."""
    return bool(np.isfinite(model_fit(study, study.adjust, link.name).estimates).all())


def prior_sds(study: Study) -> tuple[Floats, Floats]:
    """Return the prior SDs to try: a fine logarithmic sequence for the curve, and a few for the table.

    A numeric covariate's ratio is per unit. Its prior SDs are therefore rescaled, so that a change of two
    standard deviations in the covariate counts like the difference between two groups.
    """
    design = study.design(study.adjust + study.test)
    tested = design.matrix[:, tested_columns(study)]
    centred = tested - np.average(tested, axis=0, weights=study.totals)
    spans = 2 * np.sqrt(np.average(centred**2, axis=0, weights=study.totals))
    # The coefficient of a factor or a spline already compares two groups.
    per_unit = [
        any(isinstance(study.covariate(name).coding, Linear) for name in term)
        for term in design.terms
        if term in study.test
    ]
    spans[np.isin(tested, (0, 1)).all(axis=0) | ~np.array(per_unit)] = 1
    low, high = np.log10([_NARROWEST / spans.max(), _WIDEST / spans.min()])
    curve = np.logspace(low, high, round((high - low) * _POINTS_PER_DECADE))
    return curve, np.log(_USUAL_LIMITS) / Z / spans.max()


def normal_prior_results(
    study: Study,
    link: Link,
    priors: Sequence[Normal],
    seed: np.random.SeedSequence,
    error: float = WANTED_ERROR,
) -> tuple[NormalPriorResult, ...]:
    """Return the Bayes factor under each normal prior, with a flat prior on the coefficients of H0.

    All the priors share one importance sample, so they must have the same mean and no wide gap between their
    SDs.
    """
    rng, counts = np.random.default_rng(seed), (study.events, study.totals)
    small, large = study.design(study.adjust).matrix, study.design(study.adjust + study.test)
    (null,) = marginals(small, link, *counts, [flat_prior(small.shape[1])], rng, error=error)
    picks = np.eye(len(large.terms))[tested_columns(study)]

    def on_tested(prior: Normal) -> NormalPrior:
        log_constant = -len(picks) * math.log(prior.sd * math.sqrt(2 * math.pi))
        return NormalPrior(picks / prior.sd, np.full(len(picks), prior.mean / prior.sd), log_constant)

    wanted = [on_tested(prior) for prior in priors]
    decades = np.log10([prior.sd for prior in priors])
    aims = np.linspace(decades.min(), decades.max(), 1 + math.ceil(_DENSITIES_PER_DECADE * np.ptp(decades)))
    aimed_at = [wanted[np.abs(decades - aim).argmin()] for aim in aims]
    found = marginals(large.matrix, link, *counts, wanted, rng, aimed_at, error)
    return tuple(NormalPriorResult(p, evidence_between(null, m)) for p, m in zip(priors, found, strict=True))


@dataclass(frozen=True, eq=False)
class OtherPriors(Record):
    """The Bayes factors of one test under the integral, the intrinsic probit and the normal priors."""

    link: str  # used with the normal priors: the user's link, or the logit if that has no ratio
    limits: tuple[float, ...]  # the user's own 95% limits for the ratio, if any
    integral: Evidence | None  # as in the ordinary test; None unless it is quotable
    intrinsic_probit: Evidence | None  # None if no subject or every subject had the event
    own: NormalPriorResult | None  # under the user's limits
    usual: tuple[NormalPriorResult, ...]  # a few priors with round limits, for the table
    curve: tuple[NormalPriorResult, ...]  # from narrow to wide, all centred on no effect
    estimates: tuple[Estimate, ...] = ()  # of the tested coefficients, classical and under the user's link
    expected: tuple[Interval | None, ...] = ()  # the middle half of each one's integral prior

    @property
    def matching_sds(self) -> tuple[float, ...]:
        """The SDs at which a normal prior gives the same Bayes factor as the integral priors."""
        points = [point for point in self.curve if point.evidence.verdict.quotable]
        if self.integral is None or not points:
            return ()
        x = np.log([point.prior.sd for point in points])
        y = np.array([point.evidence.log_bayes_factor for point in points]) - self.integral.log_bayes_factor
        at = np.flatnonzero(y[:-1] * y[1:] < 0)
        return tuple(np.exp(x[at] - y[at] * np.diff(x)[at] / np.diff(y)[at]).tolist())


def run_priors(
    question: Question, limits: Sequence[float] = (), executor: Executor | None = None
) -> Run[OtherPriors]:
    """Run the test under each kind of prior. `limits` are the user's own 95% limits for the ratio, if any."""
    start, question = time.perf_counter(), question.seeded()
    study, settings = question.study, question.settings
    tested_pair(study, settings.link, settings.training)  # refuses a study in which nothing is tested
    own = [Normal.within(limits)] if limits else []
    link = LINKS[settings.link if LINKS[settings.link].ratio else "logit"]
    curve, usual = ([Normal(0.0, float(sd)) for sd in sds] for sds in prior_sds(study))

    calls: list[Callable[[], Any]] = [partial(intrinsic_probit, study, seed_of(settings.seed))]
    if has_finite_flat_marginal(study, link):
        calls += [
            partial(normal_prior_results, study, link, priors, seed_at(settings.seed, 2012, place))
            for place, priors in enumerate([curve + usual, own])
            if priors
        ]
    probit, *normals = yield from run_calls(calls, executor, "Trying the other priors", (0, 0.4))
    centred = normals[0] if normals else ()
    found = OtherPriors(
        question=question,
        link=link.name,
        limits=tuple(limits),
        integral=None,
        intrinsic_probit=probit,
        own=normals[1][0] if len(normals) > 1 else None,
        usual=centred[len(curve) :],
        curve=centred[: len(curve)],
        estimates=whole_study(study).fitted(settings).estimates,
        run_notices=(
            () if normals else (Notice("flat_prior_has_no_answer", {"intrinsic_too": probit is None}),)
        ),
    )

    task = Task(
        partial(tested_pair, study, settings.link, settings.training),
        settings.effort(),
        seed_at(settings.seed),
    )
    (outcome,) = yield from run_batch(
        [task], executor, "The integral priors", (0.4, 1), so_far=lambda _: found, enough=lambda _: True
    )
    return replace(
        found,
        integral=outcome.usable and replace(outcome.usable, prior=None, posterior=None),
        expected=middle_halves(outcome.usable, tested_columns(study)),
        run_notices=(*found.run_notices, *stop_notices([outcome])),
        seconds=time.perf_counter() - start,
    )
