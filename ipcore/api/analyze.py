"""`ipcore.analyze`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.test import run_test, run_with_sensitivity
from ipcore.api.result import Result
from ipcore.api.validation import Source, Watcher, drive, prepare

Names = str | Sequence[str]
Level = str | float


def analyze(
    data: Source,
    /,
    *,
    test: Names,
    adjust: Names = (),
    events: str | None = None,
    total: str | None = None,
    non_events: str | None = None,
    outcome: str | None = None,
    event: Level | None = None,
    weight: str | None = None,
    categorical: Names = (),
    numeric: Names = (),
    cut: Mapping[str, float | Sequence[float]] | None = None,
    reference: Mapping[str, Level] | None = None,
    missing: Level | Sequence[Level] = (),
    sheet: str | None = None,
    link: str = "logit",
    training: str = "repeats",
    method: str = "auto",
    length: int | None = None,
    precision: float | None = None,
    prior_probability: float = 0.5,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    sensitivity: bool = False,
    **options: Any,
) -> Result:
    """How probable is it that the `test` covariates have an effect, adjusting for `adjust`?

    Compares two binomial regressions, with and without the tested terms, by their Bayes factor under
    integral priors (Salmerón, Cano and Robert, arXiv:1306.6928):

        P(H1 | data) = π BF / (π BF + 1 - π),    π = `prior_probability`.

    `data` is a DataFrame or the path of a file. It has a row for each covariate pattern (`events`, with
    `total` or `non_events`) or for each subject (`outcome`, perhaps with `event` and `weight`). The other
    arguments are the options of `ipcore test`. The run ends when the error of P(H1) is below `precision`
    (0.005), or after `length` transitions. Its replicates go to `executor`, and `progress` is called with
    each step; raising an exception there cancels it. Bad data or settings raise `InputError`.

    >>> table = pandas.DataFrame({"exposed": [1, 0], "cases": [9, 4], "total": [20, 25]})
    >>> result = analyze(table, events="cases", total="total", test="exposed", seed=1)
    """
    keywords = dict(locals())
    del keywords["data"], keywords["executor"], keywords["progress"]
    del keywords["options"], keywords["sensitivity"]
    run = run_with_sensitivity if sensitivity else run_test
    return Result(drive(run(prepare(data, **keywords, **options), executor), progress))
