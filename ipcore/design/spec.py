"""The options that turn a table into a study: where the outcome is, and how to read the covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipcore.choices.options import option, options_of
from ipcore.choices.values import (
    cut_points,
    imputations,
    numbers_by_column,
    scores,
    splines,
    text_by_column,
    units,
)
from ipcore.tidy.options import ReadingOptions

OUTCOME, COVARIATES = "outcome", "covariates"  # headings in `--help`


@dataclass(frozen=True, kw_only=True)
class Spec(ReadingOptions):
    """The user's description of a table. Each field, like those inherited, is an option of the commands."""

    events: str | None = option(
        OUTCOME, "the number of events in each row, with --total or --non-events", "COL"
    )
    total: str | None = option(OUTCOME, "the number of subjects in each row", "COL")
    non_events: str | None = option(OUTCOME, "the number of subjects without the event in each row", "COL")
    outcome: str | None = option(OUTCOME, "each subject's outcome, in place of --events", "COL")
    event: str | None = option(OUTCOME, "the value of --outcome that is the event", "VALUE")
    weight: str | None = option(OUTCOME, "how many subjects each row of --outcome stands for", "COL")

    test: tuple[str, ...] = option(
        COVARIATES, "the terms to test jointly; a:b is an interaction", "COL", default=(), required=True
    )
    adjust: tuple[str, ...] = option(COVARIATES, "the terms that every model has", "COL", default=())
    categorical: tuple[str, ...] = option(COVARIATES, "read these as factors", "COL", default=())
    numeric: tuple[str, ...] = option(COVARIATES, "read these as numbers", "COL", default=())
    cut: Mapping[str, tuple[float, ...] | str] = option(
        COVARIATES,
        "cut into groups, upper ends included; or COL=quartiles, COL=tertiles",
        "COL=18,20,25",
        default={},
        convert=numbers_by_column(cut_points, "age=18,25"),
    )
    bands: Mapping[str, tuple[float, ...] | str] = option(
        COVARIATES,
        "or into groups like <45, 45-49, >=50",
        "COL=45,50",
        default={},
        convert=numbers_by_column(cut_points, "age=45,50"),
    )
    spline: Mapping[str, tuple[float, ...]] = option(
        COVARIATES,
        "fit a restricted cubic spline, with four knots unless you give them or their number",
        "COL[=30,45,60]",
        default={},
        several="list",
        convert=splines,
    )
    # The scores are kept as one word, "0,5,20", which is how a command gives them.
    trend: bool | str = option(
        COVARIATES,
        "also test for trend over the exposure's levels, equally spaced unless you give scores",
        "0,5,20",
        default=False,
        value_optional=True,
        convert=scores,
    )
    impute: bool | int = option(
        COVARIATES,
        "impute missing covariates M times; by default until the answer is settled",
        "M",
        default=False,
        value_optional=True,
        convert=imputations,
    )
    auxiliary: tuple[str, ...] = option(
        COVARIATES, "other columns that predict the missing values", "COL", default=()
    )
    per: Mapping[str, float] = option(
        COVARIATES,
        "give the effect of a measurement per so many units",
        "COL=10",
        default={},
        convert=numbers_by_column(units, "age=10"),
    )
    # An empty label is allowed: it removes the one that the file declares.
    label: Mapping[str, str] = option(
        COVARIATES,
        "your words for a column, or for COL:LEVEL",
        "COL=TEXT",
        default={},
        convert=text_by_column("smoke=Smoking or smoke:1=Smoker", may_be_empty=True),
    )
    reference: Mapping[str, str] = option(
        COVARIATES,
        "the reference level of a factor, or value of a spline",
        "COL=LEVEL",
        default={},
        convert=text_by_column("race=white"),
    )

    @property
    def grouped(self) -> dict[str, tuple[float, ...] | str]:
        """The cut points of each measurement that is put into groups, whether by `cut` or by `bands`."""
        return {**self.cut, **self.bands}


def spec_from(keywords: Mapping[str, Any]) -> Spec:
    """Return the `Spec` with these options, as written in Python or on the command line."""
    options = options_of(Spec)
    return Spec(**{name: options[name].converted(value) for name, value in keywords.items()})
