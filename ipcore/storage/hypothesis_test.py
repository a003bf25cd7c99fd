"""The full record of a test, to and from a saved file, so that its prior probability can still be moved."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcore.analyses.checks import table_notices
from ipcore.analyses.question import Question
from ipcore.analyses.sensitivity import RuleRun
from ipcore.analyses.test import HypothesisTest
from ipcore.evidence.record import Draws, Evidence
from ipcore.storage import schema
from ipcore.storage.archive import Folder, Members, csv_text, within
from ipcore.storage.shapes import require

_MAX_REPLICATES = 1000


def write_test(test: HypothesisTest) -> tuple[dict[str, Any], Members]:
    """The keys for analysis.json, and the other members."""
    result, members = _write_run(test.evidence)
    result["warnings"] |= {"table": table_notices(test.question), "fit": test.fit_warnings}
    rules = []
    for rule in (test.sensitivity or ())[1:]:  # the first is the test's own
        run, draws = _write_run(rule.evidence) if rule.evidence else (None, {})
        rules.append(vars(rule) | {"run": run})
        members |= within(rule.training, draws)
    sensitivity = test.sensitivity and [vars(test.sensitivity[0]) | {"run": None}, *rules]
    keys = {"written_by": test.version, "result": vars(test) | result, "sensitivity": sensitivity}
    return schema.TEST.write(keys), members


def _write_run(evidence: Evidence) -> tuple[dict[str, Any], Members]:
    kinds, members = [kind for kind in schema.DRAWS if getattr(evidence, kind)], {}
    for kind in kinds:
        draws: Draws = getattr(evidence, kind)
        for model, values in (("h0", draws.null), ("h1", draws.alternative)):
            members[f"{kind}-{model}.csv"] = csv_text(
                pd.DataFrame(values[: schema.MAX_DRAWS]).add_prefix("b")
            )
        if draws.replicate is not None:
            replicates = pd.DataFrame({"replicate": draws.replicate[: schema.MAX_DRAWS]})
            members[f"{kind}-replicates.csv"] = csv_text(replicates)
    keys = {"log_bayes_factor_error": evidence.error, "warnings": {"run": evidence.warnings}, "draws": kinds}
    return vars(evidence) | keys, members


def read_test(analysis: Any, folder: Folder, question: Question) -> HypothesisTest:
    checked = schema.TEST.check(analysis, schema.ANALYSIS)
    saved, study = checked["result"], question.study
    tested = [coefficient.tested for coefficient in saved["coefficients"]]
    require(tested == sorted(tested) and tested[-1] and not tested[0], "its coefficients are out of order")
    sizes = tested.count(False), len(tested)
    designs = study.design(study.adjust), study.design(study.adjust + study.test)
    require(sizes == tuple(len(each.names) for each in designs), "its coefficients do not match the table")
    evidence = _read_run(saved, folder, sizes)
    rules = [
        RuleRun(
            rule["training"],
            rule["same_as"],
            rule["run"] and _read_run(rule["run"], folder / rule["training"], sizes),
        )
        for rule in checked.get("sensitivity") or ()
    ]
    return HypothesisTest(
        question=replace(question, study=replace(study, warnings=saved["warnings"].get("table", ()))),
        evidence=evidence,
        prior_probability=0.5,
        coefficients=saved["coefficients"],
        p_value_lrt=saved["p_value_lrt"],
        p_value_wald=saved["p_value_wald"],
        fit_warnings=saved["warnings"].get("fit", ()),
        seconds=saved["seconds"],
        version=checked["written_by"],
        sensitivity=(replace(rules[0], evidence=evidence), *rules[1:]) if rules else None,
    ).with_prior_probability(saved["prior_probability"])


def _read_run(saved: dict[str, Any], folder: Folder, sizes: tuple[int, int]) -> Evidence:
    draws = {kind: _read_draws(folder, kind, sizes) for kind in saved["draws"]}
    return Evidence(
        log_bayes_factor=saved["log_bayes_factor"],
        error=saved["log_bayes_factor_error"],
        method=saved["method"],
        verdict=saved["verdict"],
        transitions=saved["transitions"],
        effective_samples=saved["effective_samples"],
        r_hat=saved["r_hat"],
        pareto_k=saved["pareto_k"],
        warnings=saved["warnings"]["run"],
        prior=draws.get("prior"),
        posterior=draws.get("posterior"),
        allowance=saved.get("allowance", 0.0),
        lower_bound=saved.get("lower_bound"),
    )


def _read_draws(folder: Folder, kind: str, sizes: tuple[int, int]) -> Draws:
    null = folder.numbers(f"{kind}-h0.csv", sizes[0], schema.MAX_DRAWS)
    alternative = folder.numbers(f"{kind}-h1.csv", sizes[1], schema.MAX_DRAWS)
    if (name := f"{kind}-replicates.csv") not in folder:
        return Draws(null, alternative)
    replicate = folder.numbers(name, 1, schema.MAX_DRAWS)[:, 0]
    fits = len(replicate) == len(alternative) and np.isin(replicate, range(_MAX_REPLICATES)).all()
    require(fits, f"{name} does not match the draws")
    return Draws(null, alternative, replicate.astype(np.int64))
