"""Treats a column's values as the levels of a factor.

Spellings of one level are merged, and levels are put in their natural order. Levels that may differ only by a
typing error are reported, but never merged.
"""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ipcore.core.arrays import Floats, Ints
from ipcore.core.notices import Notice
from ipcore.table.phrases import number_text
from ipcore.tidy.column import NAMED, Change, Column
from ipcore.tidy.overlap import DAYS, Span, span_of
from ipcore.tidy.units import in_one_unit
from ipcore.tidy.words import BASELINE, NO, YES, folded, key_of, level_key

# Words from low to high. Those of `BASELINE` come before them, and all other words after.
_SCALE = (
    "verylow underweight",
    "low lower small mild light young short poor early former past ex ex-smoker child",
    "normal medium middle mid moderate intermediate average fair",
    "high higher upper large severe heavy old long good late current overweight adult",
    "veryhigh obese excellent",
)
_RANK = dict.fromkeys(BASELINE, 0) | {word: 1 + at for at, step in enumerate(_SCALE) for word in step.split()}
_UNRANKED = len(_SCALE) + 1

_ROMAN = re.compile(r"\b(x{0,3})(ix|iv|v?i{0,3})(?<=[ivx])(?=[abc]?\d?\b)")
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_BOUND = re.compile(
    r"^(?:(<|≤|(?:under|below|less than|up to|unter|onder|(?:menor(?:es)?|menos|moins|meno)(?: d[ei])?) )"
    r"|(>(?!=)|(?:over|above|more than|über|(?:mais|más|plus|più) d[ei]) )|>|≥)=?\s*"
)
_NUMBER = re.compile(r"((?:(?<![\w.)\]] )(?<![\w.)\]])-)?\d+(?:\.\d+)?)")

_MOST_LEVELS = 10_000  # a column with more values is not treated as a factor

_MOST_LEVELS_COMPARED = 60
_CODE_LIKE = re.compile(r".{0,2}|[ivx]+[abc]?|.*\d.*")  # stages and codes, which rightly differ by one letter


@dataclass(frozen=True, eq=False)
class Levels:
    """A column as a factor: the names of its levels in order, and the level of each distinct value."""

    column: Column
    names: tuple[str, ...]
    of_value: Ints  # the level of each of the column's values

    @property
    def of_row(self) -> Ints:
        """The level of each row, or -1 where the value is missing."""
        return np.append(self.of_value, -1)[self.column.codes]

    def find(self, wanted: str) -> int | None:
        """Return the index of the level that the user's text names, or None.

        Any word for yes or no matches its level.
        """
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
    """Return a column's levels, in their declared order if there is one, and otherwise in natural order."""
    names = _distinct_names([column.shown(value) for value in range(len(column.numbers))], column.numbers)
    order = _order(column, names)
    return Levels(column, tuple(names[value] for value in order), np.argsort(order))


def merge_spellings(column: Column) -> tuple[Column, list[Notice]]:
    """Merge values that differ only in case or spacing. Return the column, and a notice of what was merged.

    In a yes/no column, all the words for yes are merged too, and all those for no.
    """
    if not column.words or len(column.numbers) > _MOST_LEVELS:
        return column, []
    groups = [
        sorted(group, key=lambda at: _preference(column.shown(at))) for group in _spelling_groups(column)
    ]
    if len(groups) == len(column.numbers):
        return column, []
    target, words, numbers = np.full(len(column.numbers) + 1, -1), dict(column.words), column.numbers.copy()
    for group in groups:
        first = min(group)  # the earliest position, so that the level keeps its place in a declared order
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


def _spelling_groups(column: Column) -> list[list[int]]:
    """Group the positions of a column's values by the level that they spell."""
    texts = column.texts
    keys = [level_key(texts[at]) if at in texts else number_text(x) for at, x in enumerate(column.numbers)]
    if set(keys) <= YES | NO and not ({"t", "f"} & set(keys) and {"y", "n"} & set(keys)):
        keys = [str(key in YES) for key in keys]
    groups = defaultdict(list)
    for at, key in enumerate(keys):
        groups[key].append(at)
    return list(groups.values())


def _preference(spelling: str) -> tuple[bool, bool, bool, int, str]:
    """Return a sort key that puts a level's best spelling first: "Yes" before "yes", "YES" or "Y".

    It ignores how often and where each occurs, so that the name does not depend on the table's layout.
    """
    return len(spelling) == 1, spelling.isupper(), spelling.islower(), len(spelling), spelling


def _distinct_names(names: list[str], codes: Floats) -> list[str]:
    """Return the names, with the numeric code added where two codes have the same label: `1 [other]`."""
    uses = Counter(names)
    return [
        f"{number_text(code)} [{name}]" if uses[name] > 1 and not np.isnan(code) else name
        for name, code in zip(names, codes, strict=True)
    ]


