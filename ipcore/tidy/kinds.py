"""Numbers that are written with their unit, as registries export ages: "62 years", "90+ years".

What a column seems to hold: a measurement, an identifier, dates, or numbers with a slip.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ipcore.core.notices import Notice
from ipcore.tidy.column import NAMED, Change, Column
from ipcore.tidy.overlap import DAYS
from ipcore.tidy.request import Request
from ipcore.tidy.words import NO, YES, folded, key_of

FEW_VALUES = 10  # a column of whole numbers with no more values than this is categorical

_GROUP = re.compile(r"[<>≤≥]=?\d+|\d+(\+|-\d+|[a-d]|ormore)|none|never|other|unknown|control|placebo")
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{2,4}|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4})([ T].*)?"
)
_IDENTIFIER = re.compile(r"(.*[ _.])?id|(subj|pat|record|case)\w*(id|no)|seqn|row ?names?", re.IGNORECASE)


def is_measurement(column: Column) -> bool:
    """Whether the column reads as numeric when the user does not say. Stray text does not change that."""
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    if column.ordered or len(column.numbers) - len(column.words) <= len(column.words):
        return False
    return len(numbers) > FEW_VALUES or bool((numbers != np.round(numbers)).any())


def is_identifier(column: Column, subjects: int) -> bool:
    """Whether whole numbers do no more than number the subjects."""
    numbers = column.numbers
    if column.words or len(numbers) <= FEW_VALUES or len(numbers) < subjects or (numbers % 1).any():
        return False
    return _IDENTIFIER.fullmatch(column.name) is not None or np.ptp(numbers) == len(numbers) - 1


def is_dates(column: Column) -> bool:
    texts = column.texts
    return 0 < len(texts) == len(column.numbers) and all(map(_DATE.fullmatch, texts.values()))


def stray_texts(column: Column) -> list[int]:
    """Among values that are mostly numbers, the texts that name no group, as "3+" and "none" do."""
    keys = {at: key_of(text) for at, text in column.texts.items()}
    if len(column.numbers) - len(column.words) <= len(keys):
        return []
    return [at for at, key in keys.items() if not _GROUP.fullmatch(key) and key not in YES | NO]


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
