"""The order in which a reader would put levels."""

import re
from collections.abc import Collection

from ipcore.tidy.spans import DAYS, Span, span_of
from ipcore.tidy.words import BASELINE, folded, key_of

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
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_BOUND = re.compile(
    r"^(?:(<|≤|(?:under|below|less than|up to|unter|onder|(?:menor(?:es)?|menos|moins|meno)(?: d[ei])?) )"
    r"|(>(?!=)|(?:over|above|more than|über|(?:mais|más|plus|più) d[ei]) )|>|≥)=?\s*"
)
_NUMBER = re.compile(r"((?:(?<![\w.)\]] )(?<![\w.)\]])-)?\d+(?:\.\d+)?)")


def natural_order(texts: list[str]) -> list[int]:
    """Positions that sort levels as a reader would: no before yes, 6 months before 2 years, IV before IX."""
    spans = {at: span for at, text in enumerate(texts) if (span := span_of(text))}
    if len({unit for span in spans.values() for unit in span.units} | _years_implied(spans.values())) > 1:
        rest = [at for at in range(len(texts)) if at not in spans]
        return sorted(spans, key=lambda at: spans[at][:2]) + sorted(rest, key=texts.__getitem__)
    lettered = any(re.fullmatch(r"[a-hj-uwyz]", key_of(text)) for text in texts)
    return sorted(range(len(texts)), key=lambda at: (_sort_key(texts[at], lettered), texts[at]))


def _years_implied(spans: Collection[Span]) -> set[float]:
    """Beside "<1 month" and "1-11 months", a bare "1-4" is in years. Beside "12+ months" alone it is not."""
    named = sum(bool(span.units) for span in spans)
    return {DAYS["year"]} if named > 1 and any(not span.units for span in spans) else set()


def _with_arabic_numerals(text: str) -> str:
    return _ROMAN.sub(lambda found: str(10 * len(found[1]) + _UNITS.index(found[2])), text)


def _sort_key(text: str, lettered: bool) -> tuple[int, list[tuple[int, float, str]]]:
    plain = folded(text).lstrip("([")
    side = 0
    if bound := _BOUND.match(plain):
        plain, side = plain[bound.end() :], -1 if bound[1] else 1 if bound[2] else 0
    parts = _NUMBER.split(plain if lettered else _with_arabic_numerals(plain))
    pieces = [(0, float(part), "") if at % 2 else (1, 0.0, part) for at, part in enumerate(parts) if part]
    pieces.insert(1, (-1, side, ""))  # "<5" comes before "5-9", and ">5" after "5"
    key = key_of(text)
    return (_UNRANKED if key == "0" else _RANK.get(key, _UNRANKED)), pieces
