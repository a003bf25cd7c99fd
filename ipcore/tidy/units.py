"""Units of mass and volume, so that 500 mcg can be compared with 1 mg."""

import re
from collections.abc import Collection, Sequence

from ipcore.tidy.words import folded

# Each prefix with its size. The Greek mu is what `folded` makes of the micro sign.
_PREFIXES = {
    "p pico": 1,
    "n nano": 10**3,
    "μ u mc micro": 10**6,
    "m milli": 10**9,
    "c centi": 10**10,
    "d deci": 10**11,
    "k kilo": 10**15,
}
_SIZES = {"": 10**12} | {prefix: size for prefixes, size in _PREFIXES.items() for prefix in prefixes.split()}
_BASES = {"g": "g gm gram gramme", "l": "l litre liter"}
# For each word, its base unit ("g" or "l") and its size in picograms or picolitres.
_UNITS = {
    f"{prefix}{name}{plural}": (base, size)
    for base, names in _BASES.items()
    for name in names.split()
    for prefix, size in _SIZES.items()
    for plural in ("", "s")
    if len(prefix) <= 2 or len(name) > 2
} | {"cc": ("l", _SIZES["m"])}

_THOUSANDS = r"[1-9]\d{0,2}(?:,\d{3})+(?!\d)"
_NUMBER = re.compile(rf"{_THOUSANDS}|\d+(?:[.,]\d+)?|\.\d+")
# A number or a range, and the word that follows it.
_AMOUNT = re.compile(
    rf"((?:{_NUMBER.pattern})(?: ?(?:-|to) ?[<≤]?(?:{_NUMBER.pattern}))?\+?) ?([^\W\d_]+)(?![^\W_])"
)


def unit_sizes(units: Collection[str]) -> dict[str, float] | None:
    """Return the size of each unit on a common scale, or None unless they all measure the same thing.

    A unit may be a ratio, such as mg/dl or mcg/day.
    """
    kinds, sizes = set(), {}
    for unit in units:
        parts = [_UNITS.get(word, (word.removesuffix("s"), 1)) for word in unit.split("/")]
        kinds.add(tuple(base for base, _ in parts))
        sizes[unit] = float(parts[0][1])
        for _, size in parts[1:]:
            sizes[unit] /= size
    return sizes if len(kinds) == 1 else None


def in_one_unit(texts: Sequence[str]) -> list[str]:
    """Return the texts with all their masses in one unit and all their volumes in one, for comparing them.

    They are unchanged unless they mix units.
    """
    plain = [folded(text) for text in texts]
    used = {_UNITS[word] for text in plain for _, word in _AMOUNT.findall(text) if word in _UNITS}
    if len(used) == len({base for base, _ in used}):
        return list(texts)
    return [_AMOUNT.sub(_in_smallest_unit, text) for text in plain]


def _in_smallest_unit(amount: re.Match[str]) -> str:
    if amount[2] not in _UNITS:
        return amount[0]
    base, size = _UNITS[amount[2]]
    return f"{_NUMBER.sub(lambda number: f'{_value(number[0]) * size:.0f}', amount[1])} p{base}"


def _value(number: str) -> float:
    return float(number.replace(",", "" if re.fullmatch(_THOUSANDS, number) else "."))
