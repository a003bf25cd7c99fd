"""A result to the bytes of a saved analysis."""

import io
import json
import os
import zipfile
from typing import Any

import pandas as pd

from ipcore.analyses.test import HypothesisTest
from ipcore.errors import InputError
from ipcore.render.document import strict
from ipcore.storage import schema
from ipcore.storage.files import write_atomically
from ipcore.views.notices import worded


def save(path: str | os.PathLike[str], result: HypothesisTest, /) -> None:
    """Save the collapsed table, the settings and the result of a test, for `load` or the app."""
    if not isinstance(result, HypothesisTest):
        raise InputError("Only the result of a test can be saved. For others, use to_json() or a report.")
    write_atomically(path, dump(result))


def dump(result: HypothesisTest) -> bytes:
    study = result.study
    columns = {
        f"x{j}": c.values.astype(int) if c.levels else c.values for j, c in enumerate(study.covariates, 1)
    }
    members = {
        schema.ANALYSIS: json.dumps(strict(_analysis(result)), indent=1, allow_nan=False),
        schema.TABLE: _csv(pd.DataFrame({"events": study.events, "total": study.totals, **columns})),
    }
    for kind, names in schema.DRAWS.items():
        if draws := getattr(result.evidence, kind):
            for name, values in zip(names, (draws.null, draws.alternative), strict=True):
                members[name] = _csv(pd.DataFrame(values[: schema.MAX_DRAWS]).add_prefix("b"))
    if sum(map(len, members.values())) > schema.MAX_BYTES:
        raise InputError(
            f"The collapsed table is too large to save: the limit is {schema.MAX_BYTES >> 20} MB. "
            "Keep a report instead, which has the command that repeats the analysis."
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def _csv(frame: pd.DataFrame) -> str:
    """pandas writes the shortest digits that read back as the same float."""
    return frame.to_csv(index=False, lineterminator="\n", na_rep="nan")


def _pick(source: object, shape: schema.Schema) -> dict[str, Any]:
    return {key: getattr(source, key) for key in shape["required"]}


def _analysis(result: HypothesisTest) -> dict[str, Any]:
    study, evidence = result.study, result.evidence
    return {
        "format": schema.FORMAT,
        "version": schema.VERSION,
        "written_by": result.version,
        "source": {
            "file": result.question.source,
            "sheet": result.question.sheet,
            "options": _pick(result.spec, schema.OPTIONS),
        },
        "table": {
            "event": study.event,
            "covariates": [
                {"name": c.name, "levels": c.levels, "reference": c.reference} for c in study.covariates
            ],
            "test": study.test,
            "adjust": study.adjust,
            "dropped": study.dropped,
            "dropped_by_column": study.dropped_by_column,
        },
        "settings": _pick(result.settings, schema.SETTINGS),
        "result": {
            "log_bayes_factor": evidence.log_bayes_factor,
            "log_bayes_factor_error": evidence.error,
            "prior_probability": result.prior_probability,
            "method": evidence.method,
            "verdict": evidence.verdict,
            "transitions": evidence.transitions,
            "effective_samples": evidence.effective_samples,
            "r_hat": evidence.r_hat,
            "pareto_k": evidence.pareto_k,
            "p_value_lrt": result.p_value_lrt,
            "p_value_wald": result.p_value_wald,
            "coefficients": [_pick(coefficient, schema.COEFFICIENT) for coefficient in result.coefficients],
            "warnings": {
                part: [*map(worded, notices)]
                for part, notices in (
                    ("run", evidence.warnings),
                    ("table", study.warnings),
                    ("fit", result.fit_warnings),
                )
            },
            "draws": [kind for kind in schema.DRAWS if getattr(evidence, kind)],
            "seconds": result.seconds,
        },
    }
