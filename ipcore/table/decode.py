"""Bytes to text."""

import codecs
import re

from ipcore.errors import InputError
from ipcore.notices import Notice

FORMATS = "Save the data as CSV, Excel (xlsx, xls), ods, Stata (dta), SPSS (sav) or SAS (sas7bdat, xpt)."

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = (
    (rb"%PDF", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture"),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|RD[AX]\d\n", "a compressed file or an R data file"),
    (rb"\{\\rtf", "a text document"),
    (rb"(?i)\s*<(\?xml|!doctype|html|table|head|meta)\b", "a web page or XML"),
    (rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[', "JSON"),
    (rb"(?s).{0,4096}?[\x00-\x08\x0e-\x19]", "not text, nor in a format that ipcore knows"),
)
_WINDOWS = {
    0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or f"\\x{code:x}" for code in range(128, 256)
}
_UNLIKELY = re.compile(r"\w*(?:\\x[89]|[Ž‡ˆ‰‹ƒ¤¦¨¯¸][a-z]|[a-z][Ž‚ˆ‡ŸŠš]|[^\x00-\x7f]{4})\w*")


def as_utf8(data: bytes) -> tuple[bytes, list[Notice]]:
    """By the byte-order mark, or else as UTF-8, or else as Windows-1252. Detectors misread short files."""
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if wide:
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            raise InputError(f"The file is not a table, or it is cut short. {FORMATS}") from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    for pattern, kind in _OTHER_KINDS:
        if re.match(pattern, data):
            raise InputError(f"The file is not a table: it is {kind}. {FORMATS}")
    try:
        data.decode()
    except UnicodeError:
        return _from_windows(data)
    return data, []


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 4 + 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 4 + 4 * odd.count(0) else None


def _from_windows(data: bytes) -> tuple[bytes, list[Notice]]:
    """Whatever is not UTF-8 is Windows-1252, since joined files may hold both."""
    text = data.decode(errors="surrogateescape").translate(_WINDOWS)
    odd = _UNLIKELY.search(text[:10_000])
    return text.encode(), [Notice("doubtful_encoding", {"example": odd[0]})] if odd else []
