"""Describes a result's content independently of the output format, and assembles documents into a report.

All text is plain: the renderers escape it.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Literal

import numpy as np

from ipcore.render.chart import Chart

LONGEST_NAME = 20  # characters of a variable's name that fit in the heading of a table's column


@dataclass(frozen=True)
class Heading:
    text: str


class Subheading(Heading):
    """A heading of the next level down. Only an assembled report has these, so they are never saved."""


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "lead", "small", "warning", "code"] = "plain"
    cites: Sequence[str] = ()  # titles of tables and figures, whose numbers a report adds to the text


@dataclass(frozen=True)
class Facts:
    """A list of (label, value) pairs, shown as a table of two columns."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class ResultTable:
    """A table of formatted cells.

    The first `labels` columns are left-aligned, and the others right-aligned.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    title: str = ""  # a report numbers the tables that have one
    # For each row, the three proportions that its last cells print. They are also drawn as a stacked bar.
    shares: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Figure:
    """A chart as a block of a document. Plain text and notebook output leave it out."""

    chart: Chart


Block = Heading | Paragraph | Facts | ResultTable | Figure

DATA = Heading("Data")  # starts the summary of the data, which a report prints only once
APPENDIX = "Appendix"


@dataclass(frozen=True)
class Document:
    """A titled sequence of blocks, which any renderer can show."""

    title: str
    blocks: Sequence[Block]
    appendix: Sequence[Block] = ()  # further tables and computing details, which a report gathers at its end


def strict(value: Any) -> Any:
    """Convert a value, recursively, to types that strict JSON allows. NaN and infinities become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def assemble(documents: Sequence[Document]) -> list[Document]:
    """Return the documents as the parts of one report.

    Tables and figures are numbered throughout, a repeated summary of the data is given only once, and all the
    appendices are gathered into a final part.
    """
    parts, appendix = _without_repeated_data(documents), list[Block]()
    several = sum(bool(part.title) for part in parts) > 1
    for part in parts:
        if part.appendix and several:
            appendix.append(Heading(part.title))
            appendix += [Subheading(b.text) if isinstance(b, Heading) else b for b in part.appendix]
        else:
            appendix += part.appendix
    if appendix:
        parts.append(Document(APPENDIX, appendix))
    counters = {"Table": itertools.count(1), "Figure": itertools.count(1)}
    return [_numbered(part, counters) for part in parts]


def _numbered(document: Document, counters: Mapping[str, Iterator[int]]) -> Document:
    """Number a document's tables and figures, and add the numbers to the paragraphs that cite them."""
    blocks, numbers = list(document.blocks), list[tuple[str, str]]()

    def titled(kind: str, title: str) -> str:
        number = f"{kind} {next(counters[kind])}"
        numbers.append((title, number))  # a table and its figure may have the same title
        return f"{number}. {title}"

    for at, block in enumerate(blocks):
        if isinstance(block, ResultTable) and block.title:
            blocks[at] = replace(block, title=titled("Table", block.title))
        elif isinstance(block, Figure):
            blocks[at] = Figure(replace(block.chart, title=titled("Figure", block.chart.title)))
    for at, block in enumerate(blocks):
        if isinstance(block, Paragraph) and (cited := [n for title, n in numbers if title in block.cites]):
            blocks[at] = replace(block, text=f"{block.text.removesuffix('.')} ({_citation(cited)}).")
    return Document(document.title, blocks)


def _citation(cited: Sequence[str]) -> str:
    """Condense references such as "Table 1" and "Figure 3" into one: "Tables 1–4; Figures 1, 3"."""
    numbers: dict[str, list[int]] = {}
    for kind, number in map(str.split, cited):
        numbers.setdefault(kind, []).append(int(number))
    parts = []
    for kind, own in numbers.items():
        in_a_row = len(own) > 2 and max(own) - min(own) == len(own) - 1
        listed = f"{min(own)}–{max(own)}" if in_a_row else ", ".join(map(str, sorted(own)))
        parts.append(f"{kind}{'s' if own[1:] else ''} {listed}")
    return "; ".join(parts)


def _without_repeated_data(documents: Sequence[Document]) -> list[Document]:
    """Return the documents with each repeated summary of the data replaced by a reference to the first."""
    first_in: dict[frozenset[tuple[str, ...]], str] = {}

    def shortened(section: Sequence[Block], title: str) -> list[Block]:
        blocks = list(section)
        if DATA in blocks:
            start = end = blocks.index(DATA) + 1
            rows: set[tuple[str, ...]] = set()  # a set, so that the order of the covariates does not matter
            while end < len(blocks) and isinstance(table := blocks[end], Facts | ResultTable):
                rows.update(map(tuple, table.rows))
                end += 1
            if (summary := frozenset(rows)) in first_in:
                blocks[start:end] = [Paragraph(f"As under “{first_in[summary]}”")]
            first_in.setdefault(summary, title)
        return blocks

    return [
        Document(d.title, shortened(d.blocks, d.title), shortened(d.appendix, d.title)) for d in documents
    ]
