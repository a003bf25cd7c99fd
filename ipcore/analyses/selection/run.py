"""Every model against one reference: a screen, short runs, then longer ones where the probability is."""

import functools
import time
from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np

from ipcore.analyses.batch import Outcome, Task, seed_at, weigh_all
from ipcore.analyses.selection import plan
from ipcore.analyses.selection.effects import averaged_effects
from ipcore.analyses.selection.models import inclusions, ranked_models, unweighed
from ipcore.analyses.selection.result import Selection
from ipcore.analyses.selection.screen import screen
from ipcore.analyses.selection.space import Space
from ipcore.analyses.selection.tally import tally
from ipcore.analyses.settings import check_choice
from ipcore.analyses.test import pair_of
from ipcore.api.validation import Question
from ipcore.arrays import Floats
from ipcore.errors import InputError
from ipcore.options import ENCOMPASSING, MODEL_PRIORS, Effort
from ipcore.runs import Progress, Run
from ipcore.views import wording

_MARKS = (0.05, 0.6, 0.8, 0.92, 1.0)  # where the progress bar stands after the screen and each round


def run_selection(
    asked: Question,
    encompassing: str = "above",
    model_prior: str = "uniform",
    executor: Executor | None = None,
) -> Run[Selection]:
    """The candidates are the study's tested terms, and the precision is that of their inclusion."""
    check_choice("encompassing", encompassing, ENCOMPASSING)
    check_choice("model prior", model_prior, MODEL_PRIORS)
    space, settings = Space.of(asked.study), asked.settings
    wait = f"expect {plan.expected_wait(space, settings)} in all"
    stage = f"Screening {wording.count(len(space), 'model')} ({wait})"
    yield Progress(0.0, stage)
    start, prior = time.perf_counter(), space.prior(model_prior)
    reference = len(space) - 1 if encompassing == "above" else 0
    screened = yield from screen(space, settings.link, stage, _MARKS[0])

    outcomes: dict[int, Outcome] = {}
    spent: dict[int, Effort] = {}
    count = functools.partial(
        tally, outcomes, reference, screened, prior, np.random.default_rng(settings.seed)
    )
    known = count()
    for number in range(1 + plan.ROUNDS):
        if number == 0:
            efforts, stage = plan.first_round(known, reference, settings), f"Weighing the models ({wait})"
        else:
            efforts = plan.next_round(known, space, settings, number, spent, outcomes)
            stage = f"Refining the likely models, round {number}"
        if efforts:
            tasks = [_task(asked, space, (model, reference), efforts[model], number) for model in efforts]
            done = yield from weigh_all(tasks, executor, stage, (_MARKS[number], _MARKS[number + 1]))
            # A later run replaces an earlier one whatever it says, since choosing between them would bias it.
            outcomes.update(zip(efforts, done, strict=True))
            spent.update(efforts)
            known = count()

    if all(outcome.refusal for outcome in outcomes.values()):
        raise InputError(next(iter(outcomes.values())).refusal)
    return Selection(
        asked,
        models=ranked_models(space, known, prior, outcomes),
        terms=inclusions(space, known, prior),
        effects=tuple(averaged_effects(space, known.standing.probabilities, _draws(outcomes, reference))),
        unweighed=unweighed(known),
        encompassing=encompassing,
        model_prior=model_prior,
        seconds=time.perf_counter() - start,
    )


def _task(asked: Question, space: Space, models: tuple[int, int], effort: Effort, number: int) -> Task:
    null, alternative = (space.terms(model) for model in sorted(models))
    settings = asked.settings
    pair = functools.partial(pair_of, asked.study, null, alternative, settings.link, settings.training)
    return Task(pair, effort, seed_at(settings.seed, number, models[0]), effort.budget)


def _draws(outcomes: Mapping[int, Outcome], reference: int) -> dict[int, Floats]:
    """Each model's posterior draws. The reference is in every pair, and takes those of the fullest run."""
    found: dict[int, Floats] = {}
    for model, outcome in outcomes.items():
        if outcome.usable and (posterior := outcome.usable.posterior):
            sides = posterior.null, posterior.alternative
            found[model], other = sides if reference else sides[::-1]
            found[reference] = max(found.get(reference, other), other, key=len)
    return found
