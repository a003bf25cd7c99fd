"""`ipcore.compare`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from ipcore.analyses.comparison import Comparison, Layout, plan_comparison, run_comparison
from ipcore.analyses.test import run_with_sensitivity
from ipcore.api.analyze import Level, Names
from ipcore.api.presentable import Presentable
from ipcore.api.result import Result
from ipcore.api.unused import unused_options
from ipcore.api.validation import Source, Watcher, drive, explaining, read_setup
from ipcore.choices.values import as_list, real_number, text_by_column, texts, texts_or_pairs
from ipcore.core.errors import InputError
from ipcore.views.comparison.report import VIEW


@dataclass(frozen=True, eq=False, repr=False)
class TableOfTests(Presentable[Comparison]):
    """The result of `compare`."""

    def test(self, row: int, executor: Executor | None = None) -> Result:
        """Run one row, counted from 0, as a full test on the same subjects."""
        chosen = self.record.rows[row]
        if chosen.question is None:
            raise InputError(chosen.refusal)
        return Result(drive(run_with_sensitivity(chosen.question, executor)))


def compare(
    data: Source,
    /,
    *,
    test: Names = (),
    each: Names = (),
    outcome: Names = (),
    events: Names = (),
    event: Level | Sequence[str] | Mapping[str, Level] | None = None,
    model: Names | Mapping[str, Names] = (),
    limits: Sequence[float] | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> TableOfTests:
    """Make a table with a test for each outcome, each exposure and each adjustment set.

    Parameters
    ----------
    data, test, executor, progress, **options
        As for `analyze`. The terms of `adjust` are in every model.
    each : str or list of str
        Exposures to test one at a time.
    outcome, events : str or list of str
        The outcomes: columns with one value for each subject, or columns of counts.
    event : value, or mapping of outcome to value, optional
    model : mapping of name to terms, optional
        The adjustment sets. Those of one outcome and exposure share their subjects.
    limits : pair of float, optional
        The 95% limits for the ratio of the normal prior that all the models share; 0.25 and 4 by default.

    Returns
    -------
    TableOfTests
        With `rows`. Its method `test(row)` runs one of them as a full test.

    Raises
    ------
    InputError
        If the options cannot be used, or no row can be computed.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"ham": [0, 1, 0, 1], "milk": [0, 0, 1, 1], "ill": [2, 9, 3, 11], "n": 20})
    >>> found = ipcore.compare(table, events="ill", total="n", each=["ham", "milk"], seed=1)
    >>> [(row.exposure, round(row.p_value_holm, 3)) for row in found.rows]
    [('ham', 0.0), ('milk', 0.469)]
    """
    outcomes, counts = texts("outcome", outcome or ()), texts("events", events or ())
    firsts = {"outcome": next(iter(outcomes), None), "events": next(iter(counts), None)}
    layout = Layout(
        outcomes or counts,
        () if event is None else texts_or_pairs("event", event),
        texts("each", each or ()),
        _models(model or ()),
        () if limits is None else tuple(real_number("limit", limit) for limit in as_list(limits)),
    )
    setup = read_setup(data, test=test, **firsts, **options)
    with explaining():
        planned, datasets = plan_comparison(setup, layout)
    by_row = [unused_options("compare", question, dataset) for question, dataset in datasets]
    unused = tuple(notice for notice in by_row[0] if all(notice in own for own in by_row))
    planned = replace(planned, question=replace(planned.question, unused=unused))
    return TableOfTests(drive(run_comparison(planned, executor), progress), VIEW)


def _models(given: Names | Mapping[str, Names]) -> dict[str, tuple[str, ...]]:
    """Return each model's terms, from a mapping or from words such as "Model 1=age,sex"."""
    if isinstance(given, Mapping):
        return {str(name): texts("model", terms or ()) for name, terms in given.items()}
    words = text_by_column("Crude= or 'Model 1=age,sex'", may_be_empty=True)("model", given)
    return {name: tuple(filter(None, map(str.strip, terms.split(",")))) for name, terms in words.items()}
