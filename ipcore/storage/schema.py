"""The keys, types and limits of each JSON member of a saved file, as records that msgspec validates.

Old files must always open, so never rename a key, and give every new key a default. Unknown keys are ignored,
so that a later release may add some. The options are saved as the fields of `Spec` and `Settings`.
"""

import itertools
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct

from ipcore.analyses.settings import Settings
from ipcore.choices.training_rules import RULES
from ipcore.core.flow import Flow
from ipcore.core.missing import Missing
from ipcore.design.spec import Spec
from ipcore.glm.rubin import Pooled
from ipcore.table.limits import MAX_COLUMNS, MAX_ROWS

FORMAT = "ipcore analysis"
VERSION = 3
# An older release would ignore these options, and run on other subjects or another model. Work that uses none
# of them is saved as version 2, which that release can open.
OPTIONS_OF_VERSION_3 = ("derive", "recode", "where", "spline", "trend", "impute")
ANALYSIS = "analysis.json"
PUBLISHED = "published.json"

MAX_RESULTS = 100
MAX_DRAWS = 20_000
MAX_ITEMS = 100_000  # of any list in analysis.json, and of a list of text elsewhere
_LARGEST = 1e305

# The options that version 1 had. Every file must have these, whereas later ones take their defaults.
REQUIRED_OPTIONS = {
    "options": (
        *("events", "total", "non_events", "outcome", "event", "weight"),
        *("test", "adjust", "categorical", "numeric", "missing", "cut", "reference"),
    ),
    "settings": ("link", "training", "method", "length", "precision", "prior_probability", "seed"),
}

T = TypeVar("T")
Items = Annotated[tuple[T, ...], Meta(max_length=MAX_ITEMS)]
Name = Annotated[str, Meta(min_length=1)]
Number = Annotated[float, Meta(ge=-_LARGEST, le=_LARGEST)]
NonNegative = Annotated[float, Meta(ge=0, le=_LARGEST)]
Measurement = Annotated[float, Meta(ge=-1e100, le=1e100)]
Count = Annotated[int, Meta(ge=0, le=2**53)]
PValue = Annotated[float, Meta(gt=0, le=1)]
Share = Annotated[float, Meta(ge=0, le=1.001)]
Interval = tuple[Number, Number] | None
Term = Annotated[tuple[str, ...], Meta(min_length=1, max_length=10)]
Rows = Annotated[tuple[Count, ...], Meta(max_length=MAX_ROWS)]
Dash = Literal["solid", "dash", "dot", "dashdot"]
DrawKind = Literal["prior", "posterior"]


class Coordinate(float):
    """A number in a chart. JSON has no infinity or NaN, so those are saved as "inf", "-inf" and "nan"."""


Coordinates = Annotated[tuple[Coordinate, ...], Meta(max_length=1_000_000)]
ErrorBars = tuple[Coordinates, Coordinates] | None


def converted(source: Any, kind: type[T], **given: Any) -> T:
    """Turn an object into a record of this module, or a record back into an object, of the class `kind`.

    Each key of the record is copied from the attribute of that name, unless its value is `given`.
    """
    keys = (kind if issubclass(kind, Struct) else source).__struct_fields__
    return kind(**{key: getattr(source, key) for key in keys if key not in given}, **given)


def decode_coordinate(kind: type, value: Any) -> Coordinate:
    """Read a `Coordinate` for msgspec, which calls this for the one type that it does not know."""
    _check(value in ("inf", "-inf", "nan") or (type(value) in (int, float) and abs(value) <= _LARGEST))
    return Coordinate(value)


def _check(condition: bool) -> None:
    if not condition:
        raise ValueError  # msgspec adds the path to the value


def _equally_long(*sequences: tuple) -> bool:
    return len(set(map(len, sequences))) <= 1


# analysis.json at the top of the archive


class Work(Struct):
    """The list of results, and the state of the app."""

    title: str
    options: Spec | None
    settings: Settings | None
    choices: dict[str, Any]
    results: Annotated[tuple[str, ...], Meta(max_length=MAX_RESULTS)]
    source_table: bool


# analysis.json in the folder of a result, which holds the keys of `Question` and, for a test, of `Test`


