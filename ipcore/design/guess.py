"""What a table's columns seem to be: the starting point that the page offers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcore.design.column import Column
from ipcore.design.counts import usual_event
from ipcore.design.covariates import is_identifier, is_measurement, without_missing, without_missing_marks
from ipcore.design.levels import levels_of
from ipcore.design.spec import Spec
from ipcore.options import MAX_COEFFICIENTS
from ipcore.table import Table


def _naming(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])n?({words})(?![^\W\d_])", re.IGNORECASE)


_TOTAL = _naming(
    r"total\w*|n|trials|population|pop|subjects|patients|participants|persons?|at.?risk|denominator|effectif|gesamt"
)
_NON_EVENTS = _naming(
    r"(non?|not|without).?(events?|cases?|ill|diseased?)|controls?|survivors|survived|alive|failures?|well|healthy|no"
)
_EVENTS = _naming(
    r"events?|cases?|deaths?|dead|died|killed|success(es)?|ill|diseased|positives?|décès|casos|fälle|yes|y|r"
)
_WEIGHT = _naming(r"freq(uency)?|counts?|n|number|fweights?|effectif|anzahl")
_OUTCOME = _naming(
    r"outcome|events?|case|death|dead|died|status|ill|disease|response|survived|admit|low|chd|y"
)
_EXPOSURE = _naming(r"expos\w*|treat\w*|trt|smok\w*|vaccin\w*|group|arm|drug|dose|method|therapy")


@dataclass(frozen=True)
class ColumnInfo:
    name: str
    kind: str  # "categorical", "numeric" or "identifier": how it is read unless the user says otherwise
    levels: tuple[str, ...]  # in their order; empty if there are too many for a factor
    missing: int  # rows
    numbers: bool  # whether it can be read as numeric, or cut


def describe_columns(table: Table, missing: Sequence[str] = ()) -> dict[str, ColumnInfo]:
    columns = (Column.of(table.frame, name) for name in table.frame.columns)
    return {column.name: _describe(without_missing(column, missing)) for column in columns}


def _describe(column: Column) -> ColumnInfo:
    column = without_missing_marks(column)
    few = len(column.numbers) <= MAX_COEFFICIENTS
    if is_identifier(column, int((~column.missing).sum())):
        kind = "identifier"
    else:
        kind = "numeric" if is_measurement(column) else "categorical" if few else "identifier"
    levels = levels_of(column).names if few else ()
    return ColumnInfo(column.name, kind, levels, int(column.missing.sum()), not column.texts)


def guess_spec(table: Table) -> Spec:
    """Fields are left empty where nothing fits. An ambiguous event is never guessed."""
    columns = [Column.of(table.frame, name) for name in table.frame.columns]
    spec = _guess_counts(columns)
    taken = {spec.events, spec.total, spec.non_events, spec.outcome, spec.weight}
    free = [
        info
        for info in describe_columns(table).values()
        if info.name not in taken and info.kind != "identifier" and len(info.levels) != 1
    ]
    if not free:
        return spec
    tested = max(free, key=lambda info: (bool(_EXPOSURE.search(info.name)), len(info.levels) == 2))
    return replace(spec, test=(tested.name,))


def _guess_counts(columns: list[Column]) -> Spec:
    counts = [
        c
        for c in columns
        if not c.words and len(c.numbers) and (c.numbers >= 0).all() and not (c.numbers % 1).any()
    ]
    binary = [c for c in columns if len(c.numbers) <= 8 and len(levels_of(c).names) == 2]
    events = next((c for c in counts if _EVENTS.search(c.name) and np.max(c.numbers) > 1), None)
    for column in counts if events else ():
        if events and column is not events and _TOTAL.search(column.name):
            return Spec(events=events.name, total=column.name)
        if events and column is not events and _NON_EVENTS.search(column.name):
            return Spec(events=events.name, non_events=column.name)
    if not binary:
        return Spec()
    outcome = max(reversed(binary), key=lambda c: bool(_OUTCOME.search(c.name)))
    weight = next((c.name for c in counts if c is not outcome and _WEIGHT.fullmatch(c.name)), None)
    return Spec(outcome=outcome.name, event=usual_event(levels_of(outcome)), weight=weight)
