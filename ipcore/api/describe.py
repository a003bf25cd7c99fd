"""`ipcore.describe`."""

from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.description import Contents, Description, run_description
from ipcore.api.analyze import Names
from ipcore.api.presentable import Presentable
from ipcore.api.validation import Source, Watcher, drive, explaining, read_setup
from ipcore.choices.values import texts
from ipcore.views.description import VIEW


def describe(
    data: Source,
    /,
    *,
    by: str | None = None,
    columns: Names = (),
    mean: Names = (),
    median: Names = (),
    p_values: bool = False,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Presentable[Description]:
    """Make Table 1: the characteristics of the subjects, overall and by group.

    Parameters
    ----------
    data, executor, progress, **options
        As for `analyze`, but no outcome is needed. With one, only the subjects of that model are described.
        The work is light, so none of it is handed to the executor.
    by : str, optional
        The column that forms the groups: by default the exposure, and "" for none. In a table of counts,
        the column of events divides the subjects into those with and without the event.
    columns : str or list of str, optional
        By default all but the outcome, counts, identifiers, dates and free text.
    mean, median : str or list of str, optional
        Columns to show by their mean and SD, or by their median and quartiles. Any other measurement gets
        its median if its absolute skewness is above 1.
    p_values : bool, default False
        Whether to test each difference between the groups.

    Returns
    -------
    Presentable
        With `columns`. Each has its `standardised_difference`, and summaries for its `groups` and `overall`:
        `subjects`, `missing`, and either `counts` or `mean`, `sd`, `median` and `quartiles`.

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"arm": list("aabb"), "bmi": [21.5, 24.5, 26.0, 29.0], "n": [1, 2, 2, 1]})
    >>> found = ipcore.describe(table, by="arm", weight="n")
    >>> [(group.level, group.subjects, group.mean) for group in found.columns[0].groups]
    [('a', 3, 23.5), ('b', 3, 27.0)]
    """
    contents = Contents(
        None if by is None else str(by),
        texts("columns", () if columns is None else columns),
        texts("mean", () if mean is None else mean),
        texts("median", () if median is None else median),
        bool(p_values),
    )
    setup = read_setup(data, **options)
    with explaining():
        return Presentable(drive(run_description(setup, contents), progress), VIEW)
