"""A result's collapsed table, in a form that can be analysed again."""

from typing import Any

import numpy as np
import pandas as pd

from ipcore.analyses.test import HypothesisTest
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, term_name


def restore(result: HypothesisTest) -> tuple[pd.DataFrame, Spec]:
    """A table and a spec that build the same study, so that `result.settings` give the same answer."""
    study = result.study
    names = [covariate.name for covariate in study.covariates]
    events = _unused(study.event or "events", names)
    total = _unused(result.spec.total or "total", [*names, events])
    frame = pd.DataFrame(
        {c.name: _cells(c) for c in study.covariates} | {events: study.events, total: study.totals}
    )
    return frame, Spec(
        events=events,
        total=total,
        test=tuple(map(term_name, study.test)),
        adjust=tuple(map(term_name, study.adjust)),
        categorical=tuple(c.name for c in study.covariates if c.levels),
        numeric=tuple(c.name for c in study.covariates if not c.levels),
        reference={c.name: c.reference for c in study.covariates if c.reference is not None},
    )


def _unused(name: str, taken: list[str]) -> str:
    return name if name.casefold() not in map(str.casefold, taken) else _unused(f"{name} (count)", taken)


def _cells(covariate: Covariate) -> Any:
    """The order of the levels shapes the run, so it goes into the cells as codes with labels."""
    if not covariate.levels:
        return covariate.values
    positions = covariate.values.astype(int)
    if all(level.isdecimal() and len(level) < 15 and str(int(level)) == level for level in covariate.levels):
        numbers = [int(level) for level in covariate.levels]
        if numbers == sorted(numbers):
            return np.array(numbers)[positions]
    return np.array([f"{code} [{level}]" for code, level in enumerate(covariate.levels, 1)])[positions]
