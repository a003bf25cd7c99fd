"""Splits text into a grid of cells, detecting its separator and quotation mark.

Text with only spaces between its cells, such as console output or a table pasted from an article, can be
split in several ways. The way that gives the most rows of equal width is used.
"""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ipcore.core.errors import InputError
from ipcore.table.grid import SPACES, CellGrid, grid_of
from ipcore.table.limits import MAX_COLUMNS, check_cells, check_shape

Splitter = Callable[[Iterable[str]], Iterator[list[str]]]

# A no-break space does not end a word, because it separates thousands. "12 (34%)" is one word.
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"|([^ \t\r\n]+(?: \([^()]*\)(?!\S))?)')
_FIGURE = re.compile(r"[<>≤≥−+-]?[\d.,]*\d[%*]?( \(.*\))?")
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")

_SEPARATORS = "\t;|,"  # in order of preference; the comma is last because it may be a decimal mark
_SAMPLE_CHARACTERS = 300_000
_SAMPLE_LINES = 200
_KEPT_AT_EACH_END = 50_000  # characters of a very long line that go into the sample
_SEP_LINE = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULED_LINE = re.compile(r"(?=.*[-=_─:]{3})[-=_─\s|+:]*")


def text_grid(data: bytes) -> CellGrid:
    """Split UTF-8 text into cells. The separator is detected, unless Excel's `sep=` line names it."""
    data = data.replace(b"\r\r\n", b"\n")  # what Python's csv module leaves on Windows
    if declared := _SEP_LINE.match(data):
        data = data[declared.end() :]
    check_shape(max(data.count(b"\n"), data.count(b"\r")) - 1, 1)
    sample = _sample(data)
    separator = declared[1].decode() if declared else None
    separator, split = (separator, _splitter(separator, sample)) if separator else _detect_separator(sample)
    check_cells(data.count(separator.encode()) if separator != SPACES else 0)
    lines: Iterable[str] = _lines(data)
    if separator in (SPACES, "|"):
        lines = ("" if _is_decoration(line) else line for line in lines)
    return grid_of(split(lines), separator)


