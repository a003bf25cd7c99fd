"""Version 1 of the format. Files of it must open for ever, so nothing here follows the classes it fills."""

from typing import Any

FORMAT = "ipcore analysis"
VERSION = 1

ANALYSIS = "analysis.json"
TABLE = "table.csv"
DRAWS = {"prior": ("prior-h0.csv", "prior-h1.csv"), "posterior": ("posterior-h0.csv", "posterior-h1.csv")}

MAX_ANALYSIS_BYTES = 2 * 2**20
MAX_BYTES = 200 * 2**20  # of the file, and of all its members unpacked
MAX_DRAWS = 20_000
MAX_DESIGN_CELLS = 250_000_000

Schema = dict[str, Any]


def _object(**properties: Schema) -> Schema:
    """Other keys are allowed, so that a later release may add some without a new version."""
    return {"type": "object", "properties": properties, "required": list(properties)}


def _array(item: Schema, least: int = 0, most: int = 1000) -> Schema:
    return {"type": "array", "items": item, "minItems": least, "maxItems": most}


def _mapping(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _optional(schema: Schema) -> Schema:
    return schema | {"type": [schema["type"], "null"]}


_TEXT: Schema = {"type": "string"}
_TEXTS = _array(_TEXT)
_NUMBER: Schema = {"type": "number", "minimum": -1e305, "maximum": 1e305}
_SIZE = _NUMBER | {"minimum": 0}
_COUNT: Schema = {"type": "integer", "minimum": 0, "maximum": 2**53}
_P_VALUE: Schema = {"type": "number", "exclusiveMinimum": 0, "maximum": 1}
_INTERVAL = _optional(_array(_NUMBER, 2, 2))
_TERM = _array(_TEXT, 1, 10)

OPTIONS = _object(
    **dict.fromkeys(("events", "total", "non_events", "outcome", "event", "weight"), _optional(_TEXT)),
    **dict.fromkeys(("test", "adjust", "categorical", "numeric", "missing"), _TEXTS),
    cut=_mapping(_array(_NUMBER)),
    reference=_mapping(_TEXT),
)
SETTINGS = _object(
    link=_TEXT,
    training=_TEXT,
    method=_TEXT,
    length=_optional(_COUNT),
    precision=_optional(_NUMBER),
    prior_probability=_NUMBER,
    seed=_COUNT,
)
COEFFICIENT = _object(
    name=_TEXT,
    contrast=_TEXT,
    tested={"type": "boolean"},
    estimate=_optional(_NUMBER),
    standard_error=_optional(_SIZE),
    confidence_interval=_INTERVAL,
    ratio=_optional(_SIZE),
    ratio_interval=_INTERVAL,
    prior_sd=_optional(_SIZE),
    prior_quartiles=_optional(_array(_NUMBER, 3, 3)),
    posterior_median=_optional(_NUMBER),
    credible_interval=_INTERVAL,
)
SCHEMA = _object(
    written_by=_TEXT,
    source=_object(file=_optional(_TEXT), sheet=_optional(_TEXT), options=OPTIONS),
    table=_object(
        event=_TEXT,
        covariates=_array(_object(name=_TEXT, levels=_TEXTS, reference=_optional(_TEXT)), 1, 100),
        test=_array(_TERM, 1, 100),
        adjust=_array(_TERM, 0, 100),
        dropped=_COUNT,
        dropped_by_column=_mapping(_COUNT),
    ),
    settings=SETTINGS,
    result=_object(
        log_bayes_factor=_optional(_NUMBER | {"minimum": -1e15, "maximum": 1e15}),
        log_bayes_factor_error=_optional(_SIZE),
        prior_probability=_NUMBER,
        method=_TEXT,
        verdict={"enum": ["reliable", "rough", "approximate", "unreliable"]},
        transitions=_COUNT,
        effective_samples=_optional(_SIZE),
        r_hat=_optional(_NUMBER),
        pareto_k=_optional(_NUMBER),
        p_value_lrt=_P_VALUE,
        p_value_wald=_optional(_P_VALUE),
        coefficients=_array(COEFFICIENT, 2, 100),
        warnings=_object(run=_TEXTS, table=_TEXTS, fit=_TEXTS),
        draws=_array({"enum": list(DRAWS)}, 0, 2),
        seconds=_SIZE,
    ),
)
