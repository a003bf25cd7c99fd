"""A document as plain text, for a terminal."""

import re
import shutil
import textwrap
from collections.abc import Iterator

from ipcore.render.document import Block, Document, Facts, Grid, Heading, Paragraph

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters in a name would steer a terminal, and XML forbids them."""
    return _CONTROLS.sub(" ", text)


def render(document: Document) -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns - 1, 50), 100)
    lines = [document.title, "=" * min(len(document.title), width)]
    previous: Block | None = None
    for block in document.blocks:
        if drawn := list(_lines(block, width)):
            lines += drawn if isinstance(previous, Heading) else ["", *drawn]
            previous = block
    return "\n".join(printable(line).rstrip() for line in lines)


def _wrap(text: str, width: int, first: str = "") -> list[str]:
    return textwrap.wrap(
        text or " ",
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    ) or [first]


def _lines(block: Block, width: int) -> Iterator[str]:
    match block:
        case Heading(text):
            yield from (text, "-" * len(text))
        case Paragraph(text, "code"):
            yield f"  {text}"
        case Paragraph(text, style):
            yield from _wrap(text, width, "Warning: " if style == "warning" else "")
        case Facts(rows):
            size = min(max((len(label) for label, _ in rows), default=0), 24)
            for label, value in rows:
                yield from _wrap(value, width, f"  {label:<{size}}  ")
        case Grid(header, rows, caption, labels, title):
            yield from _wrap(title, width) if title else ()
            sizes = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
            for row in (header, *rows):
                cells = zip(row, sizes, strict=True)
                yield "  " + "   ".join(
                    c.ljust(n) if j < labels else c.rjust(n) for j, (c, n) in enumerate(cells)
                )
            if caption:
                yield from _wrap(caption, width, "  ")
