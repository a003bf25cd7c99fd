"""Bytes to text."""

import codecs
import io
import itertools
import re

from ipcore.errors import InputError
from ipcore.notices import Notice

FORMATS = "Save the data as CSV, Excel (xlsx, xls), ods, Stata (dta), SPSS (sav) or SAS (sas7bdat, xpt)."

GUESS = "cp1252"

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
# What other code pages look like in Windows-1252: symbols among letters, or words with no plain letter.
_UNLIKELY = re.compile(
    r"\\x[89]|[Ž‡ˆ‰‹ƒ¤¦¨¯¸³¹£¥][a-z]|[a-z][Ž‚ˆ‡ŸŠš¿¹¾]|[^\x00-\x7f]{4}|^(?=.*[^\W\d])[^\x00-\x7f]{2,}$"
)


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text, and the encoding that it was in.

    That is the one of the byte-order mark, or else the one named, or else UTF-8 or Windows-1252. Detectors
    misread short files.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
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
    for pattern, kind in _OTHER_KINDS:
        if re.match(pattern, data):
            raise InputError(f"The file is not a table: it is {kind}. {FORMATS}")
    try:
        data.decode()
    except UnicodeError:
        # Only the bytes that are not UTF-8, since joined files may hold both.
        return data.decode(errors="surrogateescape").translate(_WINDOWS).encode(), GUESS
    return data, known or "utf-8"


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 4 + 4 * even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 4 + 4 * odd.count(0) else None


def doubt_encoding(text: str) -> list[Notice]:
    """For text that was read as Windows-1252 for want of better knowledge."""
    lines = itertools.islice((line for line in io.StringIO(text, None) if not line.isascii()), 200)
    words = (word for line in lines for word in re.findall(r'[^\s,;|"\[\]]{1,40}', line[:2000]))
    odd = next(filter(_UNLIKELY.search, words), None)
    return [Notice("doubtful_encoding", {"example": odd})] if odd else []
