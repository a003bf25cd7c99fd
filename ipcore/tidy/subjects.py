"""Whether a row stands for as many subjects as it is taken for. These rules change nothing: they ask."""

import math

import numpy as np
import pandas as pd

from ipcore.arrays import Ints, Mask
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.tidy.changes import row_facts
from ipcore.tidy.column import Column
from ipcore.tidy.groups import group_rows
from ipcore.tidy.naming import named_like
from ipcore.tidy.request import Request

_LOOKED_AT = 5_000  # rows, from the top, where every column has to be searched
_MOST_COLUMNS = 300

# The share of all combinations of the labels that have a row, from which the rows look like the cells of
# a cross-tabulation: for a column named like a count, and for any other.
_SPARSE, _DENSE = 0.05, 0.75


def subject_doubts(table: Table, columns: dict[str, Column], request: Request) -> list[Notice]:
    """`columns` are those in use, on the complete rows."""
    rows = columns[request.used[0]].rows
    if not len(rows):
        return []
    hidden = rows[np.isin(rows, table.declared.hidden_rows)]
    doubts = [Notice("hidden_rows_used", row_facts(hidden))] if len(hidden) else []
    if request.outcome is None:
        return doubts
    kept = table.frame.index.isin(rows)
    top = table.frame.iloc[np.flatnonzero(kept)[:_LOOKED_AT], :_MOST_COLUMNS]
    codes = {name: pd.factorize(top[name])[0] for name in top.columns if name not in columns}
    codes |= {name: column.codes[:_LOOKED_AT] for name, column in columns.items()}
    if request.counts:
        return doubts + _survey_weights(columns[request.counts[0]], codes, request)
    unused = _unused_frequency(table, kept, top, codes, request)
    return doubts + (unused or _repeated_subjects(table.frame, kept, codes, request))


def _crossing(codes: dict[str, Ints], count: str, request: Request) -> tuple[Ints, float]:
    """The rows in each combination of the labels that has any, and the share of the combinations that do."""
    rows = len(codes[count])
    sizes = {name: len(np.unique(column)) for name, column in codes.items() if name != count}
    labels = [name for name in sizes if name in request.variables or sizes[name] <= rows / 2]
    group, combinations = np.zeros(rows, dtype=np.int64), 1.0
    for name in sorted(labels, key=lambda name: name not in request.variables):
        finer = group_rows([group, codes[name]], rows)
        if finer.max() > group.max():  # a column that follows from the others adds no combinations
            group, combinations = finer, combinations * sizes[name]
    cells = np.bincount(group)
    return cells, len(cells) / combinations


def _unused_frequency(
    table: Table, kept: Mask, top: pd.DataFrame, codes: dict[str, Ints], request: Request
) -> list[Notice]:
    """A column of whole numbers, beside labels of which each combination stands once."""
    names = [name for name in top.columns[::-1] if name not in request.used and _may_count(top[name])]
    named = [name for role in ("frequency", "count") for name in names if named_like(name, role)]
    for name in (*named[:3], *names[:3]):
        if name == table.declared.weight:  # she has declined it
            continue
        cells, density = _crossing(codes, name, request)
        crossed = cells.max() == 1 and len(cells) > 2 and density >= (_SPARSE if name in named else _DENSE)
        if (crossed or named_like(name, "frequency")) and _may_count(counts := table.frame[name][kept]):
            facts = {"column": name, "count": len(counts), "subjects": int(counts.sum())}
            return [Notice("frequency_unused", facts)]
    return []


def _may_count(column: pd.Series) -> bool:
    if not pd.api.types.is_integer_dtype(column) or named_like(str(column.name), "subject"):
        return False
    values = column.dropna().to_numpy(dtype=np.int64)
    return len(values) > 0 and values.min() >= 0 and values.max() > 1 and not (np.diff(values) == 1).all()


def _survey_weights(weight: Column, codes: dict[str, Ints], request: Request) -> list[Notice]:
    """Large weights on rows that are people, not cells. Cells that are as irregular include small ones."""
    weights = weight.row_numbers()
    weights = weights[weights > 0]
    if not len(weights) or (weights % 1).any() or weights.max() == 1:
        return []
    cells, density = _crossing(codes, weight.name, request)
    repeated = len(cells) < 0.75 * cells.sum() and cells.min() < cells.max()
    people = len(weights) >= 20 and (repeated or density < _SPARSE or cells.min() >= 10)
    large = np.median(weights) >= 100 or (np.median(weights) >= 10 and weights.min() > 1)
    if named_like(weight.name, "survey") or (people and large and not named_like(weight.name, "frequency")):
        facts = {"column": weight.name, "count": len(weights), "subjects": int(weights.sum())}
        return [Notice("survey_weights", facts)]
    return []


def _repeated_subjects(
    frame: pd.DataFrame, kept: Mask, codes: dict[str, Ints], request: Request
) -> list[Notice]:
    """An identifier that stands on several rows: known by its name, or by rows that repeat with it."""
    others = [name for name in frame.columns if name not in request.used]
    pattern = group_rows((codes[name] for name in request.variables), len(codes[str(request.outcome)]))
    named = [name for name in others if named_like(name, "subject")]
    for name in named or [name for name in others if name in codes and _repeats_rows(codes[name], pattern)]:
        subject = pd.factorize(frame[name][kept])[0]
        sizes = np.bincount(subject[subject >= 0], minlength=1)
        few = len(sizes) < 5 or len(sizes) ** 2 < sizes.sum() / 2  # groups, not subjects
        if named and (sizes.max() <= 1 or _within_centres(frame, kept, subject, name)):
            return []
        if not few:
            facts = {"column": name, "count": int(sizes.sum()), "subjects": len(sizes)}
            return [Notice("subjects_repeated", facts)]
    return []


def _repeats_rows(subject: Ints, pattern: Ints) -> bool:
    """Whether rows that share a value agree in every column in use, far more often than by chance."""
    subject, pattern = subject[subject >= 0], pattern[subject >= 0]
    values = len(np.unique(subject))
    if values < max(10, len(subject) / 20) or group_rows([subject, pattern], len(subject)).max() >= values:
        return False
    chance = np.sum((np.bincount(pattern) / len(pattern)) ** 2)
    return values > len(np.unique(pattern)) and (len(subject) - values) * math.log10(chance) < -8


def _within_centres(frame: pd.DataFrame, kept: Mask, subject: Ints, name: str) -> bool:
    """Each centre may number its own subjects from 1."""
    centres = [frame[other][kept] for other in frame.columns if other != name and named_like(other, "centre")]
    return any(
        not pd.DataFrame({"subject": subject, "centre": centre.to_numpy()})[subject >= 0].duplicated().any()
        for centre in centres
    )
