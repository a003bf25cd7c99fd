"""Numbers that are written with their unit, as registries export ages: "62 years", "90+ years"."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ipcore.notices import Notice
from ipcore.tidy.changes import NAMED, Change
from ipcore.tidy.column import Column
from ipcore.tidy.kinds import FEW_VALUES
from ipcore.tidy.request import Request
from ipcore.tidy.spans import DAYS
from ipcore.tidy.words import folded

_WRITTEN = re.compile(
    r"(?:age[d]? ?)?(?P<before>[<>]=?|[≤≥]|under|less than|over|more than)? ?"
    r"(?P<number>-?\d+(?:\.\d+|,\d\d?)?) ?(?P<plus>\+)? ?"
    r"(?P<unit>(?!or |and |et |ou |und )(?:[^\W\d_]|[%°])(?:[^\W\d_]|[/.]|(?<=m)[23])*)?(?: old| of age)?"
    r"(?P<after> ?\+| (?:or|and) (?:more|over|older|above|less|under|younger)"
    r"| (?:et|ou|[eyo]|und|en) (?:plus|mais|más|più|älter|mehr|ouder))?"
)
_STEP = {"<": -1, "under": -1, "less than": -1, ">": 1, "over": 1, "more than": 1}
_MOST_VALUES = 100_000


def with_numbers(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """The column as numbers if she has asked for that. Otherwise it stays, and the choice is pointed out."""
    kind = request.kinds.get(column.name)
    if kind == "categorical" or (kind is None and len(column.numbers) <= FEW_VALUES):
        return column, []
    if column.name == request.outcome or (found := as_numbers(column)) is None:
        return column, []
    numbers, unit, bounds = found
    if kind is None:
        example = next(iter(column.texts.values()))
        return column, [Notice("numbers_with_unit", {"column": column.name, "example": example})]
    facts = {"column": column.name, "unit": unit, "bounds": dict(list(bounds.items())[:NAMED])}
    rows = column.rows[column.holds(column.texts)]
    return numbers, [Change("units_removed", facts, rule="numeric", column=column.name, rows=rows)]


def as_numbers(column: Column) -> tuple[Column, str, dict[str, float]] | None:
    """The numbers, their unit, and what was made of open ends such as "90+". None if that cannot be done."""
    texts = column.texts
    if not 0 < len(texts) <= _MOST_VALUES or not _WRITTEN.fullmatch(folded(next(iter(texts.values())))):
        return None
    parts = {at: found for at, text in texts.items() if (found := _WRITTEN.fullmatch(folded(text)))}
    units = Counter(found["unit"].rstrip(".") for found in parts.values() if found["unit"])
    of_time = set(units) <= DAYS.keys()
    if len(parts) < len(texts) or not (of_time or len({unit.removesuffix("s") for unit in units}) == 1):
        return None
    unit = max(units, key=lambda word: (DAYS.get(word, 0), units[word]), default="")
    numbers = column.numbers.copy()
    numbers[list(parts)] = [float(found["number"].replace(",", ".")) for found in parts.values()]
    bounded = [at for at, found in parts.items() if found["before"] or found["plus"] or found["after"]]
    steps = np.array([_STEP.get(parts[at]["before"], 0) for at in bounded])
    if steps.any() and (numbers % 1).any():  # "<0.5" is a limit of detection, with no value to stand for it
        return None
    numbers[bounded] += steps
    for at, found in parts.items() if of_time else ():
        numbers[at] *= DAYS[found["unit"].rstrip(".")] / DAYS[unit] if found["unit"] else 1
    distinct, position = np.unique(numbers, return_inverse=True)
    plain = replace(
        column, codes=np.append(position, -1)[column.codes], numbers=distinct, words={}, ordered=False
    )
    return plain, unit, {texts[at]: float(numbers[at]) for at in bounded}
