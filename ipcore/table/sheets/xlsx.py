"""Reads xlsx workbooks.

Calamine gives the values; a second pass finds hidden rows, errors and unsaved formulas.
"""

import io
import itertools
import re
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ipcore.table.cells import cell_text
from ipcore.table.grid import Markup
from ipcore.table.limits import MAX_SHEET_CELLS, MEGABYTE, check_shape, too_large
from ipcore.table.names import column_position
from ipcore.table.sheets.archive import Archive
from ipcore.table.sheets.sheet import Sheet

_TRUE = ("1", "true")
_HIDDEN_OR_ERROR = re.compile(rb"""h(?:idden=.[1t]|t=.0["'])|t=["']e["']""")
_FORMULA = re.compile(rb"f(?<=[<:]f)[\s/>]")


class XlsxBook:
    """An xlsx workbook, with the interface of `sheet.Book`."""

    def __init__(self, archive: Archive) -> None:
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(archive.data))
        self._open = archive.open
        self.visible = {
            about.name: about.visible == SheetVisibleEnum.Visible
            for about in self._values.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }

    def sheet(self, name: str) -> Sheet:
        markup = self._markup(name)
        try:
            sheet = self._values.get_sheet_by_name(name)
        except CalamineError as problem:
            if "limit" in str(problem):  # Calamine's own size limit, which is above ours
                raise too_large(f"has more cells than the limit of {MAX_SHEET_CELLS:,}") from None
            raise
        if sheet.start is None:
            return Sheet([], markup)
        top, left = sheet.start
        check_shape(top + sheet.height, left + sheet.width, MAX_SHEET_CELLS)
        for (first, column), (last, _) in sheet.merged_cell_ranges or ():
            markup.merged.append((first + 1, last + 1, column))
        rows = itertools.islice(sheet.iter_rows(), top, None)
        lines = ([""] * left + [cell_text(value) for value in row] for row in rows)
        if zeros := {place for place in markup.unsaved if place[0] > top}:
            lines = (
                ["" if (row, at) in zeros else cell for at, cell in enumerate(line)]
                for row, line in enumerate(lines, top + 1)
            )
        return Sheet(itertools.chain([[]] * top, lines), markup)

    def _markup(self, name: str) -> Markup:
        """Return the hidden rows, error cells and unsaved formulas of the named sheet, from its XML."""
        book = ElementTree.parse(self._open("xl/workbook.xml"))
        entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == name)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.parse(self._open("xl/_rels/workbook.xml.rels")).getroot()
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        path = "xl/" + target.removeprefix("/").removeprefix("xl/")
        scan = _MarkupScan()
        if _may_have_markup(self._open(path)):
            scan.parser.ParseFile(self._open(path))
        # Some programs that cannot calculate save 0 for every formula, and ask Excel to calculate on opening.
        to_calculate = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind(".//{*}calcPr"))
        if to_calculate and not scan.calculated:
            scan.markup.unsaved.extend(scan.zeros)
        return scan.markup


def _may_have_markup(member: IO[bytes]) -> bool:
    """Return whether a sheet's XML may contain hidden rows, errors or formulas.

    This search of the bytes is much faster than parsing the XML, which most sheets then do not need.
    """
    piece = b""
    while more := member.read(MEGABYTE):
        piece = piece[-20:] + more
        if _HIDDEN_OR_ERROR.search(piece) or _FORMULA.search(piece):
            return True
    return False


class _MarkupScan:
    """An XML parser that collects a worksheet's markup.

    A row or cell without an address follows the previous one.
    """

    def __init__(self) -> None:
        self.markup = Markup()
        self.zeros: list[tuple[int, int]] = []  # formulas whose saved value is 0
        self.calculated = False  # whether any formula has a saved value other than 0
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._formula, self._in_value, self._value = False, False, ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._in_value = tag in ("v", "t")
        if tag == "c":
            address = attributes.get("r")
            self._column = column_position(address.rstrip("0123456789")) if address else self._column + 1
            self._cell, self._formula, self._value = attributes, False, ""
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self.markup.hidden_rows.append(self._row)

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def _end(self, tag: str) -> None:
        self._in_value = False
        if tag != "c" and not tag.endswith(":c"):
            return
        place, kind = (self._row, self._column), self._cell.get("t")
        if kind == "e" and self._value:
            self.markup.errors[place] = self._value
        elif self._formula and self._value == "0":
            self.zeros.append(place)
        elif self._formula and (self._value or kind == "str"):  # a formula may give an empty text
            self.calculated = True
        elif self._formula:
            self.markup.unsaved.append(place)
