"""Renders documents as a Word file, with editable tables and figures at 300 dpi."""

import datetime
import io
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import docx
from docx.document import Document as Word
from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.table import Table

from ipcore.render.chart import SHARE_INKS, Chart
from ipcore.render.document import Block, Document, Facts, Figure, Heading, Paragraph, ResultTable, Subheading
from ipcore.render.static import WIDTH, to_image
from ipcore.render.text import SHORT_BRACKET, bar_lengths, printable

_STYLES = {"plain": "Normal", "lead": "Lead", "small": "Note", "warning": "Warning", "code": "Command"}
_CELL = "Table Text"
_BAR_INCHES, _BAR_SPACES = 1.75, 40  # a stacked bar's width, and the spaces that fill it in the tables' font


class _Layout(NamedTuple):
    """How a table is set."""

    style: str
    character: float  # inches: the mean width of a character in that style
    inches: float  # the width of the table
    margin: float = 0.075  # inches on each side of a cell's text
    stacked: bool = False  # whether the bracket after a number goes on a second line


_SMALL_CELL, _LANDSCAPE = "Small Table Text", 9.7
# A table gets the first of these in which it fits.
_LAYOUTS = (
    _Layout(_CELL, 0.07, WIDTH),
    _Layout(_SMALL_CELL, 0.056, WIDTH, 0.04),
    _Layout(_SMALL_CELL, 0.056, WIDTH, 0.04, stacked=True),
    _Layout(_SMALL_CELL, 0.056, _LANDSCAPE, 0.04),
    _Layout(_SMALL_CELL, 0.056, _LANDSCAPE, 0.04, stacked=True),
)


def package(documents: Sequence[Document]) -> bytes:
    """Return the bytes of a .docx file in which each document starts on a new page."""
    word = _empty_document()
    properties = word.core_properties
    properties.title, properties.author, properties.comments = printable(documents[0].title)[:255], "", ""
    properties.last_modified_by = ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    for position, document in enumerate(documents):
        turned = _turn_page(word, landscape=False)
        title = word.add_heading(printable(document.title), 1)
        title.paragraph_format.page_break_before = position > 0 and not turned
        for block in document.blocks:
            _turn_page(word, isinstance(block, ResultTable) and _layout(block).inches > WIDTH)
            _add_block(word, block)
    buffer = io.BytesIO()
    word.save(buffer)
    return buffer.getvalue()


def _turn_page(word: Word, landscape: bool) -> bool:
    """Start a section with this orientation, unless the last has it. Return whether one was started."""
    orientation = WD_ORIENT.LANDSCAPE if landscape else WD_ORIENT.PORTRAIT
    if word.sections[-1].orientation == orientation:
        return False
    section = word.add_section()
    section.orientation = orientation
    section.page_width, section.page_height = section.page_height, section.page_width
    return True


def _element(tag: str, **attributes: str) -> BaseOxmlElement:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _empty_document() -> Word:
    """Return an empty A4 document with a named style for each kind of paragraph, for easy restyling."""
    word = docx.Document()
    section = word.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(25)
    normal = word.styles["Normal"]
    normal.font.name, normal.font.size = "Arial", Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1.1
    for name, size, before in (("Heading 1", 17, 0), ("Heading 2", 12.5, 14), ("Heading 3", 10.5, 10)):
        style = word.styles[name]
        style.element.get_or_add_rPr().remove_all("w:rFonts")  # the theme's font would override Normal's
        style.font.size, style.font.color.rgb = Pt(size), RGBColor(0x17, 0x3A, 0x5E)
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(4)
    for name, size, fill, above, below in (
        ("Lead", 10.5, "E8F2F9", 8, 8),
        ("Warning", 10, "FCF2DE", 4, 6),
        ("Command", 9, "F0F0F0", 2, 6),
        ("Note", 8.5, "", 4, 8),
        ("Table Title", 9.5, "", 10, 3),
        (_CELL, 9.5, "", 2, 2),
        (_SMALL_CELL, 8, "", 1.5, 1.5),
    ):
        style = word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = normal, Pt(size)
        if fill:  # first, because the schema wants shading before spacing
            style.element.get_or_add_pPr().append(_element("shd", val="clear", color="auto", fill=fill))
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(above), Pt(below)
    word.styles["Table Title"].font.bold = True
    word.styles["Command"].font.name = "Consolas"
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("fldSimple", instr="PAGE"))
    return word


