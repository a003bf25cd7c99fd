"""The names of months and weekdays in many languages, from the Unicode locale data in Babel."""

import functools
import unicodedata
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass

_LANGUAGES = (
    "en af bg ca cs da de de_AT el es et fi fr hr hu id is it lt lv ms nb nl pl pt ro ru sk sl sq sr sr_Latn "
    "sv sw tr uk"
)
_SHORTEST = 3  # letters in the abbreviation of a month


@dataclass(frozen=True)
class Names:
    """The words of a calendar, as `plain` writes them."""

    months: dict[str, int]  # from 1
    weekdays: Set[str]

    def known(self, words: Set[str]) -> int:
        """Return how many of the words name a month or a weekday."""
        return sum(word in self.months or word in self.weekdays for word in words)


def plain(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))


def names_for(words: Set[str]) -> Names:
    """Return the names in the language that has most of these words.

    If languages tie, a word on which they disagree is left out: "listopad" is October in Croatian and
    November in Polish.
    """
    words = {word for word in words if len(word) >= _SHORTEST}
    if not words:
        return Names({}, set())
    if _names_in("en").known(words) == len(words):
        return _names_in("en")
    languages = list(map(_names_in, _LANGUAGES.split()))
    most = max(names.known(words) for names in languages)
    best = [names for names in languages if names.known(words) == most]
    months = _unambiguous([pair for names in best for pair in names.months.items()])
    return Names(months, {day for names in best for day in names.weekdays})


@functools.cache
def _names_in(language: str) -> Names:
    """Return a language's names. A month may be cut short anywhere after its third letter, as in "Sept"."""
    from babel.dates import get_day_names, get_month_names

    months, weekdays = [], set()
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for month, name in get_month_names(width, context, language).items():
                word = plain(name).replace("’", " ").split()[-1].rstrip(".")  # Catalan has "de març"
                months += [(word[:end], month) for end in range(_SHORTEST, len(word) + 1)]
            for name in get_day_names(width, context, language).values():
                weekdays |= set(plain(name).rstrip(".").split("-"))
    return Names(_unambiguous(months), weekdays)


def _unambiguous(pairs: list[tuple[str, int]]) -> dict[str, int]:
    """Return the month of each word that is paired with only one."""
    meanings = defaultdict(set)
    for word, month in pairs:
        meanings[word].add(month)
    return {word: min(months) for word, months in meanings.items() if len(months) == 1}
