"""Independent runs of each estimator at each length, beside one accurate run."""

import functools
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from ipcore.analyses.batch import Outcome, Task, run_batch, seed_at, stop_notices
from ipcore.analyses.models import tested_pair
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings, whole_number
from ipcore.analyses.stability.record import Stability
from ipcore.analyses.stability.rows import Row, Scale, row_of
from ipcore.errors import InputError
from ipcore.estimators import ESTIMATORS, METHODS
from ipcore.notices import Notice
from ipcore.options import MAX_LENGTHS, MAX_REPEATS, Effort
from ipcore.runs import Progress, Run

_ACCURATE = 0.003  # the error asked of the accurate value, unless the wanted precision is finer
_LOOKS = 4  # of each run at the greatest length, whose running estimates are drawn
_SETTING_UP = 50_000  # transitions that take as long as the start of a run, for the progress bar
_ACCURATE_RUN = 500_000  # and as the accurate run


def run_stability(
    question: Question,
    methods: Sequence[str],
    lengths: Sequence[float],
    repeats: float,
    executor: Executor | None = None,
) -> Run[Stability]:
    """The precision in the settings is the one that the advice aims at."""
    names = tuple(dict.fromkeys(methods))
    sizes = tuple(sorted({whole_number("chain length", length) for length in lengths}))
    count = whole_number("number of runs", repeats)
    check_plan(names, sizes, count)
    yield Progress(0.0, "Starting")
    start, settings = time.perf_counter(), question.settings
    pair = functools.partial(tested_pair, question.study, settings.link, settings.training)
    pair()  # a fault in the question is raised here, and not once for each run

    places = {(method, size): _places(method, size, count) for method in names for size in sizes}
    tasks = {  # a run of each in turn, so that all the rows fill together
        place: Task(
            pair,
            Effort(method, size, draws=0, looks=_LOOKS if size == sizes[-1] else 1),
            seed_at(settings.seed, *place),
            size + _SETTING_UP,
        )
        for turn in zip(*places.values(), strict=True)
        for (method, size), place in zip(places, turn, strict=True)
    }
    precision = min(settings.precision or _ACCURATE, _ACCURATE)
    effort = settings.effort(method=Settings.method, length=None, precision=precision, draws=0)
    reference = Task(pair, effort, seed_at(settings.seed), _ACCURATE_RUN)

    def record(done: Sequence[Outcome]) -> Stability:
        accurate, outcomes = done[0], dict(zip(tasks, done[1:], strict=True))
        groups = {row: [outcomes[place] for place in group] for row, group in places.items()}

        def rows(scale: Scale) -> tuple[Row, ...]:
            return tuple(filter(None, (row_of(*row, groups[row], accurate.usable, scale) for row in groups)))

        both = rows(Scale(settings.prior_probability)), rows(Scale(None))
        seconds, notices = time.perf_counter() - start, (*stop_notices(done), *_refusals(groups))
        return Stability(question, names, sizes, count, *both, accurate, seconds=seconds, run_notices=notices)

    def two_of_each(done: Sequence[Outcome]) -> bool:
        return not any(outcome.stopped for outcome in done[1 : 1 + 2 * len(places)])

    everything = [reference, *tasks.values()]
    done = yield from run_batch(everything, executor, "Running the chains", so_far=record, enough=two_of_each)
    if not (found := record(done)).rows:
        refusals = (outcome.refusal for outcome in done[1:] if outcome.refusal)
        raise InputError(next(refusals, "No run gave an estimate. Try longer chains."))
    return found


def check_plan(methods: Sequence[str], lengths: Sequence[int], repeats: int) -> None:
    if not methods:
        raise InputError(f"No estimator was chosen. Choose one or more of: {', '.join(METHODS)}.")
    if not 1 <= len(lengths) <= MAX_LENGTHS:
        raise InputError(f"{len(lengths):,} chain lengths were given. Give from 1 to {MAX_LENGTHS}.")
    if not 2 <= repeats <= MAX_REPEATS:
        raise InputError(
            f"The number of runs at each length (--repeats) is {repeats:,}. "
            f"Choose one from 2 to {MAX_REPEATS:,}."
        )
    for method in methods:
        for length in lengths:
            Effort(method, length)


def _places(method: str, length: int, repeats: int) -> list[tuple[int, ...]]:
    """Where each run's seed comes from. If the estimator simulates nothing, one run serves for all."""
    number = METHODS.index(method)
    return [(number, length, at) if ESTIMATORS[method].simulates else (number,) for at in range(repeats)]


def _refusals(groups: Mapping[tuple[str, int], Sequence[Outcome]]) -> list[Notice]:
    counts = Counter((method, run.refusal) for (method, _), runs in groups.items() for run in runs)
    return [
        Notice("runs_refused", {"count": count, "method": method, "refusal": refusal})
        for (method, refusal), count in counts.items()
        if refusal
    ]
