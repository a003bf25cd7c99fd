"""Independent repeats of each estimator at each length, beside one accurate run."""

import functools
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from ipcore.analyses.batch import Outcome, Task, seed_at, weigh_all
from ipcore.analyses.settings import whole_number
from ipcore.analyses.stability.result import Stability
from ipcore.analyses.stability.rows import Row, row_of
from ipcore.analyses.stability.scale import LogScale, ProbabilityScale, Scale
from ipcore.analyses.test import tested_pair
from ipcore.api.validation import Question
from ipcore.errors import InputError
from ipcore.options import MAX_LENGTHS, MAX_REPEATS, METHODS, Effort
from ipcore.runs import Progress, Run
from ipcore.views.stability.figures import spread_chart

_ACCURATE = 0.003  # the error asked of the accurate value, unless the wanted precision is finer


def run_stability(
    asked: Question,
    methods: Sequence[str],
    lengths: Sequence[float],
    repeats: float,
    executor: Executor | None = None,
) -> Run[Stability]:
    """The precision in the settings is the one that the advice aims at."""
    methods = list(dict.fromkeys(methods))
    sizes = sorted({whole_number("chain length", length) for length in lengths})
    count = whole_number("number of repeats", repeats)
    check_plan(methods, sizes, count)
    yield Progress(0.0, "Starting")
    start, settings = time.perf_counter(), asked.settings
    pair = functools.partial(tested_pair, asked.study, settings.link, settings.training)
    pair()  # a fault in the question is raised here, and not once for each run

    places = {(method, size): _places(method, size, count) for method in methods for size in sizes}
    tasks = {  # a repeat of each in turn, so that all the rows fill together
        place: Task(pair, Effort(method, size, draws=0), seed_at(settings.seed, *place), size + 2000)
        for turn in zip(*places.values(), strict=True)
        for (method, size), place in zip(places, turn, strict=True)
    }
    effort = settings.effort(
        method="auto", length=None, precision=min(settings.precision, _ACCURATE), draws=0
    )
    reference = Task(pair, effort, seed_at(settings.seed), weight=sum(t.weight for t in tasks.values()) / 5)

    def result(done: Sequence[Outcome]) -> Stability:
        accurate, outcomes = done[0], dict(zip(tasks, done[1:], strict=True))
        groups = {row: [outcomes[place] for place in group] for row, group in places.items()}

        def rows(scale: Scale) -> tuple[Row, ...]:
            return tuple(filter(None, (row_of(*row, groups[row], accurate.usable, scale) for row in groups)))

        refusals = _refusals(groups)
        both = rows(ProbabilityScale(settings.prior_probability)), rows(LogScale())
        return Stability(asked, *both, accurate, count, refusals, seconds=time.perf_counter() - start)

    stage, everything = "Repeating the run", [reference, *tasks.values()]
    batch = weigh_all(everything, executor, stage, sketch=lambda done: spread_chart(result(done)))
    found = result((yield from batch))
    if not found.rows:
        raise InputError(
            found.refusals[0] if found.refusals else "No run gave an estimate. Try longer chains."
        )
    return found


def check_plan(methods: Sequence[str], lengths: Sequence[int], repeats: int) -> None:
    if not methods:
        raise InputError(f"No estimator was chosen. Choose one or more of: {', '.join(METHODS)}.")
    if not 1 <= len(lengths) <= MAX_LENGTHS:
        raise InputError(f"{len(lengths):,} chain lengths were given. Give from 1 to {MAX_LENGTHS}.")
    if not 2 <= repeats <= MAX_REPEATS:
        raise InputError(f"The number of repeats is {repeats:,}. Choose one from 2 to {MAX_REPEATS:,}.")
    for method in methods:
        for length in lengths:
            Effort(method, length)


def _places(method: str, length: int, repeats: int) -> list[tuple[int, ...]]:
    """Where each repeat's seed comes from. Schwarz's value is not random, so one run serves for all."""
    number = METHODS.index(method)
    return [(number,) if method == "schwarz" else (number, length, repeat) for repeat in range(repeats)]


def _refusals(groups: Mapping[tuple[str, int], Sequence[Outcome]]) -> tuple[str, ...]:
    counts = Counter(
        (method, run.refusal) for (method, _), runs in groups.items() for run in runs if run.refusal
    )
    return tuple(
        f"{n:,} of the {method} runs could not be made. {why}" for (method, why), n in counts.items()
    )
