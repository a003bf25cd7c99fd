"""`ipcore.stability`, `ipcore.robustness`, `ipcore.select` and `ipcore.links`.

Each takes a table and the keywords of `ipcore.analyze`, with `executor` and `progress`. The executor is
given whole runs, and a seed gives the same numbers with any executor.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.links import run_links
from ipcore.analyses.robustness import run_robustness
from ipcore.analyses.selection.run import run_selection
from ipcore.analyses.stability import run_stability
from ipcore.api.analyze import Names
from ipcore.api.presentable import Presentable
from ipcore.api.validation import Source, Watcher, drive, prepare
from ipcore.choices.effort import DEFAULT_LENGTHS, DEFAULT_REPEATS
from ipcore.choices.values import as_list, as_names
from ipcore.core.errors import InputError
from ipcore.views.links import VIEW as LINKS
from ipcore.views.robustness import VIEW as ROBUSTNESS
from ipcore.views.selection import VIEW as SELECTION
from ipcore.views.stability import VIEW as STABILITY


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
) -> Presentable:
    """Repeat a test at several chain lengths, to show how the length affects the estimate of P(H1 | data).

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`. The advice aims at an error of `precision` (0.005).
    method : str or list of str, default "rao-blackwell"
        The estimators.
    lengths : int or list of int
        The numbers of transitions.
    repeats : int, default 20
        The runs of each estimator at each length.

    Returns
    -------
    Presentable
        With `rows`, the mean and SD at each length; the `accurate` value; and `advice` on the length.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"smokes": [0, 1, 0, 1], "sex": list("FFMM"), "ill": [2, 9, 3, 11], "n": 20})
    >>> found = ipcore.stability(table, events="ill", total="n", test="smokes", adjust="sex", repeats=2)
    >>> [row.length for row in found.rows]
    [1000, 5000, 10000]
    """
    _refuse_keywords(options, "stability", "length")
    asked = prepare(data, "stability", test=test, **options)
    run = run_stability(asked, as_names(method), as_list(lengths), repeats, executor)
    return Presentable(drive(run, progress), STABILITY)


def robustness(
    data: Source,
    /,
    *,
    test: Names,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable:
    """Check whether a test's conclusion depends on the link, the training rule or the prior probability.

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`. Your own `link` and `training` are run exactly as `analyze` runs them. The other
        combinations run to an error of `precision` (0.01).

    Returns
    -------
    Presentable
        With `cells`, one for each link and rule; `holds`; and `intrinsic_probit`.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"smokes": [0, 1, 0, 1], "sex": list("FFMM"), "ill": [2, 9, 3, 11], "n": 20})
    >>> ipcore.robustness(table, events="ill", total="n", test="smokes", seed=1).holds
    True
    """
    run = run_robustness(prepare(data, "robustness", test=test, **options), executor)
    return Presentable(drive(run, progress), ROBUSTNESS)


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
) -> Presentable:
    """Find the probability that each of the `candidates` belongs in the model, with `adjust` always in.

    Parameters
    ----------
    data, executor, progress, **options
        As for `analyze`. Each inclusion probability is run to an error of `precision` (0.01).
    candidates : str or list of str
        The terms that may be in or out of the model.
    encompassing : {"above", "below"}
        Compare every model with the full one, or with the smallest.
    model_prior : {"uniform", "beta-binomial"}
        All models are equally probable before the data, or all numbers of candidates are.

    Returns
    -------
    Presentable
        With `inclusion`, `models` and `effects`.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"smokes": [0, 1, 0, 1], "sex": list("FFMM"), "ill": [2, 9, 3, 11], "n": 20})
    >>> found = ipcore.select(table, events="ill", total="n", candidates=["smokes", "sex"], seed=1)
    >>> found.inclusion["smokes"] > 0.9 > found.inclusion["sex"]
    True
    """
    _refuse_keywords(options, "select", "test", "prior_probability")
    for name in set(as_names(candidates)) & set(as_names(options.get("adjust") or ())):
        raise InputError(f"{name!r} is both a candidate and adjusted for. Keep it in one place.")
    asked = prepare(data, "select", test=candidates, **options)
    return Presentable(drive(run_selection(asked, encompassing, model_prior, executor), progress), SELECTION)


def links(
    data: Source,
    /,
    *,
    versus: str | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable:
    """Compare link functions by their Bayes factors, for the model that has the `adjust` terms.

    Parameters
    ----------
    data, executor, progress, **options
        As for `analyze`.
    versus : str, optional
        Give the Bayes factor of `link` over this one. Without it, all the links are ranked.

    Returns
    -------
    Presentable
        With `links`, from the most probable; or, with `versus`, the keys of a test.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"smokes": [0, 1, 0, 1], "sex": list("FFMM"), "ill": [2, 9, 3, 11], "n": 20})
    >>> found = ipcore.links(table, events="ill", total="n", adjust=["smokes", "sex"], versus="probit")
    >>> 0.3 < found.posterior_probability < 0.7
    True
    """
    _refuse_keywords(options, "links", "test")
    record = drive(run_links(prepare(data, "links", **options), versus, executor), progress)
    return Presentable(record, LINKS)


def _refuse_keywords(options: dict[str, Any], function: str, *names: str) -> None:
    """Raise `TypeError` if `options` has any of these keywords, which `function` does not take."""
    for name in options.keys() & names:
        raise TypeError(f"ipcore.{function} has no argument {name!r}.")
