"""Several documents as the parts of one report."""

from collections.abc import Sequence

from ipcore.render.document import DATA, Document, Facts, Grid, Paragraph


def without_repeated_data(documents: Sequence[Document]) -> list[Document]:
    """A summary of the data that an earlier part has given is replaced by a pointer to that part."""
    first_in: dict[frozenset[tuple[str, ...]], str] = {}
    parts = []
    for document in documents:
        blocks = list(document.blocks)
        if DATA in blocks:
            start = end = blocks.index(DATA) + 1
            rows: set[tuple[str, ...]] = set()  # the order of the covariates is no difference
            while end < len(blocks) and isinstance(table := blocks[end], Facts | Grid):
                rows.update(map(tuple, table.rows))
                end += 1
            if (summary := frozenset(rows)) in first_in:
                blocks[start:end] = [Paragraph(f"As under “{first_in[summary]}”")]
            first_in.setdefault(summary, document.title)
        parts.append(Document(document.title, blocks))
    return parts
