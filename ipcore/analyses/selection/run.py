"""Every model against one reference: a screen, short runs, then longer ones where the probability is.

Which models to run next, and how hard. It looks at estimates and budgets, and never at the clock.
"""

import functools
import math
import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ipcore.analyses.batch import Outcome, Task, aimed_at_log, more_work, run_batch, seed_at, stop_notices
from ipcore.analyses.models import pair_of
from ipcore.analyses.question import Question
from ipcore.analyses.selection.record import (
    MOST_WITHOUT_RUN,
    Selection,
    Tally,
    averaged_effects,
    inclusions,
    ranked_models,
    share_without_run,
    tally,
)
from ipcore.analyses.selection.space import Space, screen
from ipcore.analyses.settings import Settings, check_choice
from ipcore.choices.effort import ENCOMPASSING, MODEL_PRIORS, STUDY_PRECISION, Effort
from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run
from ipcore.evidence.record import Verdict

ALL_RUN = 64  # with no more models than this, each gets a run and so a Bayes factor
FIRST_RUNS = 24  # otherwise so many of the best by the screen do, which is enough to fit its predictions
ROUNDS = 3  # that may follow the first; the runs of each share a budget of 1, 2, 4
_LEFT_OVER = 0.9 * MOST_WITHOUT_RUN  # aimed a little short, as the next runs move it
_FIRST_BUDGET = 2.0
_LEAST_BUDGET, _MOST_BUDGET = 0.015, 0.5  # of one run; the most is for the first round
_WIDEST = 0.3  # the error allowed in the log Bayes factor of a model that matters little
_DRAWS = 500


def _draws(probability: float) -> int:
    """Enough that the averaged effects rest on a few thousand, however the probability is spread."""
    return int(np.clip(4000 * probability, _DRAWS, 4000))


def first_round(tally: Tally, space: Space, reference: int, settings: Settings) -> dict[int, Effort]:
    """Short runs of the likeliest models, and of the smallest, over which Bayes factors are given.

    The best model with each candidate and the best without it have one too, so that its penalty is learnt.
    """
    probabilities = tally.ranking.probabilities
    best = np.argsort(-probabilities, kind="stable")
    first = best if len(space) <= ALL_RUN else best[:FIRST_RUNS]
    others = best[best != reference]
    contrasts = others[[*space.members[others].argmax(axis=0), *space.members[others].argmin(axis=0)]]
    models = [
        model for model in dict.fromkeys([0, *first.tolist(), *contrasts.tolist()]) if model != reference
    ]
    error = min(1.5 * (settings.precision or STUDY_PRECISION) * math.sqrt(len(models)), _WIDEST)
    budget = float(np.clip(_FIRST_BUDGET / len(models), _LEAST_BUDGET, _MOST_BUDGET))
    return {model: aimed_at_log(settings, error, budget, _draws(probabilities[model])) for model in models}


def next_round(
    tally: Tally,
    space: Space,
    settings: Settings,
    number: int,
    spent: Mapping[int, Effort],
    outcomes: Mapping[int, Outcome],
) -> dict[int, Effort]:
    """Runs for the models whose errors bear on the inclusion probabilities, in round 1, 2, ...

    An error e in a model's log weight moves those by at most w e. The errors that reach the precision
    at the least cost, which is Σ 1/e², have e² ∝ 1/w, and each run then costs in proportion to w.
    """
    ranking, precision = tally.ranking, settings.precision or STUDY_PRECISION
    pull = tally.reach * np.abs(space.members - ranking.probabilities @ space.members).max(axis=1) + 1e-300
    wanted = np.minimum(0.8 * precision / np.sqrt(pull * pull[tally.errors > 0].sum() + 1e-300), _WIDEST)
    settled = ranking.errors(space.members.astype(float)).max() <= precision
    due = _unknown_that_matter(tally, _LEFT_OVER if settled else min(10 * precision, _LEFT_OVER) / number)
    if not settled:
        due |= tally.known & (tally.errors > 1.2 * wanted) & (pull * tally.errors > precision / 5 / number**2)
    shares = np.where(due, pull, 0) / max(pull[due].sum(), 1e-300)
    if not tally.known[0] or tally.errors[0] > 0.1:
        due[0], wanted[0], shares[0] = True, min(wanted[0], 0.05), max(shares[0], 0.15)
    budgets = np.maximum(2 ** (number - 1) * more_work(STUDY_PRECISION, precision) * shares, _LEAST_BUDGET)
    plan = {}
    for model in sorted(np.flatnonzero(due).tolist(), key=lambda at: -shares[at]):
        budget = float(budgets[model])
        if model not in spent or _may_improve(outcomes[model], spent[model], budget):
            budget = max(budget, spent[model].budget) if model in spent else budget
            plan[model] = aimed_at_log(settings, wanted[model], budget, _draws(ranking.probabilities[model]))
    return plan


def _unknown_that_matter(tally: Tally, left_over: float) -> Mask:
    """Models without a usable run, but for the least probable, which may hold `left_over` together."""
    order, beneath = np.argsort(tally.reach, kind="stable"), np.empty(len(tally.known))
    shares = np.where(tally.known, 0, tally.ranking.scenarios)[:, order]
    beneath[order] = np.quantile(np.cumsum(shares, axis=1), 0.975, axis=0)
    return (beneath > left_over) & ~tally.known


