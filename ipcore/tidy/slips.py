"""Two levels that may be one, spelt in two ways. They are pointed out, and never merged."""

import itertools
import re
import unicodedata

import numpy as np

from ipcore.notices import Notice
from ipcore.tidy.levels import Levels
from ipcore.tidy.words import folded, key_of

_MOST_LEVELS = 60
_NO_WORD = re.compile(r".{0,2}|[ivx]+[abc]?|.*\d.*")  # one letter is all that tells stages and codes apart


def likely_slips(levels: Levels) -> list[Notice]:
    if not levels.column.texts or len(levels.names) > _MOST_LEVELS:
        return []
    rows = dict(zip(levels.names, np.bincount(levels.of_row, minlength=len(levels.names)), strict=True))
    return [
        Notice("levels_alike", {"column": levels.column.name, "levels": [first, second]})
        for first, second in itertools.combinations(sorted(levels.names), 2)
        if key_of(first) != key_of(second)
        and (_bare(first) == _bare(second) or _one_slip(first, second, *sorted((rows[first], rows[second]))))
    ]


def _bare(name: str) -> str:
    """A footnote mark, accent or hyphen may be all that parts two levels, or may matter, as in A and A*."""
    plain = re.sub(
        r"[*†‡§'_\u0300-\u036f]|(?<=[a-z])-(?=[a-z])", "", unicodedata.normalize("NFD", key_of(name))
    )
    return {"m": "male", "f": "female"}.get(plain, plain)


def _one_slip(first: str, second: str, rarer: int, commoner: int) -> bool:
    """One letter added, lost, changed or swapped, in one word. The likelier it is that both are real words
    (Iran and Iraq, typical and atypical), the rarer one of them must be."""
    words = [re.findall(r"[^\W_]+|[^\w\s-]", name) for name in (first, second)]
    if len(words[0]) != len(words[1]):
        return False
    differing = [pair for pair in zip(*words, strict=True) if folded(pair[0]) != folded(pair[1])]
    if len(differing) != 1 or all(word.isupper() and len(word) < 5 for word in differing[0]):
        return False
    short, long = sorted(map(folded, differing[0]), key=len)
    if _NO_WORD.fullmatch(long) or (not long.isascii() and len(long) < 5) or not (short + long).isalpha():
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    added = short[at:] == long[at + 1 :]
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    if not (added or swapped or (len(short) == len(long) and short[at + 1 :] == long[at + 1 :])):
        return False
    if at == 0 and not swapped:
        return not (added and long[0] in "an") and 10 * rarer <= commoner
    return swapped or (added and len(long) > 4) or 2 * rarer <= commoner