class Origin(Struct):
    """The file that was analysed, and the options with which it was read."""

    file: str | None
    sheet: str | None
    options: Spec


class Spline(Struct):
    knots: Annotated[tuple[Measurement, ...], Meta(min_length=3, max_length=7)]
    reference: Measurement
    percentiles: Annotated[tuple[NonNegative, ...], Meta(max_length=7)] = ()

    def __post_init__(self) -> None:
        _check(all(high - low > 1e-100 for low, high in itertools.pairwise(self.knots)))


class Covariate(Struct):
    """A factor, or with no `levels` a numeric covariate, which may be a spline."""

    name: str
    levels: Annotated[tuple[Name, ...], Meta(max_length=1000)]
    reference: str | None
    label: str = ""
    level_labels: dict[str, str] = {}
    per: Annotated[float, Meta(ge=1e-300, le=_LARGEST)] = 1.0
    spline: Spline | None = None


class Study(Struct):
    """The description of table.csv, which has a row for each covariate pattern."""

    event: str
    covariates: Annotated[tuple[Covariate, ...], Meta(min_length=1, max_length=100)]
    test: Annotated[tuple[Term, ...], Meta(max_length=100)]
    adjust: Annotated[tuple[Term, ...], Meta(max_length=100)]
    dropped: Count
    dropped_by_column: dict[str, Count]
    excluded: Count | None = None
    event_label: str = ""
    matched_by: str | None = None
    flow: Flow | None = None
    pooled: Pooled | None = None
    missing: Missing | None = None


class Question(Struct):
    source: Origin
    table: Study
    settings: Settings


class Notice(Struct, omit_defaults=True):
    """A warning in the words that it had when it was saved. Version 1 has plain text in its place."""

    code: str
    statement: str
    advice: str
    column: str | None = None


class RunWarnings(Struct):
    run: tuple[Notice | str, ...]


class ResultWarnings(RunWarnings):
    table: tuple[Notice | str, ...] = ()
    fit: tuple[Notice | str, ...] = ()


class Coefficient(Struct):
    name: str
    contrast: str
    tested: bool
    estimate: Number | None
    standard_error: NonNegative | None
    confidence_interval: Interval
    ratio: NonNegative | None
    ratio_interval: Interval
    prior_sd: NonNegative | None
    prior_quartiles: tuple[Number, Number, Number] | None
    posterior_median: Number | None
    credible_interval: Interval


class Run(Struct, kw_only=True):
    """One estimate of a Bayes factor. Null stands for NaN in the estimate, and for infinity in its errors."""

    log_bayes_factor: Annotated[float, Meta(ge=-1e15, le=1e15)] | None
    log_bayes_factor_error: NonNegative | None
    method: str
    verdict: Literal["reliable", "rough", "approximate", "unreliable"]
    transitions: Count
    effective_samples: NonNegative | None
    r_hat: Number | None
    pareto_k: Number | None
    warnings: RunWarnings
    draws: Annotated[tuple[DrawKind, ...], Meta(max_length=2)]
    allowance: NonNegative | None = 0.0
    lower_bound: Annotated[float, Meta(ge=0, le=1e15)] | None = None


class Result(Run, kw_only=True):
    """The main run of a test, with the classical fit."""

    warnings: ResultWarnings
    prior_probability: Number
    p_value_lrt: PValue
    p_value_wald: PValue | None
    coefficients: Annotated[tuple[Coefficient, ...], Meta(min_length=2, max_length=100)]
    seconds: NonNegative


class RuleRun(Struct):
    """The test under one training rule. The first rule is the test's own, so its `run` is not repeated."""

    training: str
    same_as: tuple[str, ...]
    run: Run | None

    def __post_init__(self) -> None:
        _check({self.training, *self.same_as} <= RULES.keys())


class Test(Struct):
    written_by: str
    result: Result
    sensitivity: Annotated[tuple[RuleRun, ...], Meta(min_length=1, max_length=10)] | None = None
    shape_evidence: dict[Literal["nonlinearity", "trend"], Run] = {}
    shapes_pooled: dict[Literal["nonlinearity", "trend"], Pooled] = {}


# source.json


