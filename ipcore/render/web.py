"""Renders documents as HTML: a page that works offline, or a fragment for a notebook."""

from collections.abc import Sequence
from html import escape

from ipcore.render.chart import SHARE_INKS
from ipcore.render.document import Block, Document, Facts, Figure, Heading, Paragraph, ResultTable, Subheading
from ipcore.render.text import SHORT_BRACKET, printable

_STYLE = """
.ipcore { max-width: 52rem; line-height: 1.5; overflow-wrap: break-word }
.ipcore h1 { font-size: 1.6em; line-height: 1.25; margin: 0 0 .6em }
.ipcore h2 { font-size: 1.15em; margin: 1.5em 0 .4em; break-after: avoid }
.ipcore h3 { font-size: 1em; margin: 1.2em 0 .3em; break-after: avoid }
.ipcore table { border-collapse: collapse; margin: .7em 0; font-variant-numeric: tabular-nums }
.ipcore th, .ipcore td { padding: .25em 1.2em .25em 0; text-align: left; vertical-align: top }
.ipcore caption { caption-side: top; text-align: left; font-weight: 600; color: inherit; padding: .3em 0 }
.ipcore .scroll { overflow-x: auto }
.ipcore .grid { width: 100%; border-block: 1.5px solid #888 }
.ipcore .grid thead { border-bottom: 1px solid #888 }
.ipcore .number { text-align: right; padding: .25em 0 .25em 1.2em }
.ipcore td.number { white-space: nowrap }
.ipcore thead th { vertical-align: bottom }
.ipcore .wide { font-size: .85em; line-height: 1.3 }
.ipcore .wide th, .ipcore .wide td { padding: .3em .6em .3em 0; overflow-wrap: normal }
.ipcore .wide .number { padding: .3em 0 .3em .7em; white-space: normal }
.ipcore thead span, .ipcore .wide .number span { white-space: nowrap }
.ipcore .wide th.number div { width: min-content; min-width: 100% }
.ipcore td.bar { width: 34%; min-width: 5em; padding-right: 0; vertical-align: middle }
.ipcore .bar span { display: flex; height: 1.15em; border-radius: 3px; overflow: hidden }
.ipcore .key { display: inline-block; width: .7em; height: .7em; margin-right: .35em; border-radius: 2px }
.ipcore .facts th span { display: block; width: max-content; max-width: 14em }
.ipcore .lead { font-size: 1.08em; border-left: 4px solid #1f83c4; background: #1f83c418; padding: .6em 1em }
.ipcore .warning { border-left: 4px solid #e69f00; background: #e69f0022; padding: .6em 1em }
.ipcore .small, .ipcore figcaption { font-size: .87em; opacity: .78; margin-top: .2em }
.ipcore pre { white-space: pre-wrap; background: #8882; padding: .7em 1em; border-radius: 4px }
.ipcore figure { margin: 1em 0; break-inside: avoid }
"""
_PAGE_STYLE = """
:root { color-scheme: light dark }
.cartesianlayer text, .infolayer text { fill: currentColor !important }
body { font-family: system-ui, sans-serif; max-width: 52rem; margin: 2.5rem auto; padding: 0 1.2rem }
nav { margin-bottom: 2.5rem; line-height: 1.6 }
section ~ section { margin-top: 3rem; padding-top: 2rem; border-top: 1px solid #888; break-before: page }
"""
_WIDE = 100  # characters across a table, beyond which it gets smaller type
# With this content security policy, the browser stops the report from fetching or sending anything.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def fragment(document: Document) -> str:
    """Return a document as HTML to embed in a notebook.

    It has no figures, and takes the notebook's colours.
    """
    blocks = [block for block in document.blocks if not isinstance(block, Figure)]
    return f"<style>{_STYLE}</style>{_article(document.title, blocks)}"


def page(documents: Sequence[Document]) -> str:
    """Return the documents as one self-contained HTML page, with plotly.js embedded if there are figures."""
    script = ""
    if any(isinstance(block, Figure) for document in documents for block in document.blocks):
        from plotly.offline import get_plotlyjs

        script = f"<script>{get_plotlyjs()}</script>"
    articles = "\n".join(
        f'<section id="part-{at}">{_article(document.title, document.blocks)}</section>'
        for at, document in enumerate(documents)
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{_text(documents[0].title)}</title><style>{_PAGE_STYLE}{_STYLE}</style>{script}</head>\n"
        f"<body>\n{_contents(documents)}{articles}\n</body></html>\n"
    )


