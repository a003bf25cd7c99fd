"""The Bayes factor of a study's test: from one run, or pooled over imputations."""

import functools
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.analyses.models import tested_fit, tested_pair
from ipcore.choices.effort import Effort
from ipcore.core.runs import Progress, Run, relay
from ipcore.core.workers import generator
from ipcore.design.study import Study
from ipcore.evidence import tuning
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.imputed import pooled_evidence, pooled_posterior
from ipcore.evidence.record import Evidence


def run_bayes_factor(
    study: Study,
    link: str,
    training: str,
    effort: Effort,
    seed: int | np.random.SeedSequence,
    executor: Executor | None,
) -> Run[Evidence]:
    """Return the evidence for the study's tested terms.

    An imputed study has a run for each of its anchors.
    """
    if study.pooled is None:
        return (yield from estimate_bayes_factor(tested_pair(study, link, training), effort, seed, executor))
    root = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    each, runs = replace(effort, budget=tuning.ANCHOR_BUDGET * effort.budget), {}

    def seed_for(number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, 1976, number))

    for done, (number, anchor) in enumerate(study.anchors.items()):
        run = estimate_bayes_factor(tested_pair(anchor, link, training), each, seed_for(number), executor)
        runs[number] = yield from relay(run, functools.partial(_of_anchor, done, len(study.anchors)))
        if not runs[number].verdict.quotable:
            break
    evidence = pooled_evidence(study.pooled, runs, effort)
    if not evidence.verdict.quotable:
        return evidence
    estimates = {number: tested_fit(anchor, link).estimates for number, anchor in study.anchors.items()}
    rng = generator(seed_for(study.pooled.imputations))
    return replace(evidence, posterior=pooled_posterior(study.pooled, runs, estimates, rng))


def _of_anchor(done: int, count: int, step: Progress) -> Progress:
    """Return one anchor's progress without its estimate, which is not the pooled one."""
    return Progress(
        (done + step.fraction) / count, f"Imputed table {done + 1} of {count}", can_stop=step.can_stop
    )
