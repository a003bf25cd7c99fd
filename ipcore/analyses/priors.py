"""One test under the integral priors, the intrinsic probit priors, and normal priors of any width.

The intrinsic priors for the probit model, of León-Novelo, Moreno and Casella (2012).

With n subjects and k columns, the intercept included, the prior is flat on the intercept, and normal on the
slopes of the centred columns X, with mean 0 and covariance (2n/k)(X'X)⁻¹.

Normal priors on the tested log ratios, with a flat prior on the coefficients that both models have.
"""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ipcore.analyses.batch import Task, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question, Record
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Run
from ipcore.design.study import Study, Term
from ipcore.evidence.normal_priors import (
    MarginalLikelihood,
    NormalPrior,
    evidence_between,
    flat_prior,
    marginals,
)
from ipcore.evidence.record import Evidence
from ipcore.glm import classical
from ipcore.glm.intervals import Z
from ipcore.glm.links import LINKS, Link


def seed_of(seed: int | None) -> np.random.SeedSequence:
    """The same in every analysis, so that a report has one value, and apart from the seeds of the chains."""
    return np.random.SeedSequence(seed, spawn_key=(2012,))


def intrinsic_probit(study: Study, seed: int | np.random.SeedSequence) -> Evidence | None:
    """None if no subject or every subject had the event: the flat prior then has no finite marginal."""
    if not 0 < study.events.sum() < study.totals.sum():
        return None
    rng = np.random.default_rng(seed)
    null, alternative = (_marginal(study, terms, rng) for terms in (study.adjust, study.adjust + study.test))
    return evidence_between(null, alternative)


def _marginal(study: Study, terms: Sequence[Term], rng: np.random.Generator) -> MarginalLikelihood:
    design = study.design(terms).matrix.copy()
    design[:, 1:] -= np.average(design[:, 1:], axis=0, weights=study.totals)
    subjects, size = study.totals.sum(), design.shape[1]
    weighted = design * np.sqrt(study.totals * size / (2 * subjects))[:, None]
    rows = np.linalg.qr(weighted).R[1:]  # a square root of the slopes' precision
    log_constant = np.log(np.abs(np.diag(rows, 1)) / np.sqrt(2 * np.pi)).sum()
    prior = NormalPrior(rows, np.zeros(size - 1), float(log_constant))
    return marginals(design, LINKS["probit"], study.events, study.totals, [prior], rng)[0]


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


@dataclass(frozen=True, eq=False)
class OtherPriors(Record):
    link: str  # of the normal priors: hers, or the logit if hers has no ratio
    limits: tuple[float, ...]  # her own 95% limits for the ratio, if she gave them
    integral: Evidence | None  # the plain test's; None unless it can be quoted
    intrinsic_probit: Evidence | None  # None, like the rest, where a flat prior gives no answer
    own: UnderNormal | None
    usual: tuple[UnderNormal, ...]  # a few of round widths
    curve: tuple[UnderNormal, ...]  # from narrow to wide, all centred on no effect

    @property
    def matching_sds(self) -> tuple[float, ...]:
        """The widths at which a normal prior gives the same answer as the integral priors."""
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
    start, question = time.perf_counter(), question.seeded()
    study, settings = question.study, question.settings
    tested_pair(study, settings.link, settings.training)  # refuses a study in which nothing is tested
    own = [Normal.within(limits)] if limits else []
    link = LINKS[settings.link if LINKS[settings.link].ratio else "logit"]
    curve, usual = ([Normal(0.0, float(sd)) for sd in sds] for sds in widths(study))

    calls: list[Callable[[], Any]] = [partial(intrinsic_probit, study, seed_of(settings.seed))]
    if flat_prior_answers(study, link):
        calls += [
            partial(under_normals, study, link, priors, seed_at(settings.seed, 2012, place))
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
        run_notices=(*found.run_notices, *stop_notices([outcome])),
        seconds=time.perf_counter() - start,
    )