def _order(column: Column, names: list[str]) -> list[int]:
    """Return the positions of the column's values in the order of its levels."""
    if column.ordered:
        return list(range(len(names)))
    if not column.texts:
        return np.argsort(column.numbers).tolist()
    if {key_of(name) for name in names} <= YES | NO:
        return sorted(range(len(names)), key=lambda at: (key_of(names[at]) in YES, names[at]))
    return _natural_order(in_one_unit(names))


def _natural_order(texts: list[str]) -> list[int]:
    """Return the positions that sort level names naturally.

    No comes before yes, 6 months before 2 years, and IV before IX.
    """
    spans = {at: span for at, text in enumerate(texts) if (span := span_of(text))}
    if len({unit for span in spans.values() for unit in span.units} | _years_implied(spans.values())) > 1:
        rest = [at for at in range(len(texts)) if at not in spans]
        return sorted(spans, key=lambda at: spans[at][:2]) + sorted(rest, key=texts.__getitem__)
    lettered = any(re.fullmatch(r"[a-hj-uwyz]", key_of(text)) for text in texts)
    return sorted(range(len(texts)), key=lambda at: (_sort_key(texts[at], lettered), texts[at]))


def _years_implied(spans: Collection[Span]) -> set[float]:
    """Return a set with the days in a year if ranges without a unit are in years, or else an empty set.

    Beside "<1 month" and "1-11 months", a bare "1-4" is in years. Beside "12+ months" alone it is not.
    """
    named = sum(bool(span.units) for span in spans)
    return {DAYS["year"]} if named > 1 and any(not span.units for span in spans) else set()


def _with_arabic_numerals(text: str) -> str:
    return _ROMAN.sub(lambda found: str(10 * len(found[1]) + _ROMAN_UNITS.index(found[2])), text)


def _sort_key(text: str, lettered: bool) -> tuple[int, list[tuple[int, float, str]]]:
    """Return a key that sorts a level by its rank (low before high), then by its numbers and words in turn.

    `lettered` says that some level is a single letter, so that I, V and X are letters and not numerals.
    """
    plain = folded(text).lstrip("([")
    side = 0
    if bound := _BOUND.match(plain):
        plain, side = plain[bound.end() :], -1 if bound[1] else 1 if bound[2] else 0
    parts = _NUMBER.split(plain if lettered else _with_arabic_numerals(plain))
    pieces = [(0, float(part), "") if at % 2 else (1, 0.0, part) for at, part in enumerate(parts) if part]
    pieces.insert(1, (-1, side, ""))  # "<5" comes before "5-9", and ">5" after "5"
    key = key_of(text)
    return (_UNRANKED if key == "0" else _RANK.get(key, _UNRANKED)), pieces


def likely_slips(levels: Levels) -> list[Notice]:
    """Return a warning for each pair of levels that differ only by a likely typing error or accent."""
    if not levels.column.texts or len(levels.names) > _MOST_LEVELS_COMPARED:
        return []
    rows = dict(zip(levels.names, np.bincount(levels.of_row, minlength=len(levels.names)), strict=True))
    return [
        Notice("levels_alike", {"column": levels.column.name, "levels": [first, second]})
        for first, second in itertools.combinations(sorted(levels.names), 2)
        if key_of(first) != key_of(second)
        and (
            _without_marks(first) == _without_marks(second)
            or _is_typing_error(first, second, *sorted((rows[first], rows[second])))
        )
    ]


def _without_marks(name: str) -> str:
    """Return a level's name without footnote marks, accents and hyphens, and with m and f spelt out.

    Names that are then equal may still be distinct levels, as the grades A and A* are.
    """
    plain = re.sub(
        r"[*†‡§'_\u0300-\u036f]|(?<=[a-z])-(?=[a-z])", "", unicodedata.normalize("NFD", key_of(name))
    )
    return {"m": "male", "f": "female"}.get(plain, plain)


def _is_typing_error(first: str, second: str, rarer: int, commoner: int) -> bool:
    """Return whether two names differ by one letter added, lost, changed or swapped, as a typing error would.

    `rarer` and `commoner` are their numbers of rows. The likelier it is that both are real words (Iran and
    Iraq, typical and atypical), the rarer one of them must be.
    """
    words = [re.findall(r"[^\W_]+|[^\w\s-]", name) for name in (first, second)]
    if len(words[0]) != len(words[1]):
        return False
    differing = [pair for pair in zip(*words, strict=True) if folded(pair[0]) != folded(pair[1])]
    if len(differing) != 1 or all(word.isupper() and len(word) < 5 for word in differing[0]):
        return False
    short, long = sorted(map(folded, differing[0]), key=len)
    if _CODE_LIKE.fullmatch(long) or (not long.isascii() and len(long) < 5) or not (short + long).isalpha():
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    added = short[at:] == long[at + 1 :]
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    if not (added or swapped or (len(short) == len(long) and short[at + 1 :] == long[at + 1 :])):
        return False
    if at == 0 and not swapped:
        return not (added and long[0] in "an") and 10 * rarer <= commoner
    return swapped or (added and len(long) > 4) or 2 * rarer <= commoner
