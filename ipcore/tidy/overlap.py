"""Detects rows that may count the same subjects as other rows, although no label calls them a total.

The evidence is that counts add up, or that one range ("65+") contains others ("65-74", "75+"). No row is
removed on such evidence, since a real arm may equal the sum of the rest: the user is warned.

`cells` is the array from `level_cells`, with one row for each level, and `at` is the level under suspicion.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.phrases import rows_text
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.request import Request
from ipcore.tidy.units import in_one_unit
from ipcore.tidy.words import folded, is_baseline, may_include_others

_TIME_UNITS = {
    1 / 24: "h hr hrs hour hours",
    1.0: "d day days jour jours día días dia dias tag tage giorni dag dagen dagar",
    7.0: "w wk wks week weeks sem semaine semaines semana semanas woche wochen settimane weken veckor",
    365.25 / 12: "m mo mos mth mths month months mois mes meses monat monate mesi mês maand maanden månader",
    365.25: "y yo yr yrs year years an ans año años ano anos jahr jahre anni anno jaar år",
}
# The length in days of each word for a unit of time.
DAYS = {word: days for days, words in _TIME_UNITS.items() for word in words.split()}

_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)\s*\+?[\s-]*([^\W\d_]*)")
_BELOW = re.compile(r"<|≤|\b(under|below|less|up to|younger|menor(es)?|menos|moins|meno|unter|onder)\b")
_ABOVE = re.compile(r">|≥|\+|\b(over|above|more|older|plus|at least|mais|más|più|über|älter|ouder)\b")

_MOST_ROWS = 200
_MOST_LEVELS = 60
_MOST_CELLS = 20_000  # levels times strata
_MOST_LEVELS_FOR_SUBSETS = 12  # up to this many levels, every subset is tried as a sum
_LEAST_ROUNDED = 50  # with fewer subjects, a sum that is off by three is not a near match
_BY_CHANCE = 0.02  # a matching sum is ignored if it is likelier than this to be a coincidence


class Span(NamedTuple):
    """The range of numbers that a label covers, in days. An open end is infinite."""

    low: float
    high: float
    units: frozenset[float]  # the units of time that it names, in days


def span_of(text: str) -> Span | None:
    """Parse a label such as "65-74", "≥75" or "under 6 months"; None unless it has one or two numbers.

    The range is in days, and a number with no unit is taken as years, so that any two ranges can be compared.
    """
    plain = folded(text)
    amounts = _AMOUNT.findall(plain)
    if not 1 <= len(amounts) <= 2:
        return None
    units = frozenset(DAYS[word] for word in re.findall(r"[^\W\d_]+", plain) if word in DAYS)
    last = DAYS.get(amounts[-1][1], max(units, default=DAYS["year"]))
    ends = [round(float(number) * DAYS.get(word, last), 6) for number, word in amounts]
    if len(ends) == 2:
        return Span(ends[0], ends[1], units)
    if _BELOW.search(plain):
        return Span(-math.inf, ends[0], units)
    return Span(ends[0], math.inf if _ABOVE.search(plain) else ends[0], units)


def check_blocks(counts: Floats, headings: Mask, rows: Ints) -> None:
    """Raise `InputError` if blocks of rows under headings seem to count the same subjects twice.

    That is so if two blocks have equal sums (by sex, then by age) or one equals all the others (by sex, then
    overall). `headings` marks the rows without counts, and `rows` are the row numbers in the file.
    """
    if not 1 < headings.sum() <= min(len(counts) / 3, _MOST_ROWS) or not headings[0] or counts.shape[1] < 2:
        return
    sums = np.add.reduceat(np.nan_to_num(counts), np.flatnonzero(headings))
    sums = sums[sums.all(axis=1)]
    if len(np.unique(sums, axis=0)) < len(sums) or (2 * sums == sums.sum(axis=0)).all(axis=1).any():
        raise InputError(
            f"The blocks under the headings in {rows_text(rows[headings])} add up to the same counts, so "
            "they seem to describe the same subjects twice. Keep one block or, if they are separate strata, "
            "put their names in a column of their own and delete the headings."
        )


def overlap_doubts(labels: Sequence[Column], counts: Floats, request: Request) -> list[Notice]:
    """Return warnings about levels or rows that seem to be subtotals of others.

    Only the first label column with any is reported, since the other columns would name the same rows again.
    """
    counts = np.nan_to_num(counts).clip(0)
    for column in sorted(labels, key=lambda column: column.name not in request.variables):
        if not 3 <= len(column.numbers) <= _MOST_LEVELS:
            continue
        strata = [other for other in labels if other.name in request.variables and other is not column]
        outcome = [other for other in strata if other.name == request.outcome]
        for by in (strata, outcome, [other for other in labels if other is not column]):
            if found := _level_doubts(column, level_cells(column, by, counts)):
                return found
    return _row_doubts(labels[0], counts) if len(labels) == 1 else []


def level_cells(column: Column, strata: list[Column], counts: Floats) -> Floats:
    """Return the counts summed by level of `column` and by stratum: levels × (strata × count columns).

    If that array would be too large, a single column of zeros is returned, in which nothing is found.
    """
    stratum = group_rows((other.codes for other in strata), len(counts))
    if (stratum.max() + 1) * len(column.numbers) > _MOST_CELLS:
        return np.zeros((len(column.numbers), 1))
    cells = np.zeros((len(column.numbers) + 1, stratum.max() + 1, counts.shape[1]))
    np.add.at(cells, (column.codes, stratum), counts)
    return cells[:-1].reshape(len(column.numbers), -1)


def _level_doubts(column: Column, cells: Floats) -> list[Notice]:
    """Return a warning for each level that seems to be a subtotal, or else for two blocks with equal sums."""
    occupied = np.flatnonzero(cells.any(axis=1))
    names, cells = [column.shown(value) for value in occupied.tolist()], cells[occupied]
    if len(names) < 3:
        return []
    doubts, bands = [], in_one_unit(names)
    for at, name in enumerate(names):
        added = None if is_baseline(name) else _addends(cells, at, may_include_others(name))
        if parts := added or _bands_within(bands, cells, at) or _nearly_addends(name, cells, at):
            facts = {"column": column.name, "level": name, "parts": [names[part] for part in parts]}
            doubts.append(Notice("subtotal_suspected", facts | {"adds_up": added is not None}))
    if not doubts and (split := _repeated_block(cells)):
        return [
            Notice("blocks_alike", {"column": column.name, "first": names[:split], "rest": names[split:]})
        ]
    return doubts


def _chance_of_match(counts: Floats, round_sizes: bool = False) -> float:
    """Return a rough probability that a sum equals all these counts by coincidence: the product of 1/(1 + n).

    Planned group sizes match far more often, so with `round_sizes` the fourth root is returned.
    """
    return float(np.exp(-np.log1p(counts).sum() / (4 if round_sizes else 1)))


def _addends(cells: Floats, at: int, worded: bool) -> list[int] | None:
    """Return the levels whose counts add up exactly to level `at`; None if none do, or it may be coincidence.

    All the other levels are tried, then runs just below or above it, then other subsets. `worded` says that
    its name suggests a subtotal, as "both" does; any match is then accepted.
    """
    own, others = cells[at], [level for level in range(len(cells)) if level != at]
    shared = cells[others].any(axis=0)  # the level may have a stratum to itself: the grand total
    if (cells[others].sum(axis=0) == own)[shared].all():
        return (
            others
            if worded or _chance_of_match(own[shared]) < _BY_CHANCE or at in (0, len(cells) - 1)
            else None
        )
    for side in (others[at:], others[:at][::-1]):
        if (length := _run_with_sum(cells[side], own)) and (
            worded or len(cells) * _chance_of_match(own) < _BY_CHANCE
        ):
            return sorted(side[:length])
    smaller = [level for level in others if (cells[level] <= own).all()]
    for parts in _subsets_with_sum(cells, smaller, own):
        sizes = cells[parts].max(axis=1)
        planned = len(set(sizes)) < len(sizes) or not (sizes % 5).any()
        if worded or len(cells) * 2 ** len(smaller) * _chance_of_match(own, planned) < _BY_CHANCE:
            return parts
    return None


def _nearly_addends(name: str, cells: Floats, at: int) -> list[int]:
    """Return levels whose sum is within 6%, or 3 subjects, of level `at`; an empty list if there are none.

    A subtotal is inexact if it includes an unknown group, or if counts are rounded. Near matches are often
    coincidence, so they need a name such as "both", or at least four counts that agree.
    """
    own, others = cells[at], [level for level in range(len(cells)) if level != at]
    worded = may_include_others(name)
    if is_baseline(name) or own.max() < _LEAST_ROUNDED or not (worded or np.count_nonzero(own) >= 4):
        return []
    for parts in (others, others[at:], others[:at]) if worded else (others,):
        added = cells[parts].sum(axis=0)
        # A trial may have equal arms and one of twice their size by design.
        planned = not worded and len(set(cells[parts].max(axis=1))) == 1
        if len(parts) > 1 and not planned and (abs(own - added) <= np.maximum(0.06 * added, 3)).all():
            return parts
    return []


def _run_with_sum(counts: Floats, target: Floats) -> int:
    """Return how many leading rows add up to the target, or 0 if none do. At least two must have subjects."""
    found = (np.cumsum(counts, axis=0) == target).all(axis=1) & (np.cumsum(counts.any(axis=1)) > 1)
    return int(found.argmax()) + 1 if found.any() else 0


def _subsets_with_sum(cells: Floats, levels: list[int], target: Floats) -> Iterator[list[int]]:
    """Yield the subsets of two or more `levels` that add up to the target.

    Among many levels only runs are tried.
    """
    count = len(levels)
    if count <= _MOST_LEVELS_FOR_SUBSETS:
        chosen = (np.arange(2**count)[:, None] >> np.arange(count)) & 1 == 1
    else:
        first, last = np.triu_indices(count)
        chosen = (first[:, None] <= np.arange(count)) & (np.arange(count) <= last[:, None])
    for subset in chosen[(chosen @ cells[levels].sum(axis=1) == target.sum()) & (chosen.sum(axis=1) > 1)]:
        parts = list(itertools.compress(levels, subset))
        if (cells[parts].sum(axis=0) == target).all():
            yield parts


def _bands_within(names: list[str], cells: Floats, at: int) -> list[int]:
    """Return the levels whose ranges lie within that of level `at`, as 65-74 and 75+ lie within 65+.

    The list is empty unless there are at least two, and level `at` has enough subjects to contain them.
    """
    own = span_of(names[at])
    if own is None or own.low == own.high:
        return []
    spans = {level: span for level, name in enumerate(names) if level != at and (span := span_of(name))}
    parts = [level for level, span in spans.items() if own.low <= span.low and span.high <= own.high]
    closed = any(0 < spans[level].high - spans[level].low < np.inf for level in parts)
    return parts if len(parts) > 1 and closed and (cells[parts].sum(axis=0) <= cells[at]).all() else []


def _repeated_block(cells: Floats) -> int:
    """Return how many leading levels have the same sum as the levels that follow them, or 0 if none do.

    This finds a table that lists the same subjects by sex and then by age.
    """
    equal_arms = len(set(cells.max(axis=1))) == 1
    for split in range(2, len(cells) - 1):
        first = cells[:split].sum(axis=0)
        whole = not (cells.sum(axis=0) % np.maximum(first, 1)).any()
        if whole and _run_with_sum(cells[split:], first) and _chance_of_match(first, equal_arms) < _BY_CHANCE:
            return split
    return 0


def _row_doubts(column: Column, counts: Floats) -> list[Notice]:
    """Return a warning for each row that sums its neighbours, like "Men" above its age groups."""
    if len(counts) > _MOST_ROWS or counts.shape[1] < 2 or not column.texts:
        return []
    doubts = []
    for row in np.flatnonzero((np.bincount(column.codes + 1)[column.codes + 1] == 1) & ~column.missing):
        name = column.shown(column.codes[row])
        for side in (np.arange(row + 1, len(counts)), np.arange(row)[::-1]):
            length = _run_with_sum(counts[side], counts[row])
            if length and not is_baseline(name) and len(counts) * _chance_of_match(counts[row]) < _BY_CHANCE:
                parts = [column.shown(code) for code in column.codes[np.sort(side[:length])] if code >= 0]
                facts = {"column": column.name, "level": name, "parts": parts, "adds_up": True}
                doubts.append(Notice("subtotal_suspected", facts))
                break
    return doubts
