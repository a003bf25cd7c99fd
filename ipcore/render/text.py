"""Renders a document as plain text, for a terminal."""

import itertools
import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence

from ipcore.render.document import Block, Document, Facts, Heading, Paragraph, ResultTable

SHORT_BRACKET = re.compile(r"\([^()]{,12}\)")  # such as (95% CI), which a heading keeps on one line
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Many consoles lack superscripts and would show 10⁶ as 106, so it is written 10^6.
_POWER, _LOWERED = re.compile("(?<=10)[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+"), str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
# A suggested option with its quoted values. It stays on one line, so that it can be pasted into a shell.
_OPTION = re.compile(r'(?:(?:(?<=") )?--[a-z-]+(?:[ =](?:"[^"]*"|\\.|[$`%!])+)+)+')


def printable(text: str) -> str:
    """Replace control characters with spaces.

    They could send commands to a terminal, and XML forbids them.
    """
    return _CONTROLS.sub(" ", text)


def bar_lengths(shares: Sequence[float], length: int) -> list[int]:
    """Divide a bar of `length` characters among proportions that sum to 1, and return each part's length."""
    ends = [round(length * end) for end in itertools.accumulate(shares, initial=0.0)]
    return [end - start for start, end in itertools.pairwise(ends)]


def _bar(shares: Sequence[float]) -> str:
    return "".join(mark * length for mark, length in zip("-.+", bar_lengths(shares, 20), strict=True))


def render(document: Document) -> str:
    """Return the document as text wrapped to the terminal's width, without its figures and appendix."""
    width = min(max(shutil.get_terminal_size((100, 24)).columns - 1, 50), 100)
    lines = [document.title, "=" * min(len(document.title), width)]
    previous: Block | None = None
    for block in document.blocks:
        if drawn := list(_lines(block, width)):
            lines += drawn if isinstance(previous, Heading) else ["", *drawn]
            previous = block
    text = "\n".join(printable(line).rstrip() for line in lines)
    return _POWER.sub(lambda power: f"^{power[0].translate(_LOWERED)}", text)


def _wrap(text: str, width: int, first: str = "") -> list[str]:
    """Wrap text into lines. `first` prefixes the first line, and the others are indented to match."""
    lines = textwrap.wrap(
        _OPTION.sub(lambda option: option[0].replace(" ", "\0"), text) or " ",
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines] or [first]


def _lines(block: Block, width: int) -> Iterator[str]:
    """Yield one block of a document as lines of plain text."""
    match block:
        case Heading(text):
            yield from (text, "-" * len(text))
        case Paragraph(text, "code"):
            yield f"  {text}"
        case Paragraph(text, style):
            yield from _wrap(text, width, "Warning: " if style == "warning" else "")
        case Facts(rows):
            size = min(max((len(label) for label, _ in rows), default=0), 30)
            for label, value in rows:
                yield from _wrap(value, width, f"  {label:<{size}}  ")
        case ResultTable(header, rows, caption, labels, title, shares):
            if shares:
                header = [*header[:labels], "", *header[labels:]]
                rows = [
                    [*row[:labels], _bar(own), *row[labels:]] for row, own in zip(rows, shares, strict=True)
                ]
                labels += 1
            yield from _wrap(title, width) if title else ()
            yield from _table(header, rows, labels)
            if caption:
                yield from _wrap(caption, width, "  ")


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> Iterator[str]:
    """Yield a table's lines.

    If it is wider than the terminal, its headings are wrapped. Columns that still do not fit continue below,
    with the labels repeated.
    """
    room = max(shutil.get_terminal_size((120, 24)).columns - 1, 50)
    columns = [list(column) for column in zip(header, *rows, strict=True)]
    headings = [[heading] for heading in header]
    if sum(max(map(len, column)) + 3 for column in columns) - 1 > room:
        headings = [_wrap(heading, max([8, *map(len, cells)])) for heading, *cells in columns]
    sizes = [max(map(len, [*lines, *column[1:]])) for lines, column in zip(headings, columns, strict=True)]
    panels = [list(range(len(header)))[: labels + 1]]
    for at in range(labels + 1, len(header)):
        if sum(sizes[j] + 3 for j in [*panels[-1], at]) - 1 > room:
            panels.append(list(range(labels)))
        panels[-1].append(at)
    for panel in panels:
        yield from [""] if panel is not panels[0] else []
        depth = max(len(headings[j]) for j in panel)
        top = zip(*(([""] * depth + lines)[-depth:] for lines in headings), strict=True)
        for row in (*top, *rows):
            yield "  " + "   ".join(
                row[j].ljust(sizes[j]) if j < labels else row[j].rjust(sizes[j]) for j in panel
            )
