"""The words that tables use for yes, no, order and totals, and the natural order of levels."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# All are keys, as `key_of` gives them. Spellings within one of these two sets are the same level.
YES = _words("1 yes y true t oui si sí sì sim ja tak kyllä evet да ναι vrai wahr verdadero vero waar 是")
NO = _words("0 no n false f non não nao nein nee nej nei nie ne ei hayır нет όχι faux falsch falso onwaar 否")

EVENT = YES | _words(
    "+ pos positive present case cases event dead died death deceased ill diseased success admitted"
)
NON_EVENT = NO | _words(
    "- neg negative absent control controls noncase non-case noevent non-event none alive lived living "
    "survived well healthy failure rejected"
)

# Levels that come before any other, then scales from low to high.
_BASELINE = (NON_EVENT - {"f", "n", "failure"}) | _words(
    "never unexposed nonexposed non-exposed notexposed placebo untreated unvaccinated nonsmoker non-smoker "
    "neversmoker reference baseline"
)
_SCALE = (
    "verylow underweight",
    "low lower small mild light young short poor early former past ex ex-smoker child",
    "normal medium middle mid moderate intermediate average fair",
    "high higher upper large severe heavy old long good late current overweight adult",
    "veryhigh obese excellent",
)
_RANK = dict.fromkeys(_BASELINE, 0) | {
    word: 1 + at for at, step in enumerate(_SCALE) for word in step.split()
}
_UNRANKED = len(_SCALE) + 1

_TOTAL = re.compile(
    r"\b((sub|sous|grand|sotto|del)?tota(l|ls|le|les|li|l[tn]|ux|al|is)|all|overall|whole|entire"
    r"|everyone|margin|global|conjunto|complessivo"
    r"|sum|summe|summa|suma|somme|somma|soma|(ins)?gesamt\w*|zwischensumme|zusammen|alle|alla|ensemble"
    r"|tous|toutes|tod[oa]s|tutt[ie]|razem|ogółem|celkem|spolu|ukupno|skupaj|összesen|yhteensä"
    r"|kaikki|kopā|viso|samtals|i ?alt|samlet|toplam|jumlah|tổng"
    r"|итого|всего|все|усього|разом|общо|σύνολο|المجموع)\b"
    r"|^(σ|∑|計|计|계)$|合計|合计|总计|總計|総計|総数|小計|小计|全体|합계|소계|전체"
)
_MAYBE_TOTAL = re.compile(r"\b(both|combined|pooled|any|beide|amb[oa]s|entramb[ie])\b")
_PART = re.compile(r"partial|partiel|parcial|distal|\bhemi|\baml\b")
_ROMAN = re.compile(r"\b(x{0,3})(ix|iv|v?i{0,3})(?<=[ivx])(?=[abc]?\d?\b)")
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_BOUND = re.compile(r"^(?:(<|≤|under |below |less than |up to )|(>(?!=)|over |above |more than )|>|≥)=?\s*")
_NUMBER = re.compile(r"((?:(?<![\w.)\]] )(?<![\w.)\]])-)?\d+(?:\.\d+)?)")
_DASHES = str.maketrans("‐‑‒–—−", "------")
_GENOTYPE = re.compile(r"(?!ii$|xx$)(([a-z])/?\2)+")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().translate(_DASHES)


def key_of(text: str) -> str:
    """The text without its case and spacing."""
    return "".join(_folded(text).split())


def level_key(text: str) -> str:
    """Equal for spellings of one level. Case is all that tells the genotypes AA, Aa and aa apart."""
    key = re.sub(r"(?<=\w)\.$", "", key_of(text))
    return text if _GENOTYPE.fullmatch(key) else key


def says_total(text: str) -> bool:
    return _TOTAL.search(_folded(text)) is not None


def may_say_total(text: str) -> bool:
    """The word "both" is a total as often as it is a level."""
    return _MAYBE_TOTAL.search(_folded(text)) is not None


def says_part(text: str) -> bool:
    """Beside "partial", "total" is an operation; beside "AML", "ALL" is a leukaemia."""
    return _PART.search(_folded(text)) is not None


def is_only_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(plain := _folded(text).strip(" :*()"))) or bool(
        re.match(r"all (?!other)", plain)
    )


def in_a_series(text: str) -> bool:
    """Whether this reads as one step of a scale: a number, a range, a letter, a numeral, "high"."""
    key = key_of(text)
    numbered = _NUMBER.search(_with_arabic_numerals(_folded(text))) or re.search(r"\b[a-z]$", _folded(text))
    return bool(numbered) or key in _RANK or key in EVENT or key in ("other", "others", "unknown")


def is_pair(texts: list[str]) -> bool:
    """Whether two levels leave no room for a third: yes and no, exposed and unexposed, men and women."""
    keys = sorted(map(key_of, texts), key=len)
    if len(keys) != 2:
        return False
    opposed = any(keys[1] == prefix + keys[0] for prefix in ("un", "non", "non-", "not", "no", "fe", "wo"))
    return opposed or (bool(YES.intersection(keys)) and bool(NO.intersection(keys)))


def natural_order(texts: list[str]) -> list[int]:
    """Positions that sort levels as a reader would: no before yes, 5-9 before 10-14, IV before IX."""
    lettered = any(re.fullmatch(r"[a-hj-uwyz]", key_of(text)) for text in texts)
    return sorted(range(len(texts)), key=lambda at: (_sort_key(texts[at], lettered), texts[at]))


def _with_arabic_numerals(text: str) -> str:
    return _ROMAN.sub(lambda found: str(10 * len(found[1]) + _UNITS.index(found[2])), text)


def _sort_key(text: str, lettered: bool) -> tuple[int, list[tuple[int, float, str]]]:
    plain = _folded(text).lstrip("([")
    side = 0
    if bound := _BOUND.match(plain):
        plain, side = plain[bound.end() :], -1 if bound[1] else 1 if bound[2] else 0
    parts = _NUMBER.split(plain if lettered else _with_arabic_numerals(plain))
    pieces = [(0, float(part), "") if at % 2 else (1, 0.0, part) for at, part in enumerate(parts) if part]
    pieces.insert(1, (-1, side, ""))  # "<5" comes before "5-9", and ">5" after "5"
    key = key_of(text)
    return (_UNRANKED if key == "0" else _RANK.get(key, _UNRANKED)), pieces
