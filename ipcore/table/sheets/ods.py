"""Reads OpenDocument spreadsheets one sheet at a time, without expanding trailing blank cells or rows."""

import contextlib
import itertools
import re
import sys
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from ipcore.table.cells import cell_text
from ipcore.table.grid import Markup
from ipcore.table.limits import MAX_SHEET_CELLS, check_shape
from ipcore.table.sheets.archive import Archive
from ipcore.table.sheets.sheet import Sheet

Attributes = dict[str, str]

_CELLS = ("table:table-cell", "table:covered-table-cell")
_ASIDE = ("office:annotation", "draw:", "table:shapes")  # comments and drawings hold text of their own
_SPACES = ("text:p", "text:s", "text:tab", "text:line-break")
# A file may choose any prefix for a namespace. This module names each by its usual one.
_NAMESPACE = re.compile(r"urn:(?:oasis:names:tc:opendocument|org:documentfoundation:names:.*):xmlns:(\w+):.*")
_USUAL_PREFIXES = {"drawing": "draw"}  # where the prefix is not the namespace's own name
# An error in any language, such as #N/A, #DIV/0! or #¡VALOR!. A column too narrow for its number shows ###.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_].*|Err:\d+")


class _UsualNames(dict[str, str]):
    """Maps the XML parser's name of a tag or attribute, "namespace name", to the usual "prefix:name"."""

    def __missing__(self, expanded: str) -> str:
        namespace, _, name = expanded.rpartition(" ")
        known = _NAMESPACE.fullmatch(namespace)
        self[expanded] = f"{_USUAL_PREFIXES.get(known[1], known[1])}:{name}" if known else expanded
        return self[expanded]


class _SheetEnded(Exception):
    """Raised at the end of the wanted sheet, because only an exception stops the XML parser."""


class OdsBook:
    """An ods workbook, with the interface of `sheet.Book`."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._names = archive, _UsualNames()
        self.visible: dict[str, bool] = {}
        style, hidden_styles = "", set()

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal style
            if tag == "table:table" and "table:name" in attributes:
                self.visible[attributes["table:name"]] = (
                    attributes.get("table:style-name") not in hidden_styles
                )
            elif tag == "style:style":
                style = attributes.get("style:name", "")
            elif tag == "style:table-properties" and attributes.get("table:display") == "false":
                hidden_styles.add(style)

        self._parse(expat.ParserCreate(namespace_separator=" "), start)

    def _parse(self, parser: Any, start: Callable[[str, Attributes], None]) -> None:
        self._on_start(parser, start)
        with self._archive.open("content.xml") as member, contextlib.suppress(_SheetEnded):
            parser.ParseFile(member)

    def _on_start(self, parser: Any, start: Callable[[str, Attributes], None]) -> None:
        """Have the parser call `start` at each opening tag, with the usual prefixes in all names."""
        names = self._names
        parser.StartElementHandler = lambda tag, attributes: start(
            names[tag], {names[key]: value for key, value in attributes.items()}
        )

    def sheet(self, name: str) -> Sheet:
        parser, rows = expat.ParserCreate(namespace_separator=" "), _SheetParser()

        def seek(tag: str, attributes: Attributes) -> None:
            if tag == "table:table" and attributes.get("table:name") == name:
                self._on_start(parser, rows.start)
                parser.EndElementHandler = lambda tag: rows.end(self._names[tag])
                parser.CharacterDataHandler = rows.text

        self._parse(parser, seek)
        return Sheet(rows.lines, rows.markup)


class _SheetParser:
    """XML event handlers that collect one sheet's `lines` and `markup`."""

    def __init__(self) -> None:
        self.lines: list[list[str]] = []
        self.markup = Markup()
        self._rows = range(1, 1)  # the row numbers that the current, perhaps repeated, row element covers
        self._line: list[str] = []
        self._column = self._width = self._depth_aside = 0
        self._hidden = False
        self._cell: Attributes = {}
        self._texts: list[str] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening XML tag: begin a row or a cell, or skip a comment or drawing."""
        if self._depth_aside or tag.startswith(_ASIDE):
            self._depth_aside += 1
        elif tag in _CELLS:
            self._cell, self._texts = attributes, []
        elif tag in _SPACES:
            self._texts.append(" ")
        elif tag == "table:table-row":
            first = self._rows.stop
            self._rows = range(first, first + int(attributes.get("table:number-rows-repeated", 1)))
            self._line, self._column = [], 0
            self._hidden = attributes.get("table:visibility", "visible") != "visible"

    def text(self, text: str) -> None:
        if not self._depth_aside:
            self._texts.append(text)

    def end(self, tag: str) -> None:
        """Handle a closing XML tag: store the cell or the row, or stop at the end of the sheet."""
        if self._depth_aside:
            self._depth_aside -= 1
        elif tag in _CELLS:
            self._end_cell()
        elif tag == "table:table-row" and self._line:
            self.lines += [[]] * (self._rows.start - 1 - len(self.lines)) + [self._line] * len(self._rows)
            if self._hidden:
                self.markup.hidden_rows.extend(self._rows)
        elif tag == "table:table":
            raise _SheetEnded

    def _end_cell(self) -> None:
        """Record the cell that has just ended, once for each column and row over which it is repeated."""
        cell, first = self._cell, self._column
        self._column += int(cell.get("table:number-columns-repeated", 1))
        shown = "".join(self._texts).strip()
        if (span := int(cell.get("table:number-rows-spanned", 1))) > 1:
            self.markup.merged.append((self._rows.start, self._rows.start + span - 1, first))
        is_error = _is_error(cell, shown)
        value = "" if is_error else _value(cell, shown)
        unsaved = "table:formula" in cell and not (value or self._texts or "office:string-value" in cell)
        if not (value or is_error or unsaved):
            return
        self._width = max(self._width, self._column)
        check_shape(self._rows.stop - 1, self._width, MAX_SHEET_CELLS)
        if value:
            self._line += [""] * (first - len(self._line)) + [sys.intern(value)] * (self._column - first)
            return
        places = itertools.product(self._rows, range(first, self._column))
        if is_error:
            self.markup.errors.update(dict.fromkeys(places, shown))
        else:
            self.markup.unsaved.extend(places)


def _is_error(cell: Attributes, shown: str) -> bool:
    """Return whether a cell holds an error. Excel stores one as the number 0, and only shows the error."""
    if "error" in (cell.get("calcext:value-type"), cell.get("office:value-type")):
        return True
    return _ERROR.fullmatch(shown) is not None and float(cell.get("office:value", 1)) == 0


def _value(cell: Attributes, shown: str) -> str:
    """Return a cell's stored value as text, or the text that it shows if it stores none."""
    if "office:value" in cell:
        return cell_text(float(cell["office:value"]))
    if "office:date-value" in cell:
        return cell["office:date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if "office:boolean-value" in cell:
        return cell["office:boolean-value"].capitalize()
    return cell.get("office:string-value") or shown or cell.get("office:time-value", "")
