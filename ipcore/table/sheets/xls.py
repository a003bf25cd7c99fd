"""Reads Excel's older xls format, one sheet at a time."""

import contextlib
import io
from collections import Counter

import xlrd

from ipcore.table.cells import cell_text
from ipcore.table.grid import Markup
from ipcore.table.sheets.sheet import Sheet


class XlsBook:
    """An xls workbook, with the interface of `sheet.Book`."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data,
            encoding_override=encoding,  # matters before Excel 97
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        # The public attribute for visibility would require loading every sheet.
        hidden = getattr(self._book, "_sheet_visibility", None) or [0] * self._book.nsheets
        self.visible = {
            name: not state for name, state in zip(self._book.sheet_names(), hidden, strict=False)
        }

    def sheet(self, name: str) -> Sheet:
        sheet = self._book.sheet_by_name(name)
        markup = Markup(
            merged=[(first + 1, stop, column) for first, stop, column, _ in sheet.merged_cells],
            hidden_rows=[at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden],
        )
        lines, empty_texts = [], []
        for row, cells in enumerate(sheet.get_rows(), 1):
            line = [self._text(cell) for cell in cells]
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    markup.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#N/A")
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    empty_texts.append((row, column))
            while line and not line[-1]:
                line.pop()
            lines.append(line)
        while lines and not lines[-1]:
            lines.pop()
        # A formula that was never calculated is saved as an empty text. So is a genuine empty result, so they
        # count as unsaved only in a column with nothing but its name.
        filled = Counter(column for line in lines for column, cell in enumerate(line) if cell)
        markup.unsaved.extend(place for place in empty_texts if filled[place[1]] <= 1)
        return Sheet(lines, markup)

    def _text(self, cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with contextlib.suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(float(cell.value), self._book.datemode)
                return cell_text(moment.time() if 0 <= float(cell.value) < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell_text(cell.value)
