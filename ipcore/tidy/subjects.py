"""Checks whether each row stands for the number of subjects that the analysis assumes.

The checks look for an unused frequency column, survey weights, one subject on several rows, and stacked
tables of the same subjects. They only warn, and change nothing.

`codes` maps column names to an integer code for each row's value (-1 if missing), on the first rows analysed.
`subject` is such an array for a possible identifier, and `kept` marks the table's rows that are analysed.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.notices import Notice
from ipcore.table import Table
from ipcore.tidy.column import Column, group_rows, row_facts
from ipcore.tidy.overlap import level_cells
from ipcore.tidy.request import Request
from ipcore.tidy.words import named_like, says_analysis_set

_LOG10_CHANCE = -8  # rows agree beyond chance below this; it is strict because many columns are tried
_OFTEN_BLANK = 0.25  # the least share of blanks in an identifier that is written once for each subject

_MOST_LEVELS = 60
_LEAST_SUBJECTS = 10  # in the typical row; smaller counts are often equal by accident

_ROWS_SEARCHED = 5_000  # checks that search every column use only this many rows from the top
_MOST_COLUMNS = 300

# Rows look like the cells of a cross-tabulation if at least this share of all combinations of the labels
# occur: the first if a column is named like a count, and the second otherwise.
_SPARSE, _DENSE = 0.05, 0.75
_FEW_ROWS = 3  # with up to this many rows for a combination, the rows may still be cells
_PATCHY = 0.6  # a real table with nearly all counts above 10 has more than this share of combinations


def subject_doubts(table: Table, columns: dict[str, Column], request: Request) -> list[Notice]:
    """Return warnings about hidden rows, survey weights, an unused frequency column and repeated subjects.

    `columns` are those in the request, restricted to the rows with no missing value.
    """
    rows = columns[request.used[0]].rows
    if not len(rows):
        return []
    hidden = rows[np.isin(rows, table.declared.hidden_rows)]
    doubts = [Notice("hidden_rows_used", row_facts(hidden))] if len(hidden) else []
    if request.outcome is None:
        return doubts
    kept = table.frame.index.isin(rows)
    top = table.frame.iloc[np.flatnonzero(kept)[:_ROWS_SEARCHED], :_MOST_COLUMNS]
    codes = {name: pd.factorize(top[name])[0] for name in top.columns if name not in columns}
    codes |= {name: column.codes[:_ROWS_SEARCHED] for name, column in columns.items()}
    if request.counts:
        return doubts + _survey_weights(columns[request.counts[0]], codes, request)
    unused = _unused_frequency(table, kept, top, codes, request)
    return doubts + (unused or _repeated_subjects(table.frame, kept, codes, request))


def _cross_tabulation(codes: dict[str, Ints], count: str, request: Request) -> tuple[Ints, float]:
    """Cross-tabulate the rows by their labels, leaving out the column `count`.

    Returns the number of rows in each combination that occurs, and the share of all combinations that occur.
    """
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
    """Warn if rows that are taken as subjects look like cells, with their frequency in an unused column.

    The sign is a column of whole numbers beside labels whose combinations each occur about once, or one with
    a name such as "Freq". `top` is the part of the table that `codes` covers.
    """
    names = [
        name
        for name in top.columns[::-1]
        if name not in request.used and _as_frequencies(top[name]) is not None
    ]
    named = [name for role in ("frequency", "count") for name in names if named_like(name, role)]
    for name in (*named[:3], *names[:3]):
        if name == table.declared.weight:  # it is unused only if the user undid it, or it holds no counts
            continue
        cells, density = _cross_tabulation(codes, name, request)
        if (counts := _as_frequencies(table.frame[name][kept])) is None:
            continue
        once = cells.max() == 1 and density >= (_SPARSE if name in named else _DENSE)
        # A label may have been left out of the file, or a cell split over two rows.
        few = cells.max() <= min(_FEW_ROWS, np.median(counts) / 2)
        nearly = few and density >= _DENSE and name in named and not named_like(name, "body")
        if (len(cells) > 2 and (once or nearly)) or named_like(name, "frequency"):
            facts = {"column": name, "count": int(kept.sum()), "subjects": int(counts.sum())}
            return [Notice("frequency_unused", facts)]
    return []


def _as_frequencies(column: pd.Series) -> Ints | None:
    """Return a column's non-missing values if they could be frequencies, or else None.

    A column that is named like a count may also have some text, such as a suppressed "<5".
    """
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
    """Return a warning if the weight column looks like survey weights, and not like frequencies.

    The sign is its name, or large weights on rows that look like individuals: their labels repeat, or cover
    few of the possible combinations. A real table that sparse would also have small counts.
    """
    weights = weight.row_numbers()
    weights = weights[weights > 0]
    if not len(weights) or (weights % 1).any() or weights.max() == 1:
        return []
    cells, density = _cross_tabulation(codes, weight.name, request)
    repeated = len(cells) < 0.75 * cells.sum() and cells.min() < cells.max()
    patchy = density < (_PATCHY if np.quantile(weights, 0.05) >= 10 else _SPARSE)
    people = len(weights) >= 20 and (repeated or patchy or cells.min() >= 10)
    large = np.median(weights) >= 100 or (np.median(weights) >= 10 and weights.min() > 1)
    if named_like(weight.name, "survey") or (people and large and not named_like(weight.name, "frequency")):
        facts = {"column": weight.name, "count": len(weights), "subjects": int(weights.sum())}
        return [Notice("survey_weights", facts)]
    return []


def _repeated_subjects(
    frame: pd.DataFrame, kept: Mask, codes: dict[str, Ints], request: Request
) -> list[Notice]:
    """Return a warning if some column seems to identify subjects who have several rows each.

    The identifier is recognised by its name, or else by the other columns that are constant within its
    values.
    """
    others = [name for name in frame.columns if name not in request.used]
    named = [name for name in others if named_like(name, "subject")]
    for name in named or [name for name in others if name in codes and _identifies(name, codes, request)]:
        if name in codes and _written_once(name, codes):
            return [Notice("subject_written_once", {"column": name})]
        subject = pd.factorize(frame[name][kept])[0]
        sizes = np.bincount(subject[subject >= 0], minlength=1)
        groups = len(sizes) < 5 or len(sizes) ** 2 < sizes.sum() / 2  # too few to be subjects
        if sizes.max() <= 1 or groups:
            continue
        alike = name in codes and _beyond_chance(codes[name], _constant_with(codes[name], codes, name), codes)
        if alike or not _within_centres(frame, kept, subject, name):
            facts = {"column": name, "count": int(sizes.sum()), "subjects": len(sizes)}
            return [Notice("subjects_repeated", facts)]
    return []


def _constant_with(subject: Ints, codes: dict[str, Ints], name: str) -> list[str]:
    """Return the columns, other than `name`, that are constant within each subject."""
    known = np.flatnonzero(subject >= 0)
    _, first, position = np.unique(subject[known], return_index=True, return_inverse=True)
    earlier = known[first][position]
    return [
        other for other in codes if other != name and (codes[other][known] == codes[other][earlier]).all()
    ]


def _beyond_chance(subject: Ints, names: list[str], codes: dict[str, Ints]) -> bool:
    """Return whether each subject's rows agreeing on the columns `names` is too unlikely to be coincidence.

    Two random rows agree with probability q = Σ p², where p are the shares of the combinations of those
    columns. With r rows beyond each subject's first, the test is r·log10(q) < `_LOG10_CHANCE`.
    """
    pattern = group_rows((codes[name] for name in names), len(subject))[subject >= 0]
    repeats = len(pattern) - len(np.unique(subject[subject >= 0]))
    return (
        repeats > 0
        and repeats * math.log10(np.sum((np.bincount(pattern) / len(pattern)) ** 2)) < _LOG10_CHANCE
    )


def _identifies(name: str, codes: dict[str, Ints], request: Request) -> bool:
    """Return whether a column behaves like a subject identifier, whatever its name.

    The model's variables must be constant within its values, beyond chance. If the outcome varies, sex must
    be constant instead, which distinguishes a subject from a cluster such as a household.
    """
    subject = codes[name]
    known = subject[subject >= 0]
    values = len(np.unique(known))
    if not max(10, len(known) / 20) <= values < len(known):
        return False
    constant = _constant_with(subject, codes, name)
    sex = [other for other in constant if named_like(other, "sex")]
    if request.outcome in constant:
        shared = list(request.variables)
    elif _beyond_chance(subject, sex, codes):
        shared = [*request.covariates, *sex]
    else:
        return False
    finer = values > len(
        np.unique(group_rows((codes[other] for other in shared), len(subject))[subject >= 0])
    )
    return set(shared) <= set(constant) and finer and _beyond_chance(subject, shared, codes)


def _written_once(name: str, codes: dict[str, Ints]) -> bool:
    """Return whether an identifier is written on each subject's first row only."""
    subject = codes[name]
    if subject[0] < 0 or np.mean(subject < 0) < _OFTEN_BLANK:
        return False
    filled = np.cumsum((subject >= 0).astype(np.int64))
    return filled[-1] >= 5 and _beyond_chance(filled, _constant_with(filled, codes, name), codes)