def _add_block(word: Word, block: Block) -> None:
    match block:
        case Subheading(text):
            word.add_heading(printable(text), 3)
        case Heading(text):
            word.add_heading(printable(text), 2)
        case Paragraph(text, style):
            _paragraph(word, "Warning. " if style == "warning" else "", text, _STYLES[style])
        case Facts(rows) if rows:
            label = min(0.3 + 0.08 * max(len(label) for label, _ in rows), 2.2)
            for row in _table(word, rows, [label, WIDTH - label], labels=2).rows:
                row.cells[0].paragraphs[0].runs[0].bold = True
            _add_gap(word)
        case ResultTable():
            _add_result_table(word, block)
        case Figure(chart):
            _figure(word, chart)


def _paragraph(word: Word, opening: str, text: str, style: str) -> None:
    """Add a paragraph that starts with `opening` in bold."""
    paragraph = word.add_paragraph(style=style)
    paragraph.paragraph_format.keep_with_next = text.endswith(":")
    paragraph.add_run(printable(opening)).bold = True
    paragraph.add_run(printable(text))


def _table(
    word: Word,
    rows: Sequence[Sequence[str]],
    widths: Sequence[float],
    labels: int,
    layout: _Layout = _LAYOUTS[0],
) -> Table:
    """Add and return a table without rules.

    `widths` are in inches; columns after `labels` are right-aligned.
    """
    table = word.add_table(0, len(widths))
    table.autofit = False
    margins = _element("tblCellMar")
    twips = str(round(1440 * layout.margin))
    margins.extend(_element(side, w=twips, type="dxa") for side in ("left", "right"))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    style = word.styles[layout.style]
    for number, texts in enumerate(rows, start=1):
        for position, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.style = style
            stacked = layout.stacked and position >= labels and number > 1
            paragraph.add_run(printable(text).replace(" (", "\n(" if stacked else " ("))
            paragraph.paragraph_format.keep_with_next = number < len(rows) <= 20  # a short table stays whole
            if position >= labels:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    return table


def _add_result_table(word: Word, grid: ResultTable) -> None:
    """Add a table with its title and caption, ruled as in journals: around the header and at the foot."""
    if grid.title:
        word.add_paragraph(printable(grid.title), "Table Title").paragraph_format.keep_with_next = True
    grid = _with_whole_brackets(grid)
    rows = [grid.header, *grid.rows]
    if grid.shares:
        table = _table_with_bars(word, grid)
    else:
        layout = _layout(grid)
        table = _table(word, rows, _column_widths(grid, layout), grid.labels, layout)
    header, last = table.rows[0], table.rows[-1]
    header._tr.get_or_add_trPr().append(_element("tblHeader"))  # repeats on each page
    for cell in header.cells:
        cell.paragraphs[0].runs[0].bold = True
    for row, edges in [(header, ("top", "bottom")), (last, ("bottom",))][: len(rows)]:
        for cell in row.cells:
            borders = _element("tcBorders")
            borders.extend(_element(edge, val="single", sz="6", color="555555") for edge in edges)
            cell._tc.get_or_add_tcPr().append(borders)
    for cell in header.cells:  # after the borders, as the schema wants
        cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    for row in table.rows:
        row._tr.get_or_add_trPr().insert(0, _element("cantSplit"))
    if not grid.caption:
        _add_gap(word)
        return
    for cell in last.cells:
        cell.paragraphs[0].paragraph_format.keep_with_next = True
    _paragraph(word, "", grid.caption, "Note")


