"""`ipcore.analyze`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from ipcore.analyses.test import run_test, run_with_sensitivity
from ipcore.api.result import Result
from ipcore.api.unused import with_unused_length
from ipcore.api.validation import Source, Watcher, drive, prepare
from ipcore.choices.values import switch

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
    cut: Mapping[str, str | float | Sequence[float]] | None = None,
    reference: Mapping[str, Level] | None = None,
    missing: Level | Sequence[Level] | Mapping[str, Level | Sequence[Level]] = (),
    sheet: str | None = None,
    bands: Mapping[str, str | float | Sequence[float]] | None = None,
    spline: Names | Mapping[str, int | Sequence[float] | None] | None = None,
    trend: bool | Sequence[float] = False,
    per: Mapping[str, float] | None = None,
    label: Mapping[str, str] | None = None,
    encoding: str | None = None,
    impute: bool | int = False,
    auxiliary: Names = (),
    derive: Names = (),
    recode: Names = (),
    where: Names = (),
    exclude: Names | Mapping[str, Level | Sequence[Level]] = (),
    drop_hidden: bool = False,
    first_per: str | None = None,
    last_per: str | None = None,
    undo: Names = (),
    as_is: bool = False,
    design: str | None = None,
    threshold: float | None = None,
    threshold_difference: float | None = None,
    harmful: str | None = None,
    sensitivity: bool = False,
    link: str = "logit",
    training: str = "repeats",
    method: str = "auto",
    length: int | None = None,
    precision: float | None = None,
    prior_probability: float = 0.5,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Result:
    """How probable is it that the `test` covariates have an effect, which way, and how large?

    Compares two binomial regressions, with and without the tested terms, by their Bayes factor under
    integral priors (Salmerón, Cano and Robert, arXiv:1306.6928):

        P(H1 | data) = π BF / (π BF + 1 - π),    π = `prior_probability`.

    Parameters
    ----------
    data : DataFrame or path
    test, adjust : str or list of str
        The terms in H1 alone, and those in both models. ``"a:b"`` is an interaction.
    events, total, non_events : str, optional
        For a row for each covariate pattern: the events, with the total or the non-events.
    outcome, event, weight : optional
        For a row for each subject: the outcome, its value that is the event, and a column of frequencies.
    categorical, numeric : str or list of str
        Overrule how these columns are read.
    cut, bands : mapping of column to numbers, optional
        Groups that include their upper ends, or their lower ends. In place of the numbers, give
        ``"tertiles"``, ``"quartiles"`` or ``"quintiles"``.
    spline : str, list of str, or mapping of column to knots
        Restricted cubic splines, with four knots unless you give them or their number. A tested one adds
        `nonlinearity`.
    trend : bool or list of numbers
        Add `trend`, over the exposure's levels. They are equally spaced unless you give their scores.
    reference, per, label : mapping, optional
        A factor's reference level or a spline's reference value; the units of a measurement's effect; your
        words for ``"COL"`` or ``"COL:LEVEL"``.
    missing, exclude : values, or a mapping of column to values
        Values that are missing, and values whose rows are left out.
    derive, recode, where : str or list of str
        Steps, applied in this order: ``"bmi = weight / height^2"``, ``"marital:3,4=other"``, ``"age >= 40"``.
    impute : bool or int
        Impute missing covariates, so many times or until the answer is settled. `auxiliary` columns help.
    sheet, encoding : str, optional
    drop_hidden : bool
        Leave out the rows that a sheet hides or filters out.
    first_per, last_per : str, optional
        Keep one row for each value of this column.
    undo, as_is
        Do without these kinds of tidying, or without all.
    design : {"cohort", "trial", "cross-sectional", "case-control"}, optional
        The first three give absolute risks.
    threshold, threshold_difference : float, optional
        The smallest ratio, and the smallest risk difference, that matter.
    harmful : {"higher", "lower"}, optional
        Which risk of the event is worse. A threshold is then reported as a non-inferiority margin.
    sensitivity : bool
        Also run the other training rules.
    link, training, method : str
        As for ``ipcore test``.
    length, precision : optional
        Stop after so many transitions, or at this error of P(H1). With neither, the run stops once the
        answer as shown is settled.
    prior_probability : float
    seed : int, optional
    executor : concurrent.futures.Executor, optional
        For the replicates. It changes no number.
    progress : callable, optional
        Called with each step. An exception raised in it cancels the run.
    **options
        Any other option of ``ipcore test``, by its name with underscores.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the data or the options cannot be used.

    Examples
    --------
    >>> import ipcore, pandas
    >>> table = pandas.DataFrame({"exposed": [1, 0], "cases": [9, 4], "total": [20, 25]})
    >>> result = ipcore.analyze(table, events="cases", total="total", test="exposed", design="cohort", seed=1)
    >>> round(result.p_value_lrt, 3), round(result.effects[0]["risk_difference"]["estimate"], 2)
    (0.032, 0.29)
    """
    keywords = dict(locals())  # the options above are spelt out only so that editors can offer them
    for name in ("data", "executor", "progress", "sensitivity", "options"):
        del keywords[name]
    run = run_with_sensitivity if sensitivity is not None and switch("sensitivity", sensitivity) else run_test
    return Result(with_unused_length(drive(run(prepare(data, **keywords, **options), executor), progress)))
