"""The keys of the format. Files must open for ever, so each is named here, and none is taken from a class.

Required keys are those of version 1. A new key is optional. If a class renames a field, its builder here
takes the old key.
"""

import math
from typing import Any

from ipcore.analyses.coefficients import Coefficient
from ipcore.analyses.settings import Settings
from ipcore.choices.training_rules import RULES
from ipcore.core.notices import Notice
from ipcore.design.spec import Spec
from ipcore.storage.shapes import (
    COUNT,
    FLAG,
    NUMBER,
    OBJECT,
    SIZE,
    TEXT,
    TEXTS,
    Shape,
    array,
    mapping,
    number,
    one_of,
    optional,
    record,
)
from ipcore.views.notices import stated, worded

FORMAT = "ipcore analysis"
VERSION = 2

ANALYSIS = "analysis.json"
PUBLISHED = "published.json"
DRAWS = ("prior", "posterior")

MAX_RESULTS = 100
MAX_DRAWS = 20_000

_NAME = optional(TEXT)
_INTERVAL = optional(array(NUMBER, 2, 2))
_TERM = array(TEXT, 1, 10)
_P_VALUE = number(5e-324, 1)


def _saved_notice(code: str, statement: str, advice: str, column: str | None = None) -> Notice:
    return Notice(code, {} if column is None else {"column": column}, (statement, advice))


def _write_warning(notice: Notice | str) -> Any:
    if isinstance(notice, str):
        return notice
    statement, column = stated(notice), notice.facts.get("column")
    saved = {"code": notice.code, "statement": statement, "advice": worded(notice)[len(statement) :].strip()}
    return _WORDED.write(saved | ({"column": column} if isinstance(column, str) else {}))


_WORDED = record(_saved_notice, {"code": TEXT, "statement": TEXT, "advice": TEXT}, {"column": TEXT})
NOTICES = array(Shape(_WORDED.read, _write_warning))
_WARNINGS = array(Shape(lambda value: (TEXT if type(value) is str else _WORDED).read(value), _write_warning))

OPTIONS = record(
    Spec,
    dict.fromkeys(("events", "total", "non_events", "outcome", "event", "weight"), _NAME)
    | dict.fromkeys(("test", "adjust", "categorical", "numeric", "missing"), TEXTS)
    | {"cut": mapping(array(NUMBER)), "reference": mapping(TEXT)},
    {"bands": mapping(array(NUMBER)), "per": mapping(NUMBER), "label": mapping(TEXT)}
    | dict.fromkeys(("exclude", "undo"), TEXTS)
    | dict.fromkeys(("first_per", "last_per", "encoding"), _NAME)
    | dict.fromkeys(("drop_hidden", "as_is"), FLAG),
)
SETTINGS = record(
    Settings,
    dict.fromkeys(("link", "training", "method"), TEXT)
    | {
        "length": optional(COUNT),
        "precision": optional(NUMBER),
        "prior_probability": NUMBER,
        "seed": optional(COUNT),
    },
    {"design": _NAME, "threshold": optional(NUMBER), "threshold_difference": optional(NUMBER)},
)
WORK = record(
    dict,
    {
        "title": TEXT,
        "options": optional(OPTIONS),
        "settings": optional(SETTINGS),
        "choices": OBJECT,
        "results": array(TEXT, most=MAX_RESULTS).where(lambda names: len(set(names)) == len(names)),
        "source_table": FLAG,
    },
)

_COVARIATE = record(
    dict,
    {"name": TEXT, "levels": array(TEXT.where(len), most=1000), "reference": _NAME},
    {"label": TEXT, "level_labels": mapping(TEXT), "per": number(1e-300)},
)
QUESTION = record(
    dict,
    {
        "source": record(dict, {"file": _NAME, "sheet": _NAME, "options": OPTIONS}),
        "table": record(
            dict,
            {
                "event": TEXT,
                "covariates": array(_COVARIATE, 1, 100),
                "test": array(_TERM, 0, 100),
                "adjust": array(_TERM, 0, 100),
                "dropped": COUNT,
                "dropped_by_column": mapping(COUNT),
            },
            {"event_label": TEXT, "matched_by": _NAME},
        ),
        "settings": SETTINGS,
    },
)

_COEFFICIENT = record(
    Coefficient,
    {
        "name": TEXT,
        "contrast": TEXT,
        "tested": FLAG,
        "estimate": optional(NUMBER),
        "standard_error": optional(SIZE),
        "confidence_interval": _INTERVAL,
        "ratio": optional(SIZE),
        "ratio_interval": _INTERVAL,
        "prior_sd": optional(SIZE),
        "prior_quartiles": optional(array(NUMBER, 3, 3)),
        "posterior_median": optional(NUMBER),
        "credible_interval": _INTERVAL,
    },
)
_RUN = {
    "log_bayes_factor": optional(number(-1e15, 1e15), math.nan),
    "log_bayes_factor_error": optional(SIZE, math.inf),
    "method": TEXT,
    "verdict": one_of("reliable", "rough", "approximate", "unreliable"),
    "transitions": COUNT,
    "effective_samples": optional(SIZE),
    "r_hat": optional(NUMBER),
    "pareto_k": optional(NUMBER),
    "warnings": record(dict, {"run": _WARNINGS}, {"table": _WARNINGS, "fit": _WARNINGS}),
    "draws": array(one_of(*DRAWS), 0, 2),
}
_RUN_ADDED = {"allowance": optional(SIZE, math.inf), "lower_bound": optional(number(0, 1e15))}
_RULE_NAME = one_of(*RULES)
_RULE = record(
    dict,
    {"training": _RULE_NAME, "same_as": array(_RULE_NAME), "run": optional(record(dict, _RUN, _RUN_ADDED))},
)
TEST = record(
    dict,
    {
        "written_by": TEXT,
        "result": record(
            dict,
            _RUN
            | {
                "prior_probability": NUMBER,
                "p_value_lrt": _P_VALUE,
                "p_value_wald": optional(_P_VALUE),
                "coefficients": array(_COEFFICIENT, 2, 100),
                "seconds": SIZE,
            },
            _RUN_ADDED,
        ),
    },
    {"sensitivity": optional(array(_RULE, 1, 10))},
)