def _table_with_bars(word: Word, grid: ResultTable) -> Table:
    """Add and return a table with a stacked bar in each row.

    A bar is shaded spaces, so it stays with its row.
    """
    at, widths = grid.labels, _column_widths(grid, _LAYOUTS[0]._replace(inches=WIDTH - _BAR_INCHES))
    rows = [[*row[:at], "", *row[at:]] for row in (grid.header, *grid.rows)]
    table = _table(word, rows, [*widths[:at], _BAR_INCHES, *widths[at:]], at + 1)
    for row, shares in zip(list(table.rows)[1:], grid.shares, strict=True):
        for length, ink in zip(bar_lengths(shares, _BAR_SPACES), SHARE_INKS, strict=True):
            run = row.cells[at].paragraphs[0].add_run("\u00a0" * length)
            run._r.get_or_add_rPr().append(_element("shd", val="clear", color="auto", fill=ink[1:]))
    for cell, ink in zip(table.rows[0].cells[-len(SHARE_INKS) :], SHARE_INKS, strict=True):
        cell.paragraphs[0].add_run(" ■").font.color.rgb = RGBColor.from_string(ink[1:].upper())
    return table


def _with_whole_brackets(grid: ResultTable) -> ResultTable:
    """Return the table with no line break allowed inside a heading's "(95% CI)" or "(n = 120)"."""
    header = [SHORT_BRACKET.sub(lambda found: found[0].replace(" ", "\u00a0"), text) for text in grid.header]
    return replace(grid, header=header)


def _layout(grid: ResultTable) -> _Layout:
    """Return the largest type and the narrowest page in which no number or word of the table breaks."""
    grid = _with_whole_brackets(grid)
    fitting = (layout for layout in _LAYOUTS if sum(_least_widths(grid, layout)) <= layout.inches)
    return _LAYOUTS[0] if grid.shares else next(fitting, _LAYOUTS[-1])


def _least_widths(grid: ResultTable, layout: _Layout) -> list[float]:
    """Return the inches that each column needs to break no number or word, and to keep its labels short."""
    widths = []
    for position, (title, *cells) in enumerate(zip(grid.header, *grid.rows, strict=True)):
        if position < grid.labels:
            lengths = [max([min(len(cell), 24), *map(len, cell.split())]) for cell in cells]
        else:
            lines = (cell.replace(" (", "\n(") if layout.stacked else cell for cell in cells)
            lengths = [len(line) for cell in lines for line in cell.split("\n")]
        bold = max(1.3 * len(word) if word.isalpha() else len(word) for word in title.split(" "))
        widths.append(2 * layout.margin + 0.04 + layout.character * min(max([bold, *lengths]), 28))
    return widths


def _column_widths(grid: ResultTable, layout: _Layout) -> list[float]:
    """Return column widths that fill the layout's width. What is spare goes to columns with long text."""
    needed, columns = _least_widths(grid, layout), zip(grid.header, *grid.rows, strict=True)
    wanted = [
        max(0.3 + layout.character * max([len(title) / 2, *map(len, cells)]) - need, 0.05)
        for (title, *cells), need in zip(columns, needed, strict=True)
    ]
    spare = max(layout.inches - sum(needed), 0)
    widths = [need + spare * want / sum(wanted) for need, want in zip(needed, wanted, strict=True)]
    return [layout.inches * width / sum(widths) for width in widths]


def _add_gap(word: Word) -> None:
    """Add a thin empty paragraph, because Word joins two tables that have nothing between them."""
    look = word.add_paragraph().paragraph_format
    look.line_spacing, look.space_after = Pt(6), Pt(0)


def _figure(word: Word, chart: Chart) -> None:
    picture = word.add_picture(io.BytesIO(to_image(chart, dpi=300)), width=Inches(WIDTH))
    if (shrink := Inches(8.6) / picture.height) < 1:
        picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
    picture._inline.docPr.set("descr", printable(chart.title))
    word.paragraphs[-1].paragraph_format.keep_with_next = True
    _paragraph(word, f"{chart.title}. ", chart.caption, "Note")
