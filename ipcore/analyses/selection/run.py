"""Running a variable selection, in which every model is compared with one reference model.

A cheap screen predicts each model's probability. The likeliest models then get short runs, and later rounds
give longer runs to the models whose errors matter most. These choices depend on estimates and budgets of
work, never on the clock, so a seed repeats them.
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
    ModelEstimates,
    Selection,
    averaged_effects,
    estimate_models,
    inclusions,
    ranked_models,
    share_without_run,
)
from ipcore.analyses.selection.space import Space, screen
from ipcore.analyses.settings import Settings
from ipcore.choices.effort import ENCOMPASSING, MODEL_PRIORS, STUDY_PRECISION, Effort
from ipcore.choices.values import check_choice
from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run
from ipcore.evidence.record import Verdict

ALL_RUN = 64  # with no more models than this, each gets a run and so a Bayes factor
FIRST_RUNS = 24  # otherwise this many of the screen's best models are run, enough to calibrate it
ROUNDS = 3  # the most rounds after the first; their total budgets are 1, 2 and 4
# The probability to leave without runs; a margin allows for later changes.
_LEFT_OVER = 0.9 * MOST_WITHOUT_RUN
_FIRST_BUDGET = 2.0  # of the whole first round, in budgets of an ordinary test
_LEAST_BUDGET, _MOST_BUDGET = 0.015, 0.5  # of one run; the upper limit applies only in the first round
_WIDEST_ERROR = 0.3  # the error allowed in the log Bayes factor of a model that matters little
_FEWEST_DRAWS = 500

_PROGRESS_MARKS = (0.03, 0.55, 0.9, 0.97, 1.0)  # the progress after the screen and after each round


def _draws_to_keep(probability: float) -> int:
    """Return how many posterior draws to keep of a model, so that the averages have a few thousand."""
    return int(np.clip(4000 * probability, _FEWEST_DRAWS, 4000))


def first_round(
    estimates: ModelEstimates, space: Space, reference: int, settings: Settings
) -> dict[int, Effort]:
    """Choose the first, short runs, and return the effort for each chosen model.

    They are the likeliest models by the screen; the smallest model, over which Bayes factors are reported;
    and the best models with and without each candidate, from which the screen learns that candidate's
    penalty.
    """
    probabilities = estimates.ranking.probabilities
    best = np.argsort(-probabilities, kind="stable")
    first = best if len(space) <= ALL_RUN else best[:FIRST_RUNS]
    others = best[best != reference]
    contrasts = others[[*space.members[others].argmax(axis=0), *space.members[others].argmin(axis=0)]]
    models = [
        model for model in dict.fromkeys([0, *first.tolist(), *contrasts.tolist()]) if model != reference
    ]
    error = min(1.5 * (settings.precision or STUDY_PRECISION) * math.sqrt(len(models)), _WIDEST_ERROR)
    budget = float(np.clip(_FIRST_BUDGET / len(models), _LEAST_BUDGET, _MOST_BUDGET))
    return {
        model: aimed_at_log(settings, error, budget, _draws_to_keep(probabilities[model])) for model in models
    }


def next_round(
    estimates: ModelEstimates,
    space: Space,
    settings: Settings,
    number: int,
    spent: Mapping[int, Effort],
    outcomes: Mapping[int, Outcome],
) -> dict[int, Effort]:
    """Choose the runs of round `number` (1, 2, ...), and return the effort for each chosen model.

    An error e in a model's log Bayes factor moves an inclusion probability by at most w e. Here the influence
    w is the model's probability times the largest |[term in model] − P(term included)| over the terms. A run
    costs about 1/e², so the cheapest way to reach the precision has e² ∝ 1/w, and the budget is shared in
    proportion to w. `spent` and `outcomes` hold each model's latest effort and result.
    """
    ranking, precision = estimates.ranking, settings.precision or STUDY_PRECISION
    distance = np.abs(space.members - ranking.probabilities @ space.members).max(axis=1)
    influence, errors = estimates.plausible_probabilities * distance + 1e-300, estimates.errors
    total = influence[errors > 0].sum()
    wanted = np.minimum(0.8 * precision / np.sqrt(influence * total + 1e-300), _WIDEST_ERROR)
    settled = ranking.errors(space.members.astype(float)).max() <= precision
    due = _needing_a_run(estimates, _LEFT_OVER if settled else min(10 * precision, _LEFT_OVER) / number)
    if not settled:
        due |= estimates.known & (errors > 1.2 * wanted) & (influence * errors > precision / 5 / number**2)
    shares = np.where(due, influence, 0) / max(influence[due].sum(), 1e-300)
    if not estimates.known[0] or errors[0] > 0.1:  # every Bayes factor is reported over the smallest model
        due[0], wanted[0], shares[0] = True, min(wanted[0], 0.05), max(shares[0], 0.15)
    budgets = np.maximum(2 ** (number - 1) * more_work(STUDY_PRECISION, precision) * shares, _LEAST_BUDGET)
    plan = {}
    for model in sorted(np.flatnonzero(due).tolist(), key=lambda at: -shares[at]):
        budget = float(budgets[model])
        if model not in spent or _may_improve(outcomes[model], spent[model], budget):
            budget = max(budget, spent[model].budget) if model in spent else budget
            plan[model] = aimed_at_log(
                settings, wanted[model], budget, _draws_to_keep(ranking.probabilities[model])
            )
    return plan


def _needing_a_run(estimates: ModelEstimates, left_over: float) -> Mask:
    """Mark the models that have no usable run and need one.

    The least probable are left unmarked, as long as together they hold at most `left_over` of the
    probability.
    """
    order = np.argsort(estimates.plausible_probabilities, kind="stable")
    beneath = np.empty(len(order))
    shares = np.where(estimates.known, 0, estimates.ranking.simulations)[:, order]
    beneath[order] = np.quantile(np.cumsum(shares, axis=1), 0.975, axis=0)
    return (beneath > left_over) & ~estimates.known


def _may_improve(outcome: Outcome, spent: Effort, budget: float) -> bool:
    """Return whether running a model again with `budget` could improve on its last run.

    A run that used up its budget is worth repeating only with a clearly larger one.
    """
    if outcome.refusal or spent.length is not None:
        return False
    return outcome.verdict is Verdict.RELIABLE or budget > 1.5 * spent.budget


def _expected_seconds(space: Space, settings: Settings) -> float:
    """Return a rough forecast of the running time on this computer. It is used only in a message."""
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
    """Return the expected running time in words, such as "about a minute"."""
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


def run_selection(
    question: Question,
    encompassing: str = "above",
    model_prior: str = "uniform",
    executor: Executor | None = None,
) -> Run[Selection]:
    """Compute the probability of every model that the study's tested terms, the candidates, can form.

    `encompassing` chooses the reference: the full model ("above") or the smallest ("below"). The precision in
    the settings is the error allowed in each inclusion probability.
    """
    check_choice("encompassing", encompassing, ENCOMPASSING)
    check_choice("model prior", model_prior, MODEL_PRIORS)
    space, settings = Space.of(question.study), question.settings
    stage = f"Screening {len(space):,} models (expect {expected_wait(space, settings)} in all)"
    yield Progress(0.0, stage)
    start, prior = time.perf_counter(), space.prior(model_prior)
    reference = len(space) - 1 if encompassing == "above" else 0
    screened = yield from screen(space, settings, stage, _PROGRESS_MARKS[0])
    estimate = functools.partial(
        estimate_models, reference=reference, screen=screened, prior=prior, seed=settings.seed
    )
    outcomes: dict[int, Outcome] = {}
    efforts: dict[int, Effort] = {}
    spent: dict[int, Effort] = {}
    runs: list[Outcome] = []

    def merged(done: Sequence[Outcome]) -> dict[int, Outcome]:
        """Return each model's latest outcome, including this round's.

        A finished run always replaces an earlier one, since choosing the better of two would bias the result.
        """
        ended = {model: o for model, o in zip(efforts, done, strict=True) if not o.stopped}
        return {model: o for model, o in zip(efforts, done, strict=True) if o.usable} | outcomes | ended

    def record(found: Mapping[int, Outcome]) -> Selection:
        known = estimate(found)
        models, terms = ranked_models(space, known, prior, found), inclusions(space, known, prior)
        return Selection(question, models, terms, (), share_without_run(known), encompassing, model_prior)

    def enough(done: Sequence[Outcome]) -> bool:
        """Return whether there is a usable run for each regression coefficient of the screen."""
        return sum(o.usable is not None for o in merged(done).values()) >= len(space.study.test) + 2

    for number in range(1 + ROUNDS):
        if number == 0:
            efforts = first_round(estimate({}), space, reference, settings)
            stage = "Running the likeliest models"
        else:
            efforts = next_round(estimate(outcomes), space, settings, number, spent, outcomes)
            stage = f"Running the models that still matter, round {number}"
        tasks = [_task(question, space, (model, reference), efforts[model], number) for model in efforts]
        span = _PROGRESS_MARKS[number], _PROGRESS_MARKS[number + 1]
        done = yield from run_batch(tasks, executor, stage, span, lambda done: record(merged(done)), enough)
        outcomes, spent, runs = merged(done), spent | efforts, runs + done
        if stop_notices(done):
            break

    if all(outcome.refusal for outcome in runs):
        raise InputError(runs[0].refusal)
    effects = averaged_effects(
        space, estimate(outcomes).ranking.probabilities, _posterior_draws(outcomes, reference)
    )
    seconds, notices = time.perf_counter() - start, tuple(stop_notices(runs))
    return replace(record(outcomes), effects=tuple(effects), seconds=seconds, run_notices=notices)


def _task(question: Question, space: Space, models: tuple[int, int], effort: Effort, number: int) -> Task:
    """Return the run of `models`, a model and the reference, in round `number`. The smaller of them is H0."""
    null, alternative = (space.terms(model) for model in sorted(models))
    settings = question.settings
    pair = functools.partial(pair_of, question.study, null, alternative, settings.link, settings.training)
    return Task(pair, effort, seed_at(settings.seed, number, models[0]))


def _posterior_draws(outcomes: Mapping[int, Outcome], reference: int) -> dict[int, Floats]:
    """Return each model's posterior draws × coefficients.

    The reference model is in every run, and takes its draws from the run that has the most.
    """
    found: dict[int, Floats] = {}
    for model, outcome in outcomes.items():
        if outcome.usable and (posterior := outcome.usable.posterior):
            sides = posterior.null, posterior.alternative
            found[model], other = sides if reference else sides[::-1]
            found[reference] = max(found.get(reference, other), other, key=len)
    return found
