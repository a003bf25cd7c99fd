"""Decodes a file's bytes to text, and previews other code pages for the user to choose from."""

import codecs
import io
import itertools
import re
from dataclasses import dataclass

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice

FORMATS = (
    "Save the data as CSV, Excel (xlsx, xls), ods, Stata (dta), SPSS (sav), SAS (sas7bdat, xpt) "
    "or R (rds, rda)."
)

GUESS = "cp1252"  # assumed for text that is not UTF-8

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TABLES = (
    (rb"%PDF", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture"),
    (rb"7z\xbc\xaf", "a compressed file"),
    (rb"\{\\rtf", "a text document"),
    (rb"(?i)\s*<(\?xml|!doctype|html|table|head|meta)\b", "a web page or XML"),
    (rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', "JSON"),
    (rb"(?s).{0,4096}?[\x00-\x08\x0e-\x19]", "not text, nor in a format that ipcore knows"),
)
# Maps the surrogate escape of each byte that is not valid UTF-8 to its character in Windows-1252.
_ESCAPES_AS_CP1252 = {
    0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or f"\\x{code:x}" for code in range(128, 256)
}
# Signs that text in another code page was read as Windows-1252: symbols among letters, or no ASCII letter.
_GARBLED = re.compile(
    r"\\x[89]|[Ž‡ˆ‰‹ƒ¤¦¨¯¸³¹£¥][a-z]|[a-z][Ž‚ˆ‡ŸŠš¿¹¾]|[^\x00-\x7f]{4}|^(?=.*[^\W\d])[^\x00-\x7f]{2,}$"
)

_RUSSIAN = "оеаинтсрвлкмдпуяызьбгчйжі"

# Each code page's title, and the common letters of its languages. A two-byte code page has instead the range
# of first bytes of its common characters.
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


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """Return the file's text as UTF-8 bytes, and the name of the encoding that it was in.

    A byte-order mark decides first, then `encoding`. Otherwise UTF-16, UTF-8 and Windows-1252 are tried in
    turn; statistical detectors are not used, because they misread short files. Raises `InputError` if the
    bytes cannot be decoded, or are a PDF, a picture or another kind of file that is not a table.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        encoding = None
    if known := marked or encoding or _unmarked_utf16(data):
        try:
            data = data.decode(known).encode()
        except UnicodeError as problem:
            if known != encoding:
                raise InputError(f"The file is not a table, or it is cut short. {FORMATS}") from None
            row = len((data[: getattr(problem, "start", 0)] + b".").splitlines())
            raise InputError(f"Row {row} is not text in {encoding}. Choose another encoding.") from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    for pattern, kind in _NOT_TABLES:
        if re.match(pattern, data):
            raise InputError(f"The file is not a table: it is {kind}. {FORMATS}")
    try:
        data.decode()
    except UnicodeError:
        # Read only the invalid bytes as Windows-1252, since concatenated files may mix the two encodings.
        return data.decode(errors="surrogateescape").translate(_ESCAPES_AS_CP1252).encode(), GUESS
    return data, known or "utf-8"


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark by its alternating zero bytes. Return its codec, or None."""
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 4 + 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 4 + 4 * odd.count(0) else None


def doubt_encoding(text: str) -> list[Notice]:
    """Return a warning if text that was assumed to be Windows-1252 has a word that looks garbled."""
    lines = itertools.islice((line for line in io.StringIO(text, None) if not line.isascii()), 200)
    words = (word for line in lines for word in re.findall(r'[^\s,;|"\[\]]{1,40}', line[:2000]))
    odd = next(filter(_GARBLED.search, words), None)
    return [Notice("doubtful_encoding", {"example": odd})] if odd else []


@dataclass(frozen=True)
class Preview:
    """How a file's text looks when it is decoded with one code page."""

    encoding: str
    title: str
    text: str  # a few of the file's cells that differ between code pages


def codec_named(encoding: str) -> str:
    """Return Python's standard name for a text encoding, or raise `InputError` if it is unknown."""
    try:
        "a".encode(encoding)  # fails for codecs that are not for text
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no encoding {encoding!r}. Common ones are utf-8, cp1252 (Western European), cp1250 "
            "(Central European), cp1251 (Cyrillic), gb18030 (Chinese) and cp932 (Japanese)."
        ) from None


def text_previews(data: bytes) -> list[Preview]:
    """Return a preview for each code page that can decode the text, the likeliest first.

    The order is only a hint.
    """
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
    """Score a decoding by the share of its non-ASCII characters that are common in the code page's languages.

    A letter counts only in a word whose mix of ASCII and other letters is usual for that alphabet.
    """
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
