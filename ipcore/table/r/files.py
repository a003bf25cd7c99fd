"""Recognises R's data files, and decompresses them within the size limit."""

import io
import re
from typing import Any

import pyarrow as pa

from ipcore.core.errors import InputError
from ipcore.table.encodings import FORMATS
from ipcore.table.limits import MAX_FILE_BYTES, MEGABYTE, REMEDY

_COMPRESSED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY)|(?P<xz>\xfd7zXZ)|(?P<zstd>\x28\xb5\x2f\xfd)")
# An .rda file has a line of its own before the header with which an .rds file starts.
_HEADER = re.compile(
    rb"(?P<workspace>RD[ABX][23]\r?\n)?"
    rb"(?P<format>X\n(?=\0\0\0[\2\3])|B\n(?=[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))"
)
DAMAGED = (
    "This R file is damaged, or holds an object that ipcore cannot read. In R, save the data frame alone "
    "with saveRDS(), or export it as CSV."
)


def may_be_r_file(data: bytes) -> bool:
    """Return whether the file starts as R's files do.

    Most are compressed, so any compressed file may be one.
    """
    return bool(_COMPRESSED.match(data) or _HEADER.match(data))


def serialized(data: bytes) -> tuple[bytes, memoryview]:
    """Return the line that names an R file's format (XDR, ASCII or binary), and the bytes that follow it."""
    if compressed := _COMPRESSED.match(data):
        data = _decompressed(data, str(compressed.lastgroup))
    header = _HEADER.match(data)
    if header is None:
        raise InputError(f"The file is not a table: it is a compressed file. Decompress it first. {FORMATS}")
    return header["format"], memoryview(data)[header.end() :]


def _decompressed(data: bytes, method: str) -> bytes:
    """Return the file's content, or only its start if that shows it not to be R's."""
    try:
        with _opened(data, method) as file:
            content = io.BytesIO()
            content.write(start := file.read(100))
            while _HEADER.match(start) and (piece := file.read(MEGABYTE)):
                content.write(piece)
                if content.tell() > MAX_FILE_BYTES:
                    raise InputError(
                        f"When decompressed, the file is above the limit of {MAX_FILE_BYTES // MEGABYTE} MB. "
                        + REMEDY
                    )
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # each method reports damage in its own way
        raise InputError(
            f"The file is not a table, or is a compressed file that is damaged or cut short. {FORMATS}"
        ) from None
    return content.getvalue()


def _opened(data: bytes, method: str) -> Any:
    if method != "xz":
        return pa.CompressedInputStream(pa.BufferReader(data), method)
    import lzma  # some builds of Python lack it

    return lzma.open(io.BytesIO(data))
