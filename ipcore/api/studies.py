"""`ipcore.stability`, `ipcore.robustness`, `ipcore.select` and `ipcore.links`.

Each takes a table and the keywords of `ipcore.analyze`, with `executor` and `progress`. Whole runs go to
the executor, and a seed gives the same numbers whatever it is.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.links.ranking import LinkRanking
from ipcore.analyses.links.run import run_links
from ipcore.analyses.links.versus import LinkTest
from ipcore.analyses.robustness.result import Robustness
from ipcore.analyses.robustness.run import run_robustness
from ipcore.analyses.selection.result import Selection
from ipcore.analyses.selection.run import run_selection
from ipcore.analyses.stability.result import Stability
from ipcore.analyses.stability.run import run_stability
from ipcore.api.analyze import Names
from ipcore.api.validation import Source, Watcher, as_list, as_names, drive, prepare
from ipcore.errors import InputError
from ipcore.options import DEFAULT_LENGTHS, DEFAULT_REPEATS, STUDY_PRECISION


def stability(
    data: Source,
    /,
    *,
    test: Names,
    method: Names = "rao-blackwell",
    lengths: int | Sequence[int] = DEFAULT_LENGTHS,
    repeats: int = DEFAULT_REPEATS,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Stability:
    """How does the length of the chain affect P(H1 | data)?

    Runs each `method` `repeats` times at each of the `lengths`, sets the mean and SD beside an accurate
    value, and advises on the length that an error of `precision` (0.005) needs. `options` are those of
    `ipcore.analyze`. For a Dask cluster, pass `executor=client.get_executor()`.
    """
    _refuse(options, "stability", "length")
    asked = prepare(data, test=test, **options)
    return drive(run_stability(asked, as_names(method), as_list(lengths), repeats, executor), progress)


def robustness(
    data: Source,
    /,
    *,
    test: Names,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Robustness:
    """Does the conclusion depend on the link, the training rule or the prior probability?

    Repeats the test under five links and three rules, each to an error of `precision` (0.01). `options`
    are those of `ipcore.analyze`; its `link` and `training` mark your own choice among the fifteen.
    """
    return drive(run_robustness(prepare(data, test=test, **_with_precision(options)), executor), progress)


def select(
    data: Source,
    /,
    *,
    candidates: Names,
    encompassing: str = "above",
    model_prior: str = "uniform",
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Selection:
    """Which of the `candidates` matter, with the `adjust` terms always in?

        P(model | data) ∝ P(model) BF(model over the reference)

    The reference is the full model (`encompassing="above"`) or the smallest (`"below"`), and P(model) is
    `"uniform"` or `"beta-binomial"`. The work goes on until the error of each inclusion probability is below
    `precision` (0.01). `options` are those of `ipcore.analyze`.
    """
    _refuse(options, "select", "test", "prior_probability")
    for name in set(as_names(candidates)) & set(as_names(options.get("adjust") or ())):
        raise InputError(f"{name!r} is both a candidate and adjusted for. Keep it in one place.")
    asked = prepare(data, test=candidates, **_with_precision(options))
    return drive(run_selection(asked, encompassing, model_prior, executor), progress)


def links(
    data: Source,
    /,
    *,
    versus: str | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> LinkRanking | LinkTest:
    """Which link fits the model that has the `adjust` terms?

    With `versus`, gives the Bayes factor of `link` over it. Without, ranks all five links, each compared
    with `link` (logit). `options` are those of `ipcore.analyze`.
    """
    _refuse(options, "links", "test")
    return drive(run_links(prepare(data, **options), versus, executor), progress)


def _refuse(options: dict[str, Any], function: str, *names: str) -> None:
    for name in options.keys() & names:
        raise TypeError(f"ipcore.{function} has no argument {name!r}.")


def _with_precision(options: dict[str, Any]) -> dict[str, Any]:
    given = options.get("precision") is not None or options.get("length") is not None
    return options if given else options | {"precision": STUDY_PRECISION}
