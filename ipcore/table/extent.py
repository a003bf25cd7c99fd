"""How large a zipped workbook will be. The parser allocates each sheet's whole rectangle at once, so one
cell in the far corner of a small file could take all the memory there is."""

import io
import re
import zipfile
from collections.abc import Iterator

from ipcore.errors import InputError
from ipcore.table.decode import FORMATS
from ipcore.table.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES, MEGABYTE, check_bytes, check_shape

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")


def check_zipped(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names and "content.xml" not in names:
            raise InputError(
                f"The file is not a table: it is a zip archive, a document or an xlsb workbook. {FORMATS}"
            )
        check_bytes(
            sum(item.file_size for item in archive.infolist()), MAX_UNPACKED_BYTES, "Unpacked, the file"
        )
        for name in names:
            if name == "content.xml":
                _check_ods(_pieces(archive, name))
            elif name.startswith("xl/") and name.endswith(".xml") and name != "xl/calcChain.xml":
                _check_xlsx(_pieces(archive, name))


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The member in pieces that no tag straddles."""
    with archive.open(name) as member:
        rest = b""
        while piece := member.read(4 * MEGABYTE):
            whole, bracket, last = (rest + piece).rpartition(b"<")
            rest = bracket + last[:MEGABYTE]
            yield whole
        yield rest


def _check_xlsx(pieces: Iterator[bytes]) -> None:
    rows = columns = 0
    for piece in pieces:
        if cells := _XLSX_CELL.findall(piece):
            rows = max(rows, *map(int, {digits for _, digits in cells}))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            check_shape(rows, columns, MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _check_ods(pieces: Iterator[bytes]) -> None:
    row = column = widest = 0
    for tag, attributes in (found for piece in pieces for found in _ODS_TAG.findall(piece)):
        repeated = _ODS_REPEATS.search(attributes)
        step = int(repeated[1]) if repeated else 1
        if tag == b"table":
            row = widest = 0
        elif tag == b"table-row":
            row, column = row + step, 0
        else:
            column += step
            if b"value" in attributes or b"formula" in attributes:
                widest = max(widest, column)
                check_shape(row, widest, MAX_SHEET_CELLS)
