"""One test under the integral priors, the intrinsic probit priors, and normal priors of any width."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ipcore.analyses.batch import Task, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.priors import intrinsic
from ipcore.analyses.priors.normal import Normal, UnderNormal, flat_prior_answers, under_normals, widths
from ipcore.analyses.question import Question
from ipcore.analyses.record import Record
from ipcore.evidence.record import Evidence
from ipcore.glm.links import LINKS
from ipcore.notices import Notice
from ipcore.runs import Run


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

    calls: list[Callable[[], Any]] = [
        partial(intrinsic.intrinsic_probit, study, intrinsic.seed_of(settings.seed))
    ]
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
