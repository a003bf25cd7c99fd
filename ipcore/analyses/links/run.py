"""The same terms under different links: one against another, or all five against one reference."""

import functools
import math
import time
from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np

from ipcore.analyses.batch import Outcome, Task, aimed_at_log, more_work, seed_at, weigh_all
from ipcore.analyses.coefficients import summarise
from ipcore.analyses.links.ranking import LinkRanking, ranked_links
from ipcore.analyses.links.versus import LinkTest
from ipcore.analyses.settings import check_choice
from ipcore.analyses.test import pair_of
from ipcore.api.validation import Question
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.glm import classical
from ipcore.glm.links import link_named
from ipcore.options import DEFAULT_PRECISION, LINKS
from ipcore.runs import Progress, Run

_BUDGET = 0.5  # of each of the four runs of a ranking
_WIDEST = 0.25  # the error allowed in the log Bayes factor of a link that is far behind


def run_links(
    asked: Question, versus: str | None = None, executor: Executor | None = None
) -> Run[LinkRanking | LinkTest]:
    """Every model has the study's adjusted terms. In a ranking, the link of the settings is the reference."""
    if asked.study.test:
        raise InputError("A comparison of links tests no covariate. Name the model's terms with --adjust.")
    if versus is None:
        return (yield from _rank(asked, executor))
    return (yield from _test(asked, versus, executor))


def _test(asked: Question, versus: str, executor: Executor | None) -> Run[LinkTest]:
    study, settings = asked.study, asked.settings
    check_choice("link", versus, LINKS)
    if versus == settings.link:
        raise InputError(f"Both links are {versus}. Choose two different ones (--link and --versus).")
    yield Progress(0.0, "Starting")
    from ipcore.evidence.estimate import estimate_bayes_factor  # the compiler is slow to import

    classical.load_statsmodels()
    start = time.perf_counter()
    pair = pair_of(study, study.adjust, study.adjust, settings.link, settings.training, versus)
    evidence = yield from estimate_bayes_factor(pair, settings.effort(), seed_at(settings.seed), executor)
    fits = yield from _fits(study, (settings.link, versus), 1.0)
    design = study.design(study.adjust)
    coefficients = summarise(study, design, link_named(settings.link), fits[settings.link], evidence)
    return LinkTest(asked, fits, versus, evidence, coefficients, seconds=time.perf_counter() - start)


def _rank(asked: Question, executor: Executor | None) -> Run[LinkRanking]:
    study, settings = asked.study, asked.settings
    if settings.prior_probability != 0.5:
        raise InputError(
            "A ranking gives the five links equal prior probabilities. Leave the prior probability out, or "
            "compare two links (--versus)."
        )
    yield Progress(0.0, "Starting")
    classical.load_statsmodels()
    start = time.perf_counter()
    pair = functools.partial(pair_of, study, study.adjust, study.adjust)
    fits = yield from _fits(study, LINKS, 0.0)
    budget = _BUDGET * more_work(DEFAULT_PRECISION, settings.precision)
    errors = _wanted_errors(fits, settings.precision)
    tasks = {
        link: Task(
            functools.partial(pair, link, settings.training, settings.link),
            aimed_at_log(settings, errors[link], budget, draws=0),
            seed_at(settings.seed, LINKS.index(link)),
        )
        for link in reversed(LINKS)  # the log link is the slowest, so it starts first
        if link != settings.link
    }
    done = yield from weigh_all(list(tasks.values()), executor, f"Weighing each link against {settings.link}")
    outcomes: dict[str, Outcome] = dict(zip(tasks, done, strict=True))
    if all(outcome.refusal for outcome in done):
        raise InputError(done[0].refusal)
    links = ranked_links(outcomes, settings.link, np.random.default_rng(settings.seed))
    return LinkRanking(asked, fits, links, seconds=time.perf_counter() - start)


def _wanted_errors(fits: Mapping[str, classical.Fit], precision: float) -> dict[str, float]:
    """Two rivals may both be far from the reference, so it is the logs that must be precise.

    A link that fits far worse than the best two holds too little probability to need as much.
    """
    second = sorted(fit.log_likelihood for fit in fits.values())[-2]
    lags = {link: float(np.clip(second - fit.log_likelihood - 2, 0, 50)) for link, fit in fits.items()}
    return {link: min(2.5 * precision * math.exp(lag / 2), _WIDEST) for link, lag in lags.items()}


def _fits(study: Study, links: tuple[str, ...], fraction: float) -> Run[dict[str, classical.Fit]]:
    design, fits = study.design(study.adjust).matrix, {}
    for link in links:
        yield Progress(fraction, "Fitting the curves")
        fits[link] = classical.fit(design, link_named(link), study.events, study.totals)
    return fits
