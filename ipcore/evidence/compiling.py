"""Compiles every kernel ahead of its first use: `python -m ipcore.evidence.compiling`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ipcore.chain.pair import Model, Pair
from ipcore.choices.effort import MIN_LENGTH, Effort
from ipcore.choices.estimators import ESTIMATORS, METHODS
from ipcore.core.runs import Progress, Run, finish
from ipcore.core.workers import InlineExecutor, generator
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.rao_blackwell import choice
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.choice import Candidates
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import burn, measure
from ipcore.evidence.rao_blackwell.validity import Envelope
from ipcore.evidence.stratified.grid import Strata
from ipcore.evidence.stratified.last_step import LastStep
from ipcore.evidence.stratified.run import draw_sample
from ipcore.glm.links import LINKS


def compile_everything() -> Run[None]:
    """Run each kernel once on a made-up table, the most needed first. Compiled ones are only loaded."""
    steps: dict[str, Callable[[], None]] = {
        "the chains": partial(_estimate, "rao-blackwell"),
        "the guided chains": partial(_chains, "logit"),
        "stratified tables": partial(_strata, "logit"),
        "the log link": partial(_chains, "log"),
        "the log link in strata": partial(_strata, "log"),
        "the paper's estimators": _paper,
    }
    for done, (name, step) in enumerate(steps.items()):
        yield Progress(done / len(steps), f"Compiling {name} ({done + 1} of {len(steps)})")
        step()


def _pair(link: str) -> Pair:
    design, totals = np.array([[1.0, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]]), np.full(4, 60)
    null, alternative = Model(design[:, :2], LINKS[link], 2 * totals), Model(design, LINKS[link], totals)
    return Pair(null, alternative, np.array([15, 18, 20, 24]), totals)


def _estimate(method: str) -> None:
    finish(estimate_bayes_factor(_pair("logit"), Effort(method, MIN_LENGTH, draws=0), 0, InlineExecutor()))


def _chains(link: str) -> None:
    """Run one step of the guided and backward schemes on a small table, to compile their kernels."""
    seed = np.random.SeedSequence(0)
    problem = Problem.of(_pair(link), rng := generator(seed))
    if LINKS[link].bounded:  # as a larger table would have
        envelopes = (Envelope.of(problem.chain, which, problem.posteriors[which], rng) for which in (0, 1))
        problem = replace(problem, envelopes=tuple(envelopes))
    for scheme in filter(
        None, [Candidates(problem, False, rng).named(choice.GUIDED), backward_scheme(problem, rng)]
    ):
        measure(scheme, burn(scheme, None, 1, seed).end, 1, seed)


def _strata(link: str) -> None:
    draw_sample(LastStep.of(Strata.of(_pair(link))), 4, 1, 1, np.random.SeedSequence(0))


def _paper() -> None:
    for method in filter(lambda name: ESTIMATORS[name].kernel, METHODS):
        _estimate(method)


if __name__ == "__main__":
    for progress in compile_everything():
        print(progress.stage, flush=True)
