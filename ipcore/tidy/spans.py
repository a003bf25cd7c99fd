"""The numbers that a label covers: "65-74", "≥75", "under 6 months", "28 days to 1 year"."""

import math
import re
from typing import NamedTuple

from ipcore.tidy.words import folded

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
