"""Recognises what a column holds: a measurement, an identifier, or numbers with a unit."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ipcore.core.notices import Notice
from ipcore.tidy.column import NAMED, Change, Column
from ipcore.tidy.overlap import DAYS
from ipcore.tidy.request import Request
from ipcore.tidy.units import unit_sizes
from ipcore.tidy.words import NO, YES, folded, key_of

FEW_VALUES = 10  # a column of whole numbers with no more values than this is categorical

_GROUP_LABEL = re.compile(r"[<>≤≥]=?\d+|\d+(\+|-\d+|[a-d]|ormore)|none|never|other|unknown|control|placebo")
_IDENTIFIER = re.compile(r"(.*[ _.])?id|(subj|pat|record|case)\w*(id|no)|seqn|row ?names?", re.IGNORECASE)

_NUMBER_WITH_UNIT = re.compile(
    r"(?:age[d]? ?)?(?P<before>[<>]=?|[≤≥]|under|less than|over|more than)? ?"
    r"(?P<number>-?\d+(?:\.\d+|,\d\d?)?) ?(?P<plus>\+)? ?"
    r"(?P<unit>(?!or |and |et |ou |und )(?:[^\W\d_]|[%°])(?:[^\W\d_]|[/.]|(?<=m)[23])*)?(?: old| of age)?"
    r"(?P<after> ?\+| (?:or|and) (?:more|over|older|above|less|under|younger)"
    r"| (?:et|ou|[eyo]|und|en) (?:plus|mais|más|più|älter|mehr|ouder))?"
)
# Among whole numbers, "<18" is read as 17 and ">89" as 90.
_BOUND_OFFSET = {"<": -1, "under": -1, "less than": -1, ">": 1, "over": 1, "more than": 1}
_MOST_VALUES = 100_000


def is_measurement(column: Column) -> bool:
    """Return whether a column is read as numeric by default.

    It is if most of its distinct values are unlabelled numbers, and these are not all whole or are more than
    `FEW_VALUES`. A column that the user declared as categorical in a data frame never is.
    """
    numbers = np.unique(column.numbers[~np.isnan(column.numbers)])
    if column.ordered or len(column.numbers) - len(column.words) <= len(column.words):
        return False
    return len(numbers) > FEW_VALUES or bool((numbers != np.round(numbers)).any())


def is_identifier(column: Column, subjects: int) -> bool:
    """Return whether a column only numbers the subjects.

    It must have a different whole number for each subject, and be consecutive or named like an identifier.
    """
    numbers = column.numbers
    if column.words or len(numbers) <= FEW_VALUES or len(numbers) < subjects or (numbers % 1).any():
        return False
    return _IDENTIFIER.fullmatch(column.name) is not None or np.ptp(numbers) == len(numbers) - 1


def stray_texts(column: Column) -> list[int]:
    """Return the positions of texts that look like errors in a column of mostly numbers.

    Texts that name a group, such as "3+", "none" or "yes", are not errors.
    """
    keys = {at: key_of(text) for at, text in column.texts.items()}
    if len(column.numbers) - len(column.words) <= len(keys):
        return []
    return [at for at, key in keys.items() if not _GROUP_LABEL.fullmatch(key) and key not in YES | NO]


def with_numbers(column: Column, request: Request) -> tuple[Column, list[Notice]]:
    """Convert values such as "62 years" to numbers, if the user has set the column as numeric.

    Returns the column and its notices. If the user has not set its kind, a convertible column with many
    values is left alone, with a notice that it could be converted.
    """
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
    """Parse a column of numbers with a unit, or return None if its values are not all of that form.

    Returns the numeric column, the unit, and the number taken for each open-ended value such as "90+". Mixed
    units of time, mass or volume are converted to the largest of them.
    """
    texts = column.texts
    if not 0 < len(texts) <= _MOST_VALUES or not _NUMBER_WITH_UNIT.fullmatch(
        folded(next(iter(texts.values())))
    ):
        return None
    parts = {at: found for at, text in texts.items() if (found := _NUMBER_WITH_UNIT.fullmatch(folded(text)))}
    units = Counter(found["unit"].rstrip(".") for found in parts.values() if found["unit"])
    of_time = set(units) <= DAYS.keys()
    sizes = DAYS if of_time else unit_sizes(units)
    if len(parts) < len(texts) or sizes is None:
        return None
    unit = max(units, key=lambda word: (sizes[word], units[word]), default="")
    numbers = column.numbers.copy()
    numbers[list(parts)] = [float(found["number"].replace(",", ".")) for found in parts.values()]
    bounded = [at for at, found in parts.items() if found["before"] or found["plus"] or found["after"]]
    steps = np.array([_BOUND_OFFSET.get(parts[at]["before"], 0) for at in bounded])
    if steps.any() and (numbers % 1).any():  # "<0.5" is a limit of detection, with no value to stand for it
        return None
    numbers[bounded] += steps
    scales = {
        at: sizes[found["unit"].rstrip(".")] / sizes[unit] for at, found in parts.items() if found["unit"]
    }
    if not of_time and set(scales.values()) != {1} and np.delete(numbers, list(scales)).any():
        return None  # a bare number could be in either unit
    for at, scale in scales.items():
        # Rounding makes 700 mcg exactly 0.7 mg.
        numbers[at] = numbers[at] * scale if of_time else float(f"{numbers[at] * scale:.15g}")
    distinct, position = np.unique(numbers, return_inverse=True)
    plain = replace(
        column, codes=np.append(position, -1)[column.codes], numbers=distinct, words={}, ordered=False
    )
    return plain, unit, {texts[at]: float(numbers[at]) for at in bounded}
