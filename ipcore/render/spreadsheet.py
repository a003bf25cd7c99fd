"""Renders tables as an Excel workbook in which text stays text: 3/10 is no date, and =x no formula."""

import datetime
import io
import re
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from ipcore.render.document import ResultTable
from ipcore.render.text import printable

# A number that a spreadsheet can hold, and show with the same digits.
_NUMBER = re.compile(r"[-−]?(?:0|[1-9][0-9]{0,2}(?:,[0-9]{3}){0,2}|[1-9][0-9]{0,8})(?:\.([0-9]{1,6}))?")
_NUMBERED = re.compile(r"Table [0-9]+(?=\. )")
_CREATED = datetime.datetime(2000, 1, 1)  # fixed, so that the same tables give the same bytes


def workbook(tables: Sequence[ResultTable]) -> bytes:
    """Return the bytes of an .xlsx file with a sheet for each table, named after its number if it has one."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        for table in tables:
            number = _NUMBERED.match(table.title)
            _fill(book, book.add_worksheet(number[0] if number else None), table)
    return buffer.getvalue()


def _fill(book: Any, sheet: Any, table: ResultTable) -> None:
    """Write a table's title, header, rows and footnote. Only a plain number among the results is a number."""
    sheet.write_string(0, 0, printable(table.title), book.add_format({"bold": True}))
    for column, (heading, *cells) in enumerate(zip(table.header, *table.rows, strict=True)):
        is_label = column < table.labels
        look = {"num_format": "@", "align": "left" if is_label else "right"}
        ruled = book.add_format(look | {"bold": True, "text_wrap": True, "top": 1, "bottom": 1})
        sheet.write_string(1, column, printable(heading), ruled)
        as_text = book.add_format(look)
        for row, cell in enumerate(cells, start=2):
            if not is_label and (number := _NUMBER.fullmatch(cell)):
                digits = ("#,##0" if "," in cell else "0") + ("." + "0" * len(number[1]) if number[1] else "")
                value = float(cell.replace(",", "").replace("−", "-"))
                sheet.write_number(row, column, value, book.add_format({"num_format": digits}))
            else:
                sheet.write_string(row, column, printable(cell), as_text)
        sheet.set_column(column, column, min(max(map(len, [*cells, *heading.split(), " " * 8])) + 3, 60))
    sheet.write_string(len(table.rows) + 3, 0, printable(table.caption))
    sheet.freeze_panes(2, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
