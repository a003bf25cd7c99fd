"""Several documents as the parts of one report."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ipcore.render.document import DATA, Block, Document, Facts, Figure, Grid, Heading, Paragraph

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
        if isinstance(block, Grid) and block.title:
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
            while end < len(blocks) and isinstance(table := blocks[end], Facts | Grid):
                rows.update(map(tuple, table.rows))
                end += 1
            if (summary := frozenset(rows)) in first_in:
                blocks[start:end] = [Paragraph(f"As under “{first_in[summary]}”")]
            first_in.setdefault(summary, title)
        return blocks

    return [
        Document(d.title, shortened(d.blocks, d.title), shortened(d.appendix, d.title)) for d in documents
    ]