def _contents(documents: Sequence[Document]) -> str:
    """Return a linked table of contents, or "" for a single document."""
    items = "".join(f'<li><a href="#part-{at}">{_text(d.title)}</a></li>' for at, d in enumerate(documents))
    return f"<nav><b>In this report</b><ol>{items}</ol></nav>" if len(documents) > 1 else ""


def _text(text: str) -> str:
    return escape(printable(text))


def _article(title: str, blocks: Sequence[Block]) -> str:
    body = "\n".join(map(_block, blocks))
    # The last two classes keep a notebook from reading dollar signs as mathematics.
    return f'<article class="ipcore tex2jax_ignore mathjax_ignore"><h1>{_text(title)}</h1>\n{body}</article>'


def _block(block: Block) -> str:
    """Return one block of a document as HTML."""
    match block:
        case Subheading(text):
            return f"<h3>{_text(text)}</h3>"
        case Heading(text):
            return f"<h2>{_text(text)}</h2>"
        case Paragraph(text, "code"):
            return f"<pre>{_text(text)}</pre>"
        case Paragraph(text, style):
            return f'<p class="{style}">{"<b>Warning.</b> " if style == "warning" else ""}{_text(text)}</p>'
        case Facts(rows):
            cells = "".join(f"<tr><th><span>{_text(k)}</span></th><td>{_text(v)}</td></tr>" for k, v in rows)
            return f'<table class="facts">{cells}</table>'
        case ResultTable():
            return _result_table(block)
        case Figure(chart):
            from ipcore.render.interactive import to_div

            caption = f"<b>{_text(chart.title)}.</b> {_text(chart.caption)}"
            return f"<figure>{to_div(chart)}<figcaption>{caption}</figcaption></figure>"
    raise TypeError(block)


def _result_table(grid: ResultTable) -> str:
    rows = [[_cell(_text(text), "td", at, grid) for at, text in enumerate(row)] for row in grid.rows]
    longest_words = [max(text.split(" "), key=len) for text in grid.header]
    wide = sum(max(map(len, column)) + 2 for column in zip(longest_words, *grid.rows, strict=True)) > _WIDE
    header = [_cell(_heading(text, wide), "th", at, grid) for at, text in enumerate(grid.header)]
    for cells, row in zip(rows, grid.rows, strict=True) if wide else ():
        for at in range(grid.labels, len(row)):  # a cell may break only before its bracket
            unbroken = _text(row[at]).replace(" (", "</span> <span>(")
            cells[at] = _cell(f"<span>{unbroken}</span>", "td", at, grid)
    if grid.shares:
        for at, ink in enumerate(SHARE_INKS, start=len(header) - len(SHARE_INKS)):
            key = f'<i class="key" style="background:{ink}"></i>'
            header[at] = _cell(key + _text(grid.header[at]), "th", at, grid)
        header.insert(grid.labels, "<td></td>")
        for cells, shares in zip(rows, grid.shares, strict=True):
            parts = zip(shares, SHARE_INKS, strict=True)
            bar = "".join(f'<i style="width:{share:.2%};background:{ink}"></i>' for share, ink in parts)
            cells.insert(grid.labels, f'<td class="bar"><span>{bar}</span></td>')
    name = f"<caption>{_text(grid.title)}</caption>" if grid.title else ""
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in rows)
    table = (
        f'<table class="grid{" wide" * wide}">{name}<thead><tr>{"".join(header)}</tr></thead>{body}</table>'
    )
    note = f'<p class="small">{_text(grid.caption)}</p>' if grid.caption else ""
    return f'<div class="scroll" tabindex="0">{table}</div>{note}'


def _heading(text: str, wide: bool) -> str:
    """Return a column's heading, with no line break allowed inside "(95% CI)" or "p-value".

    In a wide table it is a block that takes the width of the cells, so that headings wrap before numbers do.
    """
    whole = SHORT_BRACKET.sub(r"<span>\g<0></span>", _text(text)).replace("p-value", "<span>p-value</span>")
    return f"<div>{whole}</div>" if wide and text else whole


def _cell(content: str, tag: str, position: int, grid: ResultTable) -> str:
    tag, kind = tag if content else "td", "" if position < grid.labels else ' class="number"'
    return f"<{tag}{kind}>{content}</{tag}>"
