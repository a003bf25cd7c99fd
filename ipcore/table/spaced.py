"""Ways to split text that has only spaces between its cells: console output, or a table from an article."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ipcore.table.limits import MAX_COLUMNS

Splitter = Callable[[Iterable[str]], Iterator[list[str]]]

# No-break spaces lie within numbers. "12 (34%)" is one cell.
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"|([^ \t\r\n]+(?: \([^()]*\)(?!\S))?)')
_FIGURE = re.compile(r"[<>≤≥−+-]?[\d.,]*\d[%*]?( \(.*\))?")
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")


def splitters(sample: list[str]) -> list[Splitter]:
    """In order of preference."""
    ways: list[Callable[[str], list[str]]] = [_at_wide_gaps, _words]
    if _has_one_label(sample):
        ways.append(_label_then_figures)
    if starts := _column_starts(sample):
        ways.append(partial(_by_position, starts))
    return [partial(map, way) for way in ways]


def _at_wide_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in _WIDE_GAP.split(line.strip(), MAX_COLUMNS)]


def _words(line: str) -> list[str]:
    return [found[2] or found[1] for found in itertools.islice(_WORD.finditer(line), MAX_COLUMNS + 1)]


def _label_then_figures(line: str) -> list[str]:
    """As in "open surgery 81 87"."""
    words = _words(line)
    label = list(itertools.takewhile(lambda word: not _FIGURE.fullmatch(word), words))
    figures = words[len(label) :]
    return (
        [" ".join(label), *figures] if label and figures and all(map(_FIGURE.fullmatch, figures)) else words
    )


def _has_one_label(sample: list[str]) -> bool:
    """Whether the header has just one name more than the first row of data has figures."""
    for header, row in itertools.pairwise(map(_label_then_figures, sample)):
        if len(row) > 1 and all(map(_FIGURE.fullmatch, row[1:])) and len(header) > 1:
            return len(header) == len(row)
    return False


def _column_starts(sample: list[str]) -> list[int]:
    """Where the columns of aligned text begin: after positions that are blank in every line."""
    lines = [line.rstrip() for line in sample if "  " in line.strip() or line.startswith("  ")]
    if len(lines) < 2 or 2 * len(lines) <= len(sample) or max(map(len, lines)) > 1000:
        return []
    inked = "".join(
        "x" if "".join(place).strip() else " " for place in itertools.zip_longest(*lines, fillvalue=" ")
    )
    spans = [found.span() for found in re.finditer("x+", inked)]
    return [
        start
        for (_, before), (start, end) in itertools.pairwise(spans)
        if start - before > 1
        or (lines[0][start:end].strip() and any(line[start:end].strip() for line in lines[1:]))
    ]


def _by_position(starts: list[int], line: str) -> list[str]:
    line = line.rstrip()
    if any(line[start - 1 : start].strip() for start in starts):
        return [line]  # a title or a footnote runs across the columns
    return [line[start:end] for start, end in itertools.pairwise([0, *starts, None])]
