"""A column's values as the levels of a factor: their spellings, and their natural order."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.notices import Notice
from ipcore.table.phrases import number_text
from ipcore.tidy.changes import NAMED, Change
from ipcore.tidy.column import Column
from ipcore.tidy.order import natural_order
from ipcore.tidy.words import NO, YES, key_of, level_key

_MOST_LEVELS = 10_000  # a column with more values is no factor


@dataclass(frozen=True, eq=False)
class Levels:
    column: Column
    names: tuple[str, ...]
    of_value: Ints  # the level of each of the column's values

    @property
    def of_row(self) -> Ints:
        return np.append(self.of_value, -1)[self.column.codes]

    def find(self, wanted: str) -> int | None:
        if wanted in self.names:
            return self.names.index(wanted)
        if values := self.column.find(wanted):
            return int(self.of_value[values[0]])
        keys = [key_of(name) for name in self.names]
        if set(keys) <= YES | NO:
            same = YES if key_of(wanted) in YES else NO if key_of(wanted) in NO else frozenset()
            return next((at for at, key in enumerate(keys) if key in same), None)
        return None


def levels_of(column: Column) -> Levels:
    names = _told_apart([column.shown(value) for value in range(len(column.numbers))], column.numbers)
    order = _order(column, names)
    return Levels(column, tuple(names[value] for value in order), np.argsort(order))


def merge_spellings(column: Column) -> tuple[Column, list[Notice]]:
    """Values that differ only in case or spacing become one, and so do the words for yes, and for no."""
    if not column.words or len(column.numbers) > _MOST_LEVELS:
        return column, []
    groups = [sorted(group, key=lambda at: _preference(column.shown(at))) for group in _same_level(column)]
    if len(groups) == len(column.numbers):
        return column, []
    target, words, numbers = np.full(len(column.numbers) + 1, -1), dict(column.words), column.numbers.copy()
    for group in groups:
        first = min(group)  # which keeps the place of the level in an order that was declared
        target[group], numbers[first] = first, column.numbers[group[0]]
        words.pop(first, None)
        if group[0] in column.words:
            words[first] = column.words[group[0]]
    merged = replace(column, numbers=numbers, words=words).recoded(target[column.codes])
    spellings = [list(dict.fromkeys(map(column.shown, group))) for group in groups]
    if not (spellings := [alike for alike in spellings if len(alike) > 1]):
        return merged, []
    facts = {"column": column.name, "spellings": spellings[:NAMED]}
    rows = column.rows[column.holds(value for group in groups for value in group[1:])]
    return merged, [Change("spellings_merged", facts, rule="spellings", column=column.name, rows=rows)]


def _same_level(column: Column) -> list[list[int]]:
    texts = column.texts
    keys = [level_key(texts[at]) if at in texts else number_text(x) for at, x in enumerate(column.numbers)]
    if set(keys) <= YES | NO and not ({"t", "f"} & set(keys) and {"y", "n"} & set(keys)):
        keys = [str(key in YES) for key in keys]
    groups = defaultdict(list)
    for at, key in enumerate(keys):
        groups[key].append(at)
    return list(groups.values())


def _preference(spelling: str) -> tuple[bool, bool, bool, int, str]:
    """Which spelling names a level. It must not depend on how often or where each occurs."""
    return len(spelling) == 1, spelling.isupper(), spelling.islower(), len(spelling), spelling


def _told_apart(names: list[str], codes: Floats) -> list[str]:
    """Two codes may carry the same label."""
    uses = Counter(names)
    return [
        f"{number_text(code)} [{name}]" if uses[name] > 1 and not np.isnan(code) else name
        for name, code in zip(names, codes, strict=True)
    ]


def _order(column: Column, names: list[str]) -> list[int]:
    if column.ordered:
        return list(range(len(names)))
    if not column.texts:
        return np.argsort(column.numbers).tolist()
    if {key_of(name) for name in names} <= YES | NO:
        return sorted(range(len(names)), key=lambda at: (key_of(names[at]) in YES, names[at]))
    return natural_order(names)
