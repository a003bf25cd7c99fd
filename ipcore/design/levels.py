"""A column's values as the levels of a factor: spellings merged, in their natural order."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Ints
from ipcore.design.column import Column
from ipcore.design.words import NO, YES, key_of, level_key, natural_order
from ipcore.table.phrases import number_text, quoted, quoted_list


@dataclass(frozen=True, eq=False)
class Levels:
    column: Column
    names: tuple[str, ...]
    of_value: Ints  # the level of each of the column's values
    notes: tuple[str, ...]  # what to tell the user about spellings

    @property
    def of_row(self) -> Ints:
        return np.append(self.of_value, -1)[self.column.codes]

    def find(self, wanted: str) -> int | None:
        if values := self.column.find(wanted):
            return int(self.of_value[values[0]])
        if wanted in self.names:
            return self.names.index(wanted)
        keys = [key_of(name) for name in self.names]
        if set(keys) <= YES | NO:
            same = YES if key_of(wanted) in YES else NO if key_of(wanted) in NO else frozenset()
            return next((at for at, key in enumerate(keys) if key in same), None)
        return None


def levels_of(column: Column) -> Levels:
    groups = _same_level(column)
    spellings = [sorted({column.shown(value) for value in group}, key=_preference) for group in groups]
    names = _told_apart([spelt[0] for spelt in spellings], [column.numbers[group[0]] for group in groups])
    order = _order(column, groups, names)
    of_value = np.zeros(len(column.numbers), dtype=np.int64)
    for level, at in enumerate(order):
        of_value[groups[at]] = level
    merged = tuple(
        f"In {quoted(column.name)}, {quoted_list(spellings[at])} were read as one level."
        for at in order
        if len({key_of(spelt) for spelt in spellings[at]}) > 1
        or (len(spellings[at]) > 1 and key_of(names[at]) not in YES | NO)
    )
    return Levels(column, tuple(names[at] for at in order), of_value, (*merged, *_near_twins(column, names)))


def _near_twins(column: Column, names: list[str]) -> list[str]:
    """A footnote mark or a hyphen may be all that parts two levels, or may matter, as in grades A and A*."""
    twins = defaultdict(list)
    for name in sorted(names):
        twins[re.sub(r"[*†‡§'_]|(?<=[a-z])-(?=[a-z])", "", key_of(name))].append(name)
    return [
        f"In {quoted(column.name)}, {quoted_list(alike)} are separate levels. "
        "If they are one, spell them alike."
        for alike in twins.values()
        if len(set(map(key_of, alike))) > 1
    ]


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


def _told_apart(names: list[str], codes: list[float]) -> list[str]:
    """Two codes may carry the same label."""
    uses = Counter(names)
    return [
        f"{number_text(code)} [{name}]" if uses[name] > 1 and not np.isnan(code) else name
        for name, code in zip(names, codes, strict=True)
    ]


def _order(column: Column, groups: list[list[int]], names: list[str]) -> list[int]:
    if column.ordered:
        return list(range(len(groups)))
    if not column.texts:
        return sorted(range(len(groups)), key=lambda at: column.numbers[groups[at][0]])
    if {key_of(name) for name in names} <= YES | NO:
        return sorted(range(len(groups)), key=lambda at: (key_of(names[at]) in YES, names[at]))
    return natural_order(names)