def _within_centres(frame: pd.DataFrame, kept: Mask, subject: Ints, name: str) -> bool:
    """Return whether the identifier is unique within centres, which may each number their subjects."""
    centres = [frame[other][kept] for other in frame.columns if other != name and named_like(other, "centre")]
    return any(
        not pd.DataFrame({"subject": subject, "centre": centre.to_numpy()})[subject >= 0].duplicated().any()
        for centre in centres
    )


def stack_doubts(labels: Sequence[Column], counts: Floats, request: Request) -> list[Notice]:
    """Warn if a table of counts seems to be several tables of the same subjects, one under another.

    The signs are an unused column that names analysis sets or has equal group sizes at every level, and rows
    that all have exact copies.
    """
    counts = np.nan_to_num(counts).clip(0)
    for column in labels:
        if column.name in request.variables or not 2 <= len(column.numbers) <= _MOST_LEVELS:
            continue
        strata = [other for other in labels if other.name in request.covariates]
        names = [column.shown(value) for value in range(len(column.numbers))]
        if sum(map(says_analysis_set, names)) > 1 or _same_sizes(column, strata, counts):
            return [Notice("tables_stacked", {"column": column.name, "levels": names})]
    copies = np.bincount(group_rows([*(column.codes for column in labels), *counts.T], len(counts)))
    if len(copies) > 1 and copies.min() > 1 and np.median(counts.max(axis=1)) >= _LEAST_SUBJECTS:
        return [Notice("rows_copied", {"count": len(counts), "different": len(copies)})]
    return []


def _same_sizes(column: Column, strata: list[Column], counts: Floats) -> bool:
    """Return whether all levels of a column have equal numbers of subjects in each stratum.

    A trial's several outcomes do. Sizes that are equal across strata, or all multiples of 5, do not count,
    because they may have been planned.
    """
    for sizes in (counts[:, -1], counts.sum(axis=1)):  # the second count is the total, or the non-events
        cells = level_cells(column, strata, sizes[:, None])
        unplanned = len(set(cells[0])) > 1 and (cells[0] % 5).any()
        if unplanned and (cells == cells[0]).all() and np.median(cells) >= _LEAST_SUBJECTS:
            return True
    return False