def _lines(data: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore", newline="")


def _sample(data: bytes) -> list[str]:
    """Return the first lines, for detecting the separator.

    Very long lines are shortened to leave room for others.
    """
    sample, size = [], 0
    for line in itertools.islice(itertools.filterfalse(_is_decoration, _lines(data)), _SAMPLE_LINES):
        sample.append(
            line
            if len(line) <= 2 * _KEPT_AT_EACH_END
            else line[:_KEPT_AT_EACH_END] + line[-_KEPT_AT_EACH_END:]
        )
        if (size := size + len(sample[-1])) > _SAMPLE_CHARACTERS:
            break
    return sample


def _is_decoration(line: str) -> bool:
    """Return whether a line is blank or only a ruled line, such as the one under a Markdown header."""
    return line.isspace() or _RULED_LINE.fullmatch(line[:1000]) is not None


def _quotation_mark(separator: str, sample: list[str]) -> str:
    """Return the character that quotes cells in the sample.

    It is the apostrophe if over 80% of the lines that open a cell with one also close it, and no other line
    opens a cell with a double quote. Otherwise it is the double quote.
    """
    between = re.escape(separator)
    opened = [line for line in sample if re.search(rf"(^|{between}) *'", line)]
    cell = rf""" *+(?:'(?:[^']|'')*+' *|[^'"{between}][^{between}]*+|)"""
    closed = [line for line in opened if re.fullmatch(rf"{cell}(?:{between}{cell})*+", line.rstrip("\r\n"))]
    usual = any(re.search(rf'(^|{between}) *"', line) for line in set(sample) - set(closed))
    return "'" if len(closed) > 0.8 * len(opened) and not usual else '"'


def _splitter(separator: str, sample: list[str]) -> Splitter:
    return partial(_split, separator, _quotation_mark(separator, sample))


def _split(separator: str, quote: str, lines: Iterable[str]) -> Iterator[list[str]]:
    """Yield the cells of each row. Raise `InputError` for an overlong cell or an unclosed quotation mark.

    The csv module alone would silently put all the rows after an unclosed mark into one cell.
    """
    reader = csv.reader(lines, delimiter=separator, quotechar=quote, skipinitialspace=True)
    read = row = 0
    try:
        for row, cells in enumerate(reader, 1):
            read += 1
            if reader.line_num != read:
                read = reader.line_num
                _check_closed(row, cells, separator)
            yield cells
    except csv.Error:
        problem = f"Row {row + 1} has a cell of more than {csv.field_size_limit():,} characters"
        if reader.line_num > read + 1:
            raise InputError(
                f"{problem}, or opens a quotation mark that is never closed. "
                "Shorten the cell, or close the mark."
            ) from None
        raise InputError(f"{problem}, which is the limit. Shorten it, or delete its column.") from None


def _check_closed(row: int, cells: list[str], separator: str) -> None:
    """Raise `InputError` if a cell that spans several lines seems to contain whole rows of the table."""
    for cell in cells:
        later_lines = cell.splitlines()[1:]
        needed = max(len(cells) - 1, 1)
        if any(line.replace(f"{separator} ", "").count(separator) >= needed for line in later_lines):
            raise InputError(
                f"Row {row} opens a quotation mark that is not closed on that row, so the rows after it run "
                "together. Remove the mark, or close it."
            )


def _rows_of_equal_width(rows: Iterable[list[str]]) -> int:
    """Return how many rows have the commonest number of cells, ignoring rows of fewer than two cells."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def _detect_separator(sample: list[str]) -> tuple[str, Splitter]:
    """Return the separator that gives the most rows of equal width, and a function that splits lines by it.

    Spaces are chosen only if every other separator does badly.
    """
    scores = {separator: _separator_score(separator, sample) for separator in _SEPARATORS}
    if _commas_within_numbers(sample):
        del scores[","]
    text = "".join(sample)
    # At a tie, a mark that is always followed by a space is punctuation.
    best = max(
        scores, key=lambda mark: (scores[mark], text.count(mark) > text.count(f"{mark} ") or mark == "\t")
    )
    if scores[best] < len(sample):
        ways = {split: _rows_of_equal_width(split(sample)) for split in _space_splitters(sample)}
        split = max(ways, key=ways.__getitem__)
        if scores[best] < min(2, len(sample)) or 2 * scores[best] < ways[split]:
            return SPACES, split
    return best, _splitter(best, sample)


def _separator_score(separator: str, sample: list[str]) -> int:
    """Return how many rows of the sample have the commonest width when split by this separator."""
    rows: list[list[str]] = []
    reader = csv.reader(
        sample, delimiter=separator, quotechar=_quotation_mark(separator, sample), skipinitialspace=True
    )
    with contextlib.suppress(csv.Error):  # the rows before an overlong cell still count
        rows.extend(reader)
    return _rows_of_equal_width(rows)


def _commas_within_numbers(sample: list[str]) -> bool:
    """Return whether the commas only stand between digits, on lines that have some other separator.

    Lines in which a space follows every comma are prose, and are ignored.
    """
    tight = [line.strip() for line in sample if re.search(r",\S", line)]
    return bool(tight) and all(re.search(r"[\s;|]", x) and not re.search(r"\D,|,\D", x) for x in tight)


def _space_splitters(sample: list[str]) -> list[Splitter]:
    """Return the ways in which this space-separated text could be split, in order of preference."""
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
    """Split a line such as "open surgery 81 87" into one label and its numbers; any other line into words."""
    words = _words(line)
    label = list(itertools.takewhile(lambda word: not _FIGURE.fullmatch(word), words))
    figures = words[len(label) :]
    return (
        [" ".join(label), *figures] if label and figures and all(map(_FIGURE.fullmatch, figures)) else words
    )


def _has_one_label(sample: list[str]) -> bool:
    """Return whether the header has exactly one name more than the first row of data has numbers."""
    for header, row in itertools.pairwise(map(_label_then_figures, sample)):
        if len(row) > 1 and all(map(_FIGURE.fullmatch, row[1:])) and len(header) > 1:
            return len(header) == len(row)
    return False


def _column_starts(sample: list[str]) -> list[int]:
    """Return the character positions at which the second and later columns of aligned text begin.

    A column begins after a position that is blank in every line. The list is empty if the text is not
    aligned.
    """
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
    """Cut a line of aligned text at the positions where its columns start."""
    line = line.rstrip()
    if any(line[start - 1 : start].strip() for start in starts):
        return [line]  # a title or a footnote runs across the columns
    return [line[start:end] for start, end in itertools.pairwise([0, *starts, None])]
