"""What an analysis was asked, to and from a saved file: the collapsed table, the options and the settings."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ipcore.analyses.question import Question
from ipcore.design.coding import Coding, Factor, Linear
from ipcore.design.study import Covariate, Study
from ipcore.storage import schema
from ipcore.storage.archive import SMALL_BYTES, Folder, Members, NeedsGuardError, csv_text
from ipcore.storage.shapes import require
from ipcore.table.limits import MAX_ROWS

_TABLE = "table.csv"
_MAX_DESIGN_CELLS = 250_000_000


def write_question(question: Question) -> tuple[dict[str, Any], Members]:
    """The keys for analysis.json, and the other members."""
    study = question.study
    source = {"file": question.source, "sheet": question.sheet, "options": question.spec}
    described: list[dict[str, Any]] = [
        {"levels": (), "reference": None, "level_labels": {}, "per": 1.0} | vars(c) | vars(c.coding)
        for c in study.covariates
    ]
    table = vars(study) | {"covariates": described}
    keys = schema.QUESTION.write({"source": source, "table": table, "settings": question.settings})
    columns = {
        f"x{j}": c.values.astype(int) if c.levels else c.values for j, c in enumerate(study.covariates, 1)
    }
    return keys, {_TABLE: csv_text(pd.DataFrame({"events": study.events, "total": study.totals, **columns}))}


def read_question(analysis: Any, folder: Folder) -> Question:
    saved = schema.QUESTION.check(analysis, schema.ANALYSIS)
    source, study = saved["source"], _study(saved["table"], folder)
    return Question(study, source["options"], saved["settings"], source["file"], source["sheet"])


def _study(table: dict[str, Any], folder: Folder) -> Study:
    described, terms = table["covariates"], table["test"] + table["adjust"]
    widths = {each["name"]: max(len(each["levels"]) - 1, 1) for each in described}
    named = {name for term in terms for name in term}
    require(named <= set(widths) and len(widths) == len(described), "its terms do not match the table")
    require(table.get("matched_by") in (None, *named), "its matched sets are not in the table")
    size = 1 + sum(math.prod(widths[name] for name in term) for term in terms)
    require(size <= 1000, "its model is too large")

    values = folder.numbers(_TABLE, 2 + len(described), min(MAX_ROWS, _MAX_DESIGN_CELLS // size))
    if size * len(values) > SMALL_BYTES and not folder.is_guarded:
        raise NeedsGuardError
    events, totals, *columns = values.T.copy()
    whole = (events % 1 == 0) & (totals % 1 == 0) & (totals.sum() < 2**53)
    require((whole & (events >= 0) & (events <= totals) & (totals > 0)).all(), "its counts are impossible")
    require(not pd.DataFrame(values[:, 2:]).duplicated().any(), "its table repeats a covariate pattern")
    covariates = tuple(map(_covariate, described, columns))
    rest = {key: value for key, value in table.items() if key != "covariates"}
    return Study(events.astype(np.int64), totals.astype(np.int64), covariates, **rest)


def _covariate(saved: dict[str, Any], values: np.ndarray) -> Covariate:
    name, levels, reference = saved["name"], saved["levels"], saved["reference"]
    fits = reference in levels and np.isin(values, range(len(levels))).all()
    require(fits if levels else reference is None, f"the levels of {name!r} do not match the table")
    coding: Coding = (
        Factor(levels, reference, saved.get("level_labels", {})) if levels else Linear(saved.get("per", 1.0))
    )
    return Covariate(name, values, coding, saved.get("label", ""))