class Column(Struct, omit_defaults=True):
    name: Name
    holds: Literal["numbers", "text"]
    order: Items[str] | None = None  # for a column of categories; empty if they have no declared order


class Declared(Struct):
    weight: str | None = None
    measures: dict[str, Literal["nominal", "ordinal", "scale"]] = {}
    labels: dict[str, str] = {}
    missing: dict[str, dict[str, Rows]] = {}  # by column, then by the text that marks a cell as missing
    hidden_rows: Rows = ()
    merged: dict[str, Rows] = {}
    unsaved: dict[str, Rows] = {}
    dropped: Count = 0
    dropped_by_column: dict[str, Count] = {}


class Source(Struct):
    """The description of source.csv, which is the table as it was read."""

    name: str
    sheet: str | None
    encoding: str | None
    columns: Annotated[tuple[Column, ...], Meta(min_length=1, max_length=MAX_COLUMNS)]
    notices: Items[Notice | str]
    declared: Declared


# published.json, whose records mirror the classes of `render.chart` and `render.document`


class Mark(Struct, kw_only=True, tag_field="kind", tag=str.lower):
    name: str = ""
    color: Annotated[int, Meta(ge=0, le=10_000)] = 0

    def __post_init__(self) -> None:
        series: list[tuple] = []
        for key in self.__struct_fields__:
            if isinstance(value := getattr(self, key), tuple):
                series += value if key.endswith("interval") else [value]
        _check(_equally_long(*series))


class Line(Mark):
    x: Coordinates
    y: Coordinates
    dash: Dash = "solid"
    faint: bool = False


class Band(Mark):
    x: Coordinates
    low: Coordinates
    high: Coordinates


class Points(Mark):
    x: Coordinates
    y: Coordinates
    x_interval: ErrorBars = None
    y_interval: ErrorBars = None
    faint: bool = False


class Bars(Mark):
    positions: Coordinates
    lengths: Coordinates
    interval: ErrorBars = None
    horizontal: bool = False
    width: Number = 0.7


class Rule(Mark):
    axis: Literal["x", "y"]
    value: Coordinate
    dash: Dash = "dash"


class Axis(Struct, frozen=True):
    title: str = ""
    log: bool = False
    range: tuple[Coordinate, Coordinate] | None = None
    categories: Items[str] = ()
    ticks: bool = True
    beside: Items[str] = ()


class Box(Struct):
    x: Number
    y: Number
    width: Number
    height: Number
    lines: Items[str]


class Panel(Struct):
    marks: Annotated[tuple[Line | Band | Points | Bars | Rule, ...], Meta(max_length=5000)]
    x: Axis = Axis()
    y: Axis = Axis()
    title: str = ""
    boxes: Annotated[tuple[Box, ...], Meta(max_length=500)] = ()


class Chart(Struct):
    title: str
    panels: Annotated[tuple[Panel, ...], Meta(min_length=1, max_length=200)]
    columns: Annotated[int, Meta(ge=1, le=20)] = 1
    caption: str = ""
    panel_height: Annotated[int, Meta(ge=1, le=20_000)] = 320


class Block(Struct, tag_field="kind", tag=str.lower):
    pass


class Heading(Block):
    text: str


class Paragraph(Block):
    text: str
    style: Literal["plain", "lead", "small", "warning", "code"] = "plain"
    cites: Items[str] = ()


class Facts(Block):
    rows: Items[tuple[str, str]]


class ResultTable(Block, tag="grid"):
    header: Annotated[tuple[str, ...], Meta(min_length=1, max_length=1000)]
    rows: Items[tuple[str, ...]]
    caption: str = ""
    labels: Annotated[int, Meta(ge=0, le=1000)] = 1
    title: str = ""
    shares: Items[tuple[Share, Share, Share]] = ()

    def __post_init__(self) -> None:
        _check(_equally_long(self.header, *self.rows) and _equally_long(self.rows, self.shares or self.rows))


class Figure(Block):
    chart: Chart


Blocks = Annotated[tuple[Heading | Paragraph | Facts | ResultTable | Figure, ...], Meta(max_length=1000)]


class Document(Struct):
    title: str
    blocks: Blocks
    appendix: Blocks = ()


class Published(Struct):
    command: str
    json: dict[str, Any]
    summary: Document
    report: Document
