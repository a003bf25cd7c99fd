"""The same terms under different links: one against another, or all against one reference."""

import functools
import math
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

import numpy as np

from ipcore.analyses.batch import Task, aimed_at_log, more_work, run_batch, seed_at, stop_notices
from ipcore.analyses.coefficients import summarise
from ipcore.analyses.links.record import LinkRanking, LinkTest, ranked_links
from ipcore.analyses.models import pair_of
from ipcore.analyses.question import Question
from ipcore.analyses.settings import check_choice
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.glm import classical
from ipcore.glm.links import LINKS
from ipcore.options import DEFAULT_PRECISION
from ipcore.runs import Progress, Run

_BUDGET = 0.5  # of a test's, for each run of a ranking
_WIDEST = 0.25  # the error allowed in the log Bayes factor of a link that is far behind


def run_links(
    question: Question, versus: str | None = None, executor: Executor | None = None
) -> Run[LinkRanking | LinkTest]:
    """Every model has the study's adjusted terms. In a ranking, the link of the settings is the reference."""
    if question.study.test:
        raise InputError("A comparison of links tests no covariate. Name the model's terms with --adjust.")
    if versus is None:
        return (yield from _rank(question, executor))
    return (yield from _test(question, versus, executor))


def _test(question: Question, versus: str, executor: Executor | None) -> Run[LinkTest]:
    study, settings = question.study, question.settings
    check_choice("link", versus, LINKS)
    if versus == settings.link:
        raise InputError(f"Both links are {versus}. Choose two different ones (--link and --versus).")
    yield Progress(0.0, "Starting")
    start = time.perf_counter()
    fits = yield from _fits(study, (settings.link, versus))
    pair = pair_of(study, study.adjust, study.adjust, settings.link, settings.training, versus)
    evidence = yield from estimate_bayes_factor(pair, settings.effort(), seed_at(settings.seed), executor)
    design = study.design(study.adjust)
    coefficients = summarise(study, design, LINKS[settings.link], fits[settings.link], evidence)
    return LinkTest(question, fits, versus, evidence, coefficients, seconds=time.perf_counter() - start)


def _rank(question: Question, executor: Executor | None) -> Run[LinkRanking]:
    study, settings = question.study, question.settings
    if settings.prior_probability != 0.5:
        raise InputError(
            "A ranking gives the links equal prior probabilities. Leave the prior probability out, or "
            "compare two links (--versus)."
        )
    yield Progress(0.0, "Starting")
    start, precision = time.perf_counter(), settings.precision or DEFAULT_PRECISION
    fits = yield from _fits(study, LINKS)
    budget, errors = _BUDGET * more_work(DEFAULT_PRECISION, precision), _wanted_errors(fits, precision)
    tasks = {
        link: Task(
            functools.partial(
                pair_of, study, study.adjust, study.adjust, link, settings.training, settings.link
            ),
            aimed_at_log(settings, errors[link], budget, draws=0),
            seed_at(settings.seed, list(LINKS).index(link)),
        )
        for link in sorted(LINKS, key=lambda link: not LINKS[link].bounded)  # the slowest start first
        if link != settings.link
    }
    done = yield from run_batch(list(tasks.values()), executor, f"Comparing each link with {settings.link}")
    if all(outcome.refusal for outcome in done):
        raise InputError(done[0].refusal)
    links = ranked_links(
        dict(zip(tasks, done, strict=True)), settings.link, np.random.default_rng(settings.seed)
    )
    seconds = time.perf_counter() - start
    return LinkRanking(question, fits, links, seconds=seconds, run_notices=tuple(stop_notices(done)))


def _wanted_errors(fits: Mapping[str, classical.Fit], precision: float) -> dict[str, float]:
    """Two rivals may both be far from the reference, so it is the logs that must be precise.

    A link that fits far worse than the best two holds too little probability to need as much.
    """
    second = sorted(fit.log_likelihood for fit in fits.values())[-2]
    lags = {link: float(np.clip(second - fit.log_likelihood - 2, 0, 50)) for link, fit in fits.items()}
    return {link: min(2.5 * precision * math.exp(lag / 2), _WIDEST) for link, lag in lags.items()}


def _fits(study: Study, links: Iterable[str]) -> Run[dict[str, classical.Fit]]:
    design, fits = study.design(study.adjust).matrix, {}
    for link in links:
        yield Progress(0.0, "Fitting the curves")
        fits[link] = classical.fit(design, LINKS[link], study.events, study.totals)
    return fits
