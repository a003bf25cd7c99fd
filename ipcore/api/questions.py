"""The public functions `ipcore.priors`, `ipcore.subgroups` and `ipcore.sequence`."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.priors import OtherPriors, run_priors
from ipcore.analyses.sequence import DEFAULT_LOOKS, Accumulation, run_sequence, schedule
from ipcore.analyses.subgroups import Subgroups, run_subgroups, split
from ipcore.api.analyze import Names
from ipcore.api.presentable import Presentable
from ipcore.api.validation import Source, Watcher, drive, prepare, prepare_with_dataset
from ipcore.choices.values import as_list, as_names, real_number
from ipcore.views.priors import VIEW as PRIORS
from ipcore.views.sequence import VIEW as SEQUENCE
from ipcore.views.subgroups import VIEW as SUBGROUPS


def priors(
    data: Source,
    /,
    *,
    test: Names,
    limits: Sequence[float] | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable[OtherPriors]:
    """What would other priors say?

    Sets the integral priors' answer beside that of the intrinsic probit priors (León-Novelo, Moreno and
    Casella, 2012), and beside those of normal priors of any width on the tested log ratios.

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`.
    limits : pair of float, optional
        The range in which you were 95% sure that the ratio lay, if there is an effect, before the data.

    Returns
    -------
    Presentable
        With `integral`, `intrinsic_probit`, `own_prior` and `normal_priors`. Each has a `log_bayes_factor`
        and its error, or is None or empty where a flat prior gives no answer.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"exposed": [1, 0], "cases": [8, 4], "total": [20, 25]})
    >>> found = ipcore.priors(table, events="cases", total="total", test="exposed", limits=(0.25, 4), seed=1)
    >>> round(found.own_prior["posterior_probability"], 1)
    0.6
    """
    given = () if limits is None else tuple(real_number("limit", limit) for limit in as_list(limits))
    run = run_priors(prepare(data, "priors", test=test, **options), given, executor)
    return Presentable(drive(run, progress), PRIORS)


def subgroups(
    data: Source,
    /,
    *,
    test: Names,
    by: Names,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable[Subgroups]:
    """Does the effect differ between groups, and what is it in each?

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`.
    by : str or list of str
        The columns that form the groups, each in turn. Each uses the subjects who have a value in it.

    Returns
    -------
    Presentable
        With `overall`, the classical result in all subjects, and `by`. That has for each `column` its
        `interaction`, which has the keys of a test and answers the question; its `groups`, each with its
        `subjects`, `arms`, Bayes factor and `effects`; and for two binary exposures `joint`, which has the
        ratios to one common reference and the relative excess risk due to interaction, `reri`. With one
        column, `interaction`, `groups` and `joint` are also attributes of the result itself.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"smokes": [0, 1, 0, 1], "sex": list("FFMM"), "ill": [2, 4, 3, 9], "n": 20})
    >>> found = ipcore.subgroups(table, events="ill", total="n", test="smokes", by="sex", seed=1)
    >>> round(found.interaction["p_value_lrt"], 2), [group["subjects"] for group in found.groups]
    (0.55, [40, 40])
    """
    question, dataset = prepare_with_dataset(data, "subgroups", *as_names(by), test=test, **options)
    run = run_subgroups(question, split(question, dataset.table, as_names(by)), executor)
    return Presentable(drive(run, progress), SUBGROUPS)


def sequence(
    data: Source,
    /,
    *,
    test: Names,
    order: str,
    looks: int = DEFAULT_LOOKS,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable[Accumulation]:
    """How did the evidence grow as the data came in?

    Repeats the test on the data up to each date, year or trial. The last step is the plain test.

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`.
    order : str
        A column of numbers, dates or names. Subjects who share a value enter together, and those without
        one enter at the last step.
    looks : int, default 20
        The most steps. Where `order` has more values, the steps add about equal numbers of subjects.

    Returns
    -------
    Presentable
        With `steps`, each with `up_to`, `subjects` and the keys of its Bayes factor; and `misleading`, how
        often such looks reach a given Bayes factor in simulated studies with no effect.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"year": [2020, 2020, 2021, 2021], "arm": [0, 1] * 2, "ill": [9, 4, 11, 3]})
    >>> found = ipcore.sequence(table.assign(n=40), events="ill", total="n", test="arm", order="year", seed=1)
    >>> [(step["up_to"], step["subjects"]) for step in found.steps]
    [('2020', 80), ('2021', 160)]
    """
    question, dataset = prepare_with_dataset(data, "sequence", str(order), test=test, **options)
    run = run_sequence(schedule(question, dataset, str(order), looks), executor)
    return Presentable(drive(run, progress), SEQUENCE)
