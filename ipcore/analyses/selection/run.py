"""Every model against one reference: a screen, short runs, then longer ones where the probability is."""

import functools
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from ipcore.analyses.batch import Outcome, Task, run_batch, seed_at, stop_notices
from ipcore.analyses.models import pair_of
from ipcore.analyses.question import Question
from ipcore.analyses.selection import plan
from ipcore.analyses.selection.effects import averaged_effects
from ipcore.analyses.selection.models import inclusions, ranked_models, share_without_run
from ipcore.analyses.selection.record import Selection
from ipcore.analyses.selection.screen import screen
from ipcore.analyses.selection.space import Space
from ipcore.analyses.selection.tally import tally
from ipcore.analyses.settings import check_choice
from ipcore.arrays import Floats
from ipcore.errors import InputError
from ipcore.options import ENCOMPASSING, MODEL_PRIORS, Effort
from ipcore.runs import Progress, Run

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
    stage = f"Screening {len(space):,} models (expect {plan.expected_wait(space, settings)} in all)"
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

    for number in range(1 + plan.ROUNDS):
        if number == 0:
            efforts, stage = (
                plan.first_round(count({}), space, reference, settings),
                "Running the likeliest models",
            )
        else:
            efforts = plan.next_round(count(outcomes), space, settings, number, spent, outcomes)
            stage = f"Running the models that still matter, round {number}"
        tasks = [_task(question, space, (model, reference), efforts[model], number) for model in efforts]
        span = _MARKS[number], _MARKS[number + 1]
        done = yield from run_batch(tasks, executor, stage, span, lambda done: record(merged(done)), enough)
        outcomes, spent, runs = merged(done), spent | efforts, runs + done
        if stop_notices(done):
            break

    if all(outcome.refusal for outcome in runs):
        raise InputError(runs[0].refusal)
    effects = averaged_effects(space, count(outcomes).ranking.probabilities, _draws(outcomes, reference))
    seconds, notices = time.perf_counter() - start, tuple(stop_notices(runs))
    return replace(record(outcomes), effects=tuple(effects), seconds=seconds, run_notices=notices)


def _task(question: Question, space: Space, models: tuple[int, int], effort: Effort, number: int) -> Task:
    null, alternative = (space.terms(model) for model in sorted(models))
    settings = question.settings
    pair = functools.partial(pair_of, question.study, null, alternative, settings.link, settings.training)
    return Task(pair, effort, seed_at(settings.seed, number, models[0]))


def _draws(outcomes: Mapping[int, Outcome], reference: int) -> dict[int, Floats]:
    """Each model's posterior draws. The reference is in every pair, and takes those of the fullest run."""
    found: dict[int, Floats] = {}
    for model, outcome in outcomes.items():
        if outcome.usable and (posterior := outcome.usable.posterior):
            sides = posterior.null, posterior.alternative
            found[model], other = sides if reference else sides[::-1]
            found[reference] = max(found.get(reference, other), other, key=len)
    return found
