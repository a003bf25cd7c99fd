"""Several documents as the parts of one report.

What a result says, apart from the medium. All text is plain: the renderers escape it.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Literal

import numpy as np

from ipcore.render.chart import Chart


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "lead", "small", "warning", "code"] = "plain"
    cites: Sequence[str] = ()  # titles of tables and figures, whose numbers a report adds to the text


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class ResultTable:
    """A table. The first `labels` columns hold words and are set left; the others are set right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    title: str = ""  # a report numbers the tables that have one
    # For each row, the parts of a whole that its last cells give in figures. They are drawn as one bar.
    shares: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Figure:
    chart: Chart


Block = Heading | Paragraph | Facts | ResultTable | Figure

DATA = Heading("Data")  # a report knows the summary of the data by it


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    appendix: Sequence[Block] = ()  # computing details, which a report gathers at its end


def strict(value: Any) -> Any:
    """The same value in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


APPENDIX = "Appendix: computing details"


def assemble(documents: Sequence[Document]) -> list[Document]:
    """The parts with their tables and figures numbered throughout, then one appendix for them all."""
    parts, appendix = _without_repeated_data(documents), list[Block]()
    for part in parts:
        if part.appendix:
            appendix += [Heading(part.title)] if len(documents) > 1 else []
            appendix += part.appendix
    if appendix:
        parts.append(Document(APPENDIX, appendix))
    counters = {"Table": itertools.count(1), "Figure": itertools.count(1)}
    return [_numbered(part, counters) for part in parts]


def _numbered(document: Document, counters: Mapping[str, Iterator[int]]) -> Document:
    blocks, numbers = list(document.blocks), {}

    def titled(kind: str, title: str) -> str:
        numbers[title] = f"{kind} {next(counters[kind])}"
        return f"{numbers[title]}. {title}"

    for at, block in enumerate(blocks):
        if isinstance(block, ResultTable) and block.title:
            blocks[at] = replace(block, title=titled("Table", block.title))
        elif isinstance(block, Figure):
            blocks[at] = Figure(replace(block.chart, title=titled("Figure", block.chart.title)))
    for at, block in enumerate(blocks):
        if isinstance(block, Paragraph) and (cited := [numbers[t] for t in block.cites if t in numbers]):
            blocks[at] = replace(block, text=f"{block.text.removesuffix('.')} ({_citation(cited)}).")
    return Document(document.title, blocks)


def _citation(cited: Sequence[str]) -> str:
    """`Tables 1–4; Figures 1, 3`."""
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
    """A summary of the data that an earlier part has given is replaced by a pointer to that part."""
    first_in: dict[frozenset[tuple[str, ...]], str] = {}

    def shortened(section: Sequence[Block], title: str) -> list[Block]:
        blocks = list(section)
        if DATA in blocks:
            start = end = blocks.index(DATA) + 1
            rows: set[tuple[str, ...]] = set()  # the order of the covariates is no difference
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
