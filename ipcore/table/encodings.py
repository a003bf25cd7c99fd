"""The code pages that a file may be in, and how its words look in each."""

import codecs
import re
from dataclasses import dataclass

from ipcore.errors import InputError

_RUSSIAN = "оеаинтсрвлкмдпуяызьбгчйжі"

# Each code page's title, and what is common in its languages: letters, or the first bytes of characters.
_CODE_PAGES: dict[str, tuple[str, str | range]] = {
    "cp1252": ("Western European (Windows)", "éèêàâçüöäßñáíóúãõåøæôîëïùûìò"),
    "cp1250": ("Central European (Windows)", "ąćęłńóśźżčďěňřšťůžáéíýúőűöüăşţ"),
    "cp1251": ("Cyrillic (Windows)", _RUSSIAN),
    "koi8-r": ("Cyrillic (KOI8-R)", _RUSSIAN),
    "cp866": ("Cyrillic (DOS)", _RUSSIAN),
    "cp1253": ("Greek (Windows)", "αοιετσνηυρπκμλςάέίόήωγδύ"),
    "cp1254": ("Turkish (Windows)", "çğıöşüİ"),
    "cp1257": ("Baltic (Windows)", "ąčęėįšųūžāēģīķļņõäöü"),
    "cp1255": ("Hebrew (Windows)", "יוהלארמבתשנעםכדח"),
    "cp1256": ("Arabic (Windows)", "اليمونرتبةعدسفهكقأح"),
    "cp874": ("Thai (Windows)", "านรอกเงมยลวดทสตะปบคห่้ัีิ"),
    "cp949": ("Korean", range(0xB0, 0xC9)),
    "gb18030": ("Chinese, simplified", range(0xB0, 0xD8)),
    "cp950": ("Chinese, traditional (Big5)", range(0xA4, 0xC7)),
    "cp932": ("Japanese (Shift JIS)", range(0x82, 0x99)),
    "euc_jp": ("Japanese (EUC)", range(0xA4, 0xD0)),
    "mac-roman": ("Western European (old Mac)", "éèêàâçüöäßñáíóúãõåøæ"),
    "cp850": ("Western European (DOS)", "éèêàâçüöäßñáíóúãõåøæ"),
}
_SAMPLE_BYTES, _SAMPLE_LINES = 20_000_000, 2000
_WORDS_SHOWN = 6


@dataclass(frozen=True)
class Preview:
    encoding: str
    title: str
    text: str  # a few of the file's cells that differ between code pages


def codec_named(encoding: str) -> str:
    try:
        "a".encode(encoding)  # fails for codecs that are not for text
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {encoding!r}. Common ones are utf-8, cp1252 (Western European), cp1250 "
            "(Central European), cp1251 (Cyrillic), gb18030 (Chinese) and cp932 (Japanese)."
        ) from None


def text_previews(data: bytes) -> list[Preview]:
    """The code pages that can decode the text, the likeliest first. The order is only a hint."""
    lines = data.splitlines() if len(data) < _SAMPLE_BYTES else data[:_SAMPLE_BYTES].splitlines()[:-1]
    sample = b"\n".join([line for line in lines if not line.isascii()][:_SAMPLE_LINES])
    scored = []
    for encoding, (title, common) in _CODE_PAGES.items():
        try:
            text = sample.decode(encoding)
        except UnicodeError:
            continue
        cells = [cell for cell in dict.fromkeys(re.split(r'\s*[,;|"\t\n]\s*', text)) if not cell.isascii()]
        shown = ", ".join(cell[:24] for cell in cells[:_WORDS_SHOWN])
        scored.append(
            (_plausibility(" ".join(cells)[:5000], encoding, common), Preview(encoding, title, shown))
        )
    return [preview for _, preview in sorted(scored, key=lambda pair: -pair[0])]


def _plausibility(text: str, encoding: str, common: str | range) -> float:
    """The share of the characters outside ASCII that are common ones, in words of a usual shape."""
    good = total = 0
    for word in re.findall(r"(?:[A-Za-z]|[^\x00-\x7f])+", text):
        foreign = [character for character in word if not character.isascii()]
        total += len(foreign)
        if isinstance(common, range):
            coded = [character.encode(encoding, "replace") for character in foreign]
            good += sum(len(code) == 2 and code[0] in common for code in coded)
            continue
        # Latin alphabets mix their accented letters with plain ones, and other alphabets never do.
        is_latin, is_mixed = common[0] < "\u0370", len(foreign) < len(word)
        if is_latin == is_mixed:
            good += sum(letter in common for letter in foreign) + (
                word.istitle() and word[0].lower() in common
            )
    return good / max(total, 1)
