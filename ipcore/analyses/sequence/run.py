"""The test at each look, and how often such looks mislead."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ipcore.analyses.batch import Outcome, run_batch, run_calls, seed_at, stop_notices
from ipcore.analyses.part import Part
from ipcore.analyses.record import Record
from ipcore.analyses.sequence.looks import Schedule
from ipcore.analyses.sequence.misleading import Misleading, simulate
from ipcore.arrays import Ints
from ipcore.options import STUDY_PRECISION
from ipcore.runs import Run

_BUDGET = 0.15  # of a plain test's, for each look before the last, unless she names a precision
_LAST_WEIGHT = 3  # the last look's share of the progress bar, in earlier looks


@dataclass(frozen=True, eq=False)
class Accumulation(Record):
    order: str
    most: int  # looks that were asked for
    steps: tuple[Part, ...]  # each named by the last value of `order` that it includes
    misleading: Misleading | None  # None if no subject or every subject had the event


def run_sequence(asked: Schedule, executor: Executor | None = None) -> Run[Accumulation]:
    start, question = time.perf_counter(), asked.question.seeded()
    study, settings, looks = question.study, question.settings, asked.looks
    calls = [partial(look.fitted, settings) for look in looks]
    fitted = yield from run_calls(calls, executor, "Fitting the classical models", (0, 0.05))

    misleading, risk = None, float(study.events.sum() / study.totals.sum())
    if 0 < risk < 1:
        call = partial(
            simulate, _group_sizes(asked), risk, settings.training, seed_at(settings.seed, len(looks))
        )
        (misleading,) = yield from run_calls(
            [call], executor, "Simulating studies with no effect", (0.05, 0.15)
        )

    earlier = settings.effort(draws=0)
    if settings.precision is None:
        earlier = replace(earlier, precision=STUDY_PRECISION, budget=_BUDGET)
    # The last look is the plain test. It is the longest run, and the one to keep, so it starts first.
    places = [at for at in range(-1, len(looks) - 1) if fitted[at].status != "untestable"]
    tasks = [replace(looks[-1].task(settings, settings.effort()), weight=_LAST_WEIGHT)]
    tasks += [looks[at].task(settings, earlier) for at in places[1:]]

    def found(outcomes: Sequence[Outcome]) -> Accumulation:
        steps = list(fitted)
        for at, outcome in zip(places, outcomes, strict=True):
            steps[at] = looks[at].answered(fitted[at], outcome)
        notices = (*asked.notices, *stop_notices(outcomes))
        seconds = time.perf_counter() - start
        return Accumulation(
            question, asked.order, asked.most, tuple(steps), misleading, seconds=seconds, run_notices=notices
        )

    return found((yield from run_batch(tasks, executor, "Testing each look", (0.15, 1), so_far=found)))


def _group_sizes(asked: Schedule) -> Ints:
    """The exposed and the unexposed at each look that has both; two halves if the exposure is not binary."""
    study = asked.question.study
    exposure = study.covariate(study.test[0][0])
    totals = np.array([look.totals.sum() for look in asked.looks])
    first = totals // 2
    if study.test == ((exposure.name,),) and len(np.unique(exposure.values)) == 2:
        first = np.array(
            [look.totals[exposure.values == exposure.values.max()].sum() for look in asked.looks]
        )
    sizes = np.column_stack([first, totals - first])
    return sizes[sizes.all(axis=1)]
