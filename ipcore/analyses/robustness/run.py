"""One test under every link and every training rule."""

import functools
import itertools
import time
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ipcore.analyses.batch import Outcome, Task, more_work, seed_at, weigh_all
from ipcore.analyses.robustness.cells import Cell
from ipcore.analyses.robustness.result import Robustness
from ipcore.analyses.test import tested_pair
from ipcore.api.validation import Question
from ipcore.design.study import Study
from ipcore.options import LINKS, STUDY_PRECISION, TRAINING_RULES
from ipcore.runs import Progress, Run
from ipcore.views.robustness.figures import robustness_chart

_BUDGET = 0.25  # of a cell at the usual precision


def run_robustness(asked: Question, executor: Executor | None = None) -> Run[Robustness]:
    yield Progress(0.0, "Starting")
    start, study, settings = time.perf_counter(), asked.study, asked.settings
    twins = _twins(study)
    budget = _BUDGET * more_work(STUDY_PRECISION, settings.precision)
    tasks = {
        (link, rule): Task(
            functools.partial(tested_pair, study, link, rule),
            settings.effort(budget=budget, draws=0),
            seed_at(settings.seed, LINKS.index(link), TRAINING_RULES.index(rule)),
        )
        for rule in dict.fromkeys(twins.values())
        for link in reversed(LINKS)  # the log link is the slowest, so it starts first
    }

    def result(done: Sequence[Outcome]) -> Robustness:
        outcomes = dict(zip(tasks, done, strict=True))
        cells = tuple(
            Cell(link, rule, outcomes[link, twins[rule]], None if twins[rule] == rule else twins[rule])
            for link, rule in itertools.product(LINKS, TRAINING_RULES)
        )
        return Robustness(asked, cells, seconds=time.perf_counter() - start)

    stage = "Trying each link and training rule"
    batch = weigh_all([*tasks.values()], executor, stage, sketch=lambda done: robustness_chart(result(done)))
    return result((yield from batch))


def _twins(study: Study) -> dict[str, str]:
    """For each rule, the first that gives the same training samples in both models."""
    sizes = {
        rule: [model.repeats for model in tested_pair(study, "logit", rule).models] for rule in TRAINING_RULES
    }
    return {rule: next(twin for twin in sizes if np.array_equal(sizes[twin], sizes[rule])) for rule in sizes}