def _may_improve(outcome: Outcome, spent: Effort, budget: float) -> bool:
    """A run that used up its budget is worth repeating only with a larger one."""
    if outcome.refusal or spent.length is not None:
        return False
    return outcome.verdict is Verdict.RELIABLE or budget > 1.5 * spent.budget


def _expected_seconds(space: Space, settings: Settings) -> float:
    """A rough forecast for this computer. Only the message depends on it."""
    study = space.study
    runs = min(len(space) - 1, ALL_RUN + len(space) // 40)
    size = len(study.design(space.terms(-1)).names)
    cell = float(study.totals.sum() / len(study.totals))  # large cells mix slowly
    each = 0.15 + 0.03 * size * max(cell / 10, 1) + 2e-4 * len(study.totals)
    finer = more_work(STUDY_PRECISION, settings.precision or STUDY_PRECISION)
    work = min(runs * each * (1 + finer) / 2, 30 * (_FIRST_BUDGET + 2**ROUNDS * finer + runs * _LEAST_BUDGET))
    if settings.length is not None:
        work = runs * (0.2 + settings.length * size * 4e-7)
    cores = min(os.cpu_count() or 1, 4)  # part of each run holds Python's lock
    return work / cores**0.7 + len(space) * (0.005 + 5e-6 * len(study.totals))


def expected_wait(space: Space, settings: Settings) -> str:
    seconds = _expected_seconds(space, settings)
    if seconds < 15:
        return "a few seconds"
    if seconds < 45:
        return "about half a minute"
    if seconds < 90:
        return "about a minute"
    return (
        f"about {round(seconds / 60)} minutes" if seconds < 5400 else f"about {round(seconds / 3600)} hours"
    )


_MARKS = (0.03, 0.55, 0.9, 0.97, 1.0)  # where the progress bar stands after the screen and each round


def run_selection(
    question: Question,
    encompassing: str = "above",
    model_prior: str = "uniform",
    executor: Executor | None = None,
) -> Run[Selection]:
    """The candidates are the study's tested terms, and the precision is that of their inclusion."""
    check_choice("encompassing", encompassing, ENCOMPASSING)
    check_choice("model prior", model_prior, MODEL_PRIORS)
    space, settings = Space.of(question.study), question.settings
    stage = f"Screening {len(space):,} models (expect {expected_wait(space, settings)} in all)"
    yield Progress(0.0, stage)
    start, prior = time.perf_counter(), space.prior(model_prior)
    reference = len(space) - 1 if encompassing == "above" else 0
    screened = yield from screen(space, settings, stage, _MARKS[0])
    count = functools.partial(tally, reference=reference, screen=screened, prior=prior, seed=settings.seed)
    outcomes: dict[int, Outcome] = {}
    efforts: dict[int, Effort] = {}
    spent: dict[int, Effort] = {}
    runs: list[Outcome] = []

    def merged(done: Sequence[Outcome]) -> dict[int, Outcome]:
        """A later run replaces an earlier one whatever it says, since choosing between them would bias it."""
        ended = {model: o for model, o in zip(efforts, done, strict=True) if not o.stopped}
        return {model: o for model, o in zip(efforts, done, strict=True) if o.usable} | outcomes | ended

    def record(found: Mapping[int, Outcome]) -> Selection:
        known = count(found)
        models, terms = ranked_models(space, known, prior, found), inclusions(space, known, prior)
        return Selection(question, models, terms, (), share_without_run(known), encompassing, model_prior)

    def enough(done: Sequence[Outcome]) -> bool:
        """A run for each of the screen's multiples."""
        return sum(o.usable is not None for o in merged(done).values()) >= len(space.study.test) + 2

    for number in range(1 + ROUNDS):
        if number == 0:
            efforts, stage = (
                first_round(count({}), space, reference, settings),
                "Running the likeliest models",
            )
        else:
            efforts = next_round(count(outcomes), space, settings, number, spent, outcomes)
            stage = f"Running the models that still matter, round {number}"
        tasks = [_task(question, space, (model, reference), efforts[model], number) for model in efforts]
        span = _MARKS[number], _MARKS[number + 1]
        done = yield from run_batch(tasks, executor, stage, span, lambda done: record(merged(done)), enough)
        outcomes, spent, runs = merged(done), spent | efforts, runs + done
        if stop_notices(done):
            break

    if all(outcome.refusal for outcome in runs):
        raise InputError(runs[0].refusal)
    effects = averaged_effects(space, count(outcomes).ranking.probabilities, _run_draws(outcomes, reference))
    seconds, notices = time.perf_counter() - start, tuple(stop_notices(runs))
    return replace(record(outcomes), effects=tuple(effects), seconds=seconds, run_notices=notices)


def _task(question: Question, space: Space, models: tuple[int, int], effort: Effort, number: int) -> Task:
    null, alternative = (space.terms(model) for model in sorted(models))
    settings = question.settings
    pair = functools.partial(pair_of, question.study, null, alternative, settings.link, settings.training)
    return Task(pair, effort, seed_at(settings.seed, number, models[0]))


def _run_draws(outcomes: Mapping[int, Outcome], reference: int) -> dict[int, Floats]:
    """Each model's posterior draws. The reference is in every pair, and takes those of the fullest run."""
    found: dict[int, Floats] = {}
    for model, outcome in outcomes.items():
        if outcome.usable and (posterior := outcome.usable.posterior):
            sides = posterior.null, posterior.alternative
            found[model], other = sides if reference else sides[::-1]
            found[reference] = max(found.get(reference, other), other, key=len)
    return found
