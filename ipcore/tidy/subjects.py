"""Whether a row stands for as many subjects as it is taken for. These rules change nothing: they ask."""

import numpy as np
import pandas as pd

from ipcore.arrays import Ints, Mask
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.tidy.changes import row_facts
from ipcore.tidy.column import Column
from ipcore.tidy.groups import group_rows
from ipcore.tidy.naming import named_like
from ipcore.tidy.repeats import repeated_subjects
from ipcore.tidy.request import Request

_LOOKED_AT = 5_000  # rows, from the top, where every column has to be searched
_MOST_COLUMNS = 300

# The share of all combinations of the labels that have a row, from which the rows look like the cells of
# a cross-tabulation: for a column named like a count, and for any other.
_SPARSE, _DENSE = 0.05, 0.75
_FEW_ROWS = 3  # to a cell, with which rows are still more like cells than like subjects
_PATCHY = 0.6  # a table whose least counts are in the tens would fill more of its cells than this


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
    return doubts + (unused or repeated_subjects(table.frame, kept, codes, request))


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
    names = [
        name for name in top.columns[::-1] if name not in request.used and _counts(top[name]) is not None
    ]
    named = [name for role in ("frequency", "count") for name in names if named_like(name, role)]
    for name in (*named[:3], *names[:3]):
        if name == table.declared.weight:  # she has declined it
            continue
        cells, density = _crossing(codes, name, request)
        if (counts := _counts(table.frame[name][kept])) is None:
            continue
        once = cells.max() == 1 and density >= (_SPARSE if name in named else _DENSE)
        # A label may have been left out of the file, or a cell split over two rows.
        few = cells.max() <= min(_FEW_ROWS, np.median(counts) / 2)
        nearly = few and density >= _DENSE and name in named and not named_like(name, "body")
        if (len(cells) > 2 and (once or nearly)) or named_like(name, "frequency"):
            facts = {"column": name, "count": int(kept.sum()), "subjects": int(counts.sum())}
            return [Notice("frequency_unused", facts)]
    return []


def _counts(column: pd.Series) -> Ints | None:
    """Its values, if they could be frequencies. Under a name like that, a few may be suppressed."""
    name = str(column.name)
    if not pd.api.types.is_numeric_dtype(column) and (
        named_like(name, "count") or named_like(name, "frequency")
    ):
        numbers = pd.to_numeric(column.astype("str"), errors="coerce").dropna()
        if len(numbers) > len(column) / 2 and not (numbers % 1).any():
            column = numbers.astype(np.int64)
    if not pd.api.types.is_integer_dtype(column) or named_like(name, "subject"):
        return None
    values = column.dropna().to_numpy(dtype=np.int64)
    may = len(values) > 0 and values.min() >= 0 and values.max() > 1 and not (np.diff(values) == 1).all()
    return values if may else None


def _survey_weights(weight: Column, codes: dict[str, Ints], request: Request) -> list[Notice]:
    """Large weights on rows that are people, not cells. Cells that are as irregular include small ones."""
    weights = weight.row_numbers()
    weights = weights[weights > 0]
    if not len(weights) or (weights % 1).any() or weights.max() == 1:
        return []
    cells, density = _crossing(codes, weight.name, request)
    repeated = len(cells) < 0.75 * cells.sum() and cells.min() < cells.max()
    patchy = density < (_PATCHY if np.quantile(weights, 0.05) >= 10 else _SPARSE)
    people = len(weights) >= 20 and (repeated or patchy or cells.min() >= 10)
    large = np.median(weights) >= 100 or (np.median(weights) >= 10 and weights.min() > 1)
    if named_like(weight.name, "survey") or (people and large and not named_like(weight.name, "frequency")):
        facts = {"column": weight.name, "count": len(weights), "subjects": int(weights.sum())}
        return [Notice("survey_weights", facts)]
    return []
