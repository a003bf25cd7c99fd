"""A result's collapsed table, in a form that can be analysed again."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcore.analyses.question import Question
from ipcore.design.coding import Factor, Linear
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, term_name
from ipcore.table import Declared, Table, read_table


def restore(question: Question, name: str) -> tuple[Table, Spec]:
    """A table and a spec that build the same study, so that the question's settings give the same answer."""
    study = question.study
    names = [covariate.name for covariate in study.covariates]
    events = _unused(study.event or "events", names)
    total = _unused(question.spec.total or "total", [*names, events])
    frame = pd.DataFrame(
        {c.name: _cells(c) for c in study.covariates} | {events: study.events, total: study.totals}
    )
    labels = {events: study.event_label} | {c.name: c.label for c in study.covariates}
    labels |= {
        f"{c.name}:{level}": label
        for c in study.covariates
        if isinstance(c.coding, Factor)
        for level, label in c.coding.level_labels.items()
    }
    declared = Declared(dropped=study.dropped, dropped_by_column=study.dropped_by_column)
    return replace(read_table(frame, name=name), declared=declared), Spec(
        events=events,
        total=total,
        test=tuple(map(term_name, study.test)),
        adjust=tuple(map(term_name, study.adjust)),
        categorical=tuple(c.name for c in study.covariates if c.levels),
        numeric=tuple(c.name for c in study.covariates if not c.levels),
        reference={c.name: c.reference for c in study.covariates if c.reference is not None},
        per={
            c.name: c.coding.per
            for c in study.covariates
            if isinstance(c.coding, Linear) and c.coding.per != 1
        },
        label={key: label for key, label in labels.items() if label != key},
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
