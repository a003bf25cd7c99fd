"""Rows that may hold the same subjects as others, though no label calls them a total.

Arithmetic alone never removes a row, since a real arm may equal the sum of the rest. It raises a doubt.

The numbers that a label covers: "65-74", "≥75", "under 6 months", "28 days to 1 year".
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
from ipcore.tidy.words import folded, is_baseline, may_include_others

_UNITS = {
    1 / 24: "h hr hrs hour hours",
    1.0: "d day days jour jours día días dia dias tag tage giorni dag dagen dagar",
    7.0: "w wk wks week weeks sem semaine semaines semana semanas woche wochen settimane weken veckor",
    365.25 / 12: "m mo mos mth mths month months mois mes meses monat monate mesi mês maand maanden månader",
    365.25: "y yo yr yrs year years an ans año años ano anos jahr jahre anni anno jaar år",
}
DAYS = {word: days for days, words in _UNITS.items() for word in words.split()}

_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)\s*\+?[\s-]*([^\W\d_]*)")
_BELOW = re.compile(r"<|≤|\b(under|below|less|up to|younger|menor(es)?|menos|moins|meno|unter|onder)\b")
_ABOVE = re.compile(r">|≥|\+|\b(over|above|more|older|plus|at least|mais|más|più|über|älter|ouder)\b")


class Span(NamedTuple):
    low: float
    high: float
    units: frozenset[float]  # the units of time that it names, in days


def span_of(text: str) -> Span | None:
    """In days, with a bare number taken for years. None unless the label has one number or two."""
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


_MOST_ROWS = 200
_MOST_LEVELS = 60
_MOST_CELLS = 20_000  # levels times strata
_ANY_SUBSET = 12  # levels, up to which every subset is tried
_LEAST_ROUNDED = 50  # subjects, below which a gap of three is no longer small
_BY_CHANCE = 0.02  # sums that would agree more often than this by chance are let pass


def check_blocks(counts: Floats, headings: Mask, rows: Ints) -> None:
    """Refuse blocks under headings that repeat each other: by sex and then by age, or by sex and overall."""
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
    """Those of the first column that raises any: the same rows would be named again by the others."""
    counts = np.nan_to_num(counts).clip(0)
    for column in sorted(labels, key=lambda column: column.name not in request.variables):
        if not 3 <= len(column.numbers) <= _MOST_LEVELS:
            continue
        strata = [other for other in labels if other.name in request.variables and other is not column]
        outcome = [other for other in strata if other.name == request.outcome]
        for by in (strata, outcome, [other for other in labels if other is not column]):
            if found := _among_levels(column, level_cells(column, by, counts)):
                return found
    return _among_rows(labels[0], counts) if len(labels) == 1 else []


def level_cells(column: Column, strata: list[Column], counts: Floats) -> Floats:
    """A row for each level, with its counts in each stratum."""
    stratum = group_rows((other.codes for other in strata), len(counts))
    if (stratum.max() + 1) * len(column.numbers) > _MOST_CELLS:
        return np.zeros((len(column.numbers), 1))
    cells = np.zeros((len(column.numbers) + 1, stratum.max() + 1, counts.shape[1]))
    np.add.at(cells, (column.codes, stratum), counts)
    return cells[:-1].reshape(len(column.numbers), -1)


def _among_levels(column: Column, cells: Floats) -> list[Notice]:
    occupied = np.flatnonzero(cells.any(axis=1))
    names, cells = [column.shown(value) for value in occupied.tolist()], cells[occupied]
    if len(names) < 3:
        return []
    doubts = []
    for at, name in enumerate(names):
        added = None if is_baseline(name) else _addends(cells, at, may_include_others(name))
        if parts := added or _covered(names, cells, at) or _nearly_addends(name, cells, at):
            facts = {"column": column.name, "level": name, "parts": [names[part] for part in parts]}
            doubts.append(Notice("subtotal_suspected", facts | {"adds_up": added is not None}))
    if not doubts and (split := _repeated_block(cells)):
        return [
            Notice("blocks_alike", {"column": column.name, "first": names[:split], "rest": names[split:]})
        ]
    return doubts


def _chance(counts: Floats, round_sizes: bool = False) -> float:
    """Roughly, that a sum meets these counts by accident. Sizes that were planned meet far more often."""
    return float(np.exp(-np.log1p(counts).sum() / (4 if round_sizes else 1)))


def _addends(cells: Floats, at: int, worded: bool) -> list[int] | None:
    """The levels that add up to this one: all the others, some just above or below it, or any."""
    own, others = cells[at], [level for level in range(len(cells)) if level != at]
    shared = cells[others].any(axis=0)  # the level may have a stratum to itself: the grand total
    if (cells[others].sum(axis=0) == own)[shared].all():
        return others if worded or _chance(own[shared]) < _BY_CHANCE or at in (0, len(cells) - 1) else None
    for side in (others[at:], others[:at][::-1]):
        if (length := _run_with_sum(cells[side], own)) and (worded or len(cells) * _chance(own) < _BY_CHANCE):
            return sorted(side[:length])
    smaller = [level for level in others if (cells[level] <= own).all()]
    for parts in _subsets_with_sum(cells, smaller, own):
        sizes = cells[parts].max(axis=1)
        planned = len(set(sizes)) < len(sizes) or not (sizes % 5).any()
        if worded or len(cells) * 2 ** len(smaller) * _chance(own, planned) < _BY_CHANCE:
            return parts
    return None


def _nearly_addends(name: str, cells: Floats, at: int) -> list[int]:
    """Levels that fall a little short of this one, as when it holds the unknown too, or all are rounded.

    Two counts come close too often by accident, so that needs a word such as "both", or several strata.
    """
    own, others = cells[at], [level for level in range(len(cells)) if level != at]
    worded = may_include_others(name)
    if is_baseline(name) or own.max() < _LEAST_ROUNDED or not (worded or np.count_nonzero(own) >= 4):
        return []
    for parts in (others, others[at:], others[:at]) if worded else (others,):
        added = cells[parts].sum(axis=0)
        planned = (
            not worded and len(set(cells[parts].max(axis=1))) == 1
        )  # equal arms, and one of twice the size
        if len(parts) > 1 and not planned and (abs(own - added) <= np.maximum(0.06 * added, 3)).all():
            return parts
    return []


def _run_with_sum(counts: Floats, target: Floats) -> int:
    """How many of the first rows, two with subjects at least, add up to the target; 0 if none do."""
    found = (np.cumsum(counts, axis=0) == target).all(axis=1) & (np.cumsum(counts.any(axis=1)) > 1)
    return int(found.argmax()) + 1 if found.any() else 0


def _subsets_with_sum(cells: Floats, levels: list[int], target: Floats) -> Iterator[list[int]]:
    """Runs of these levels and, if they are few, every other subset."""
    count = len(levels)
    if count <= _ANY_SUBSET:
        chosen = (np.arange(2**count)[:, None] >> np.arange(count)) & 1 == 1
    else:
        first, last = np.triu_indices(count)
        chosen = (first[:, None] <= np.arange(count)) & (np.arange(count) <= last[:, None])
    for subset in chosen[(chosen @ cells[levels].sum(axis=1) == target.sum()) & (chosen.sum(axis=1) > 1)]:
        parts = list(itertools.compress(levels, subset))
        if (cells[parts].sum(axis=0) == target).all():
            yield parts


def _covered(names: list[str], cells: Floats, at: int) -> list[int]:
    """The bands that lie within this one, as 65-74 and 75+ do in 65+, if it is large enough to hold them."""
    own = span_of(names[at])
    if own is None or own.low == own.high:
        return []
    spans = {level: span for level, name in enumerate(names) if level != at and (span := span_of(name))}
    parts = [level for level, span in spans.items() if own.low <= span.low and span.high <= own.high]
    closed = any(0 < spans[level].high - spans[level].low < np.inf for level in parts)
    return parts if len(parts) > 1 and closed and (cells[parts].sum(axis=0) <= cells[at]).all() else []


def _repeated_block(cells: Floats) -> int:
    """Where the first levels end, if the next ones add up to the same: by sex, and then by age."""
    equal_arms = len(set(cells.max(axis=1))) == 1
    for split in range(2, len(cells) - 1):
        first = cells[:split].sum(axis=0)
        whole = not (cells.sum(axis=0) % np.maximum(first, 1)).any()
        if whole and _run_with_sum(cells[split:], first) and _chance(first, equal_arms) < _BY_CHANCE:
            return split
    return 0


def _among_rows(column: Column, counts: Floats) -> list[Notice]:
    """Rows with a label of their own that sum their neighbours, like "Men" above its age groups."""
    if len(counts) > _MOST_ROWS or counts.shape[1] < 2 or not column.texts:
        return []
    doubts = []
    for row in np.flatnonzero((np.bincount(column.codes + 1)[column.codes + 1] == 1) & ~column.missing):
        name = column.shown(column.codes[row])
        for side in (np.arange(row + 1, len(counts)), np.arange(row)[::-1]):
            length = _run_with_sum(counts[side], counts[row])
            if length and not is_baseline(name) and len(counts) * _chance(counts[row]) < _BY_CHANCE:
                parts = [column.shown(code) for code in column.codes[np.sort(side[:length])] if code >= 0]
                facts = {"column": column.name, "level": name, "parts": parts, "adds_up": True}
                doubts.append(Notice("subtotal_suspected", facts))
                break
    return doubts
