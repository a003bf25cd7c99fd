"""The bytes of a saved analysis to a result. Nothing in a file is trusted, and nothing is computed anew."""

import io
import json
import math
import os
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import jsonschema
import numpy as np

from ipcore.analyses.coefficients import Coefficient
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.arrays import Floats
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, Study
from ipcore.errors import InputError
from ipcore.evidence.record import Draws, Evidence
from ipcore.storage import schema
from ipcore.version import __version__

_FOREIGN = (
    "This is not an analysis saved by ipcore. Choose a file ending in .ipcore that was saved from the app or "
    "with --save; a table of data goes to `ipcore test`, or to the app's upload."
)
_TOO_LARGE = (
    f"The file holds more than {schema.MAX_BYTES >> 20} MB, so ipcore did not save it. Choose another."
)
# zipfile reports damage in all of these ways.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError, ValueError)


def load(path: str | os.PathLike[str], /) -> HypothesisTest:
    """Open a saved analysis. A damaged or newer file raises `InputError`."""
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(schema.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)!r}: {error.strerror}. Check the name.") from None
    return parse(content)


def parse(content: bytes) -> HypothesisTest:
    if len(content) > schema.MAX_BYTES:
        raise InputError(_TOO_LARGE)
    if not content.startswith(b"PK"):
        raise InputError(_FOREIGN)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > schema.MAX_BYTES:
                raise InputError(_TOO_LARGE)
            return _result(_analysis(archive), archive)
    except InputError:
        raise
    except _DAMAGE as error:
        cause = (
            "it is cut short or altered" if type(error) is not ValueError else str(error)[:200].rstrip(".")
        )
        raise InputError(
            f"The saved analysis is damaged: {cause}. Use another copy, or run the analysis again."
        ) from None


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _member(archive: zipfile.ZipFile, name: str, limit: int = schema.MAX_BYTES) -> bytes:
    _require(name in archive.namelist(), f"{name} is missing")
    member = archive.getinfo(name)
    _require(member.file_size <= limit, f"{name} is too large")
    _require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), f"{name} is packed oddly")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # never unpacks more than was declared


def _no_constant(word: str) -> None:
    raise ValueError(f"{schema.ANALYSIS} holds {word}")


def _analysis(archive: zipfile.ZipFile) -> dict[str, Any]:
    if schema.ANALYSIS not in archive.namelist():
        raise InputError(_FOREIGN)
    text = _member(archive, schema.ANALYSIS, schema.MAX_ANALYSIS_BYTES)
    analysis = json.loads(text, parse_constant=_no_constant)
    if not isinstance(analysis, dict) or analysis.get("format") != schema.FORMAT:
        raise InputError(_FOREIGN)
    version = analysis.get("version")
    _require(isinstance(version, int) and version >= 1, "it has no version number")
    if analysis["version"] > schema.VERSION:
        raise InputError(
            f"This analysis was saved by a newer ipcore, in version {version} of the format. This is ipcore "
            f"{__version__}, which reads up to version {schema.VERSION}. Update ipcore to open it."
        )
    for error in jsonschema.Draft202012Validator(schema.SCHEMA).iter_errors(analysis):
        raise ValueError(f"{'.'.join(map(str, error.path)) or schema.ANALYSIS} is incomplete or invalid")
    return analysis


def _numbers(archive: zipfile.ZipFile, name: str, columns: int) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # of an empty member, which is refused below
        values = np.loadtxt(io.BytesIO(_member(archive, name)), delimiter=",", skiprows=1, ndmin=2)
    _require(len(values) and values.shape[1] == columns, f"{name} has the wrong shape")
    _require((np.abs(values) < 1e150).all(), f"{name} holds a value out of range")
    return values


def _pick(values: dict[str, Any], shape: schema.Schema) -> dict[str, Any]:
    return {key: _frozen(values[key]) for key in shape["required"]}


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _result(analysis: dict[str, Any], archive: zipfile.ZipFile) -> HypothesisTest:
    saved, source = analysis["result"], analysis["source"]
    coefficients = tuple(Coefficient(**_pick(c, schema.COEFFICIENT)) for c in saved["coefficients"])
    tested = [coefficient.tested for coefficient in coefficients]
    _require(tested == sorted(tested) and tested[-1] and not tested[0], "its coefficients are out of order")
    question = Question(
        study=_study(analysis["table"], archive, tuple(saved["warnings"]["table"])),
        spec=Spec(**_pick(source["options"], schema.OPTIONS)),
        settings=Settings(**_pick(analysis["settings"], schema.SETTINGS)),
        source=source["file"],
        sheet=source["sheet"],
    )
    return HypothesisTest(
        question=question,
        evidence=_evidence(saved, archive, (tested.count(False), len(tested))),
        prior_probability=0.5,
        coefficients=coefficients,
        p_value_lrt=saved["p_value_lrt"],
        p_value_wald=saved["p_value_wald"],
        fit_warnings=tuple(saved["warnings"]["fit"]),
        seconds=saved["seconds"],
        version=analysis["written_by"],
    ).with_prior_probability(saved["prior_probability"])


def _study(table: dict[str, Any], archive: zipfile.ZipFile, notes: tuple[str, ...]) -> Study:
    events, totals, *columns = _numbers(archive, schema.TABLE, 2 + len(table["covariates"])).T.copy()
    whole = (events % 1 == 0) & (totals % 1 == 0) & (totals.sum() < 2**53)
    _require((whole & (events >= 0) & (events <= totals) & (totals > 0)).all(), "its counts are impossible")
    covariates = {}
    for saved, values in zip(table["covariates"], columns, strict=True):
        name, levels, reference = saved["name"], tuple(saved["levels"]), saved["reference"]
        fits = reference in levels and np.isin(values, range(len(levels))).all()
        _require(fits or (not levels and reference is None), f"the levels of {name!r} do not match the table")
        covariates[name] = Covariate(name, values, levels, reference)
    test, adjust = _frozen(table["test"]), _frozen(table["adjust"])
    named = {name for term in test + adjust for name in term}
    _require(named == set(covariates) and len(named) == len(columns), "its terms do not match the table")
    size = sum(math.prod(max(len(covariates[name].levels) - 1, 1) for name in term) for term in test + adjust)
    _require(size <= 1000 and size * len(totals) <= schema.MAX_DESIGN_CELLS, "its model is too large")
    return Study(
        events=events.astype(np.int64),
        totals=totals.astype(np.int64),
        covariates=tuple(covariates.values()),
        test=test,
        adjust=adjust,
        event=table["event"],
        dropped=table["dropped"],
        dropped_by_column=table["dropped_by_column"],
        warnings=notes,
    )


def _evidence(saved: dict[str, Any], archive: zipfile.ZipFile, sizes: tuple[int, int]) -> Evidence:
    draws = {}
    for kind in saved["draws"]:
        values = [_numbers(archive, name, size) for name, size in zip(schema.DRAWS[kind], sizes, strict=True)]
        _require(max(map(len, values)) <= schema.MAX_DRAWS, "it has too many draws")
        draws[kind] = Draws(*values)
    value, error = saved["log_bayes_factor"], saved["log_bayes_factor_error"]
    return Evidence(
        log_bayes_factor=math.nan if value is None else value,
        error=math.inf if error is None else error,
        method=saved["method"],
        verdict=saved["verdict"],
        transitions=saved["transitions"],
        effective_samples=saved["effective_samples"],
        r_hat=saved["r_hat"],
        pareto_k=saved["pareto_k"],
        warnings=tuple(saved["warnings"]["run"]),
        prior=draws.get("prior"),
        posterior=draws.get("posterior"),
    )
