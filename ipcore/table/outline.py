"""Locates the table in a grid: which rows are titles, the header, the data and footnotes.

A "figure" here is a cell that looks like a number, and `at` is a row's position in the grid.
"""

import re
from collections import Counter
from dataclasses import dataclass

from ipcore.table.cells import MISSING
from ipcore.table.grid import SPACES, CellGrid

_FIRST_ROWS, _LAST_ROWS = 100, 60  # how many rows are examined at each end of the grid
_FIGURE = re.compile(r"[−–+-]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?%?( \[.*\])?")
# What may stand in place of a number in a numeric column.
_ABSENT_FIGURE = re.compile(rf"{MISSING}|(?i:suppressed|missing|unknown|null|none|[<>≤≥].*)")
_UNIT = re.compile(r"\([^\d]*\)|\[[^\d]*\]|-+")
_CAPTION = re.compile(
    r"[#*†‡§¹²³©]|(tab(le|leau|elle|ell?a|la|\.)|fig(ure|\.))\s*([a-z]?\d|[ivx]+\b)|"
    r"(source|note|footnote|abbreviation|quelle|fuente|fonte|nota|anmerkung|data|title)s?\s*[:.]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Outline:
    """The positions, among the grid's rows, of the header and of the data."""

    header: range  # empty if the columns have no names
    body: range


def is_figure(cell: str) -> bool:
    """Return whether a cell looks like a number, perhaps with a percent sign or a value label."""
    return _FIGURE.fullmatch(cell) is not None


def _filled_columns(line: list[str]) -> list[int]:
    return [at for at, cell in enumerate(line) if cell]


class _Sample:
    """The first and last rows of a grid, and what they show about its columns.

    `lines` holds those rows by position, and `length` is a typical row's number of cells. `used` are the
    columns that most typical rows fill, and `numeric` those of them that hold mostly figures. `seen` counts
    the distinct rows of several cells in which each (column, text) occurs, and `copies` how often each whole
    row occurs.
    """

    def __init__(self, grid: CellGrid) -> None:
        self.grid = grid
        count = len(grid.rows)
        self.lines = {
            at: grid.line(at)
            for at in (*range(min(_FIRST_ROWS, count)), *range(max(_FIRST_ROWS, count - _LAST_ROWS), count))
        }
        wide = {at: line for at, line in self.lines.items() if len(_filled_columns(line)) > 1} or self.lines
        with_figures = {at: line for at, line in wide.items() if any(map(is_figure, line))}
        typical = with_figures if 4 * len(with_figures) >= len(wide) else wide
        lengths = Counter(grid.lengths[list(typical)].tolist())
        self.length = max(
            lengths, key=lambda length: (min(lengths[length], max(2, len(typical) / 6)), length)
        )
        columns = list(
            zip(*(line for at, line in typical.items() if grid.lengths[at] == self.length), strict=True)
        )
        self.used = {at for at, cells in enumerate(columns) if 2 * sum(map(bool, cells)) > len(cells)}
        self.numeric = {at for at in self.used if _mostly_figures(columns[at])}
        distinct = {tuple(cell.casefold() for cell in line) for line in wide.values()}
        self.seen = Counter((at, cell) for line in distinct for at, cell in enumerate(line))
        self.copies = Counter(map(tuple, self.lines.values()))

    def recurs(self, at: int) -> bool:
        """Return whether a word of this row also occurs elsewhere in its column, as levels do."""
        line = self.lines[at]
        words = [
            column
            for column in _filled_columns(line)
            if column not in self.numeric and not is_figure(line[column])
        ]
        return any(self.seen[column, line[column].casefold()] > 1 for column in words)

    def figures(self, at: int) -> int:
        """Return how many of the numeric columns hold a figure in this row."""
        return sum(is_figure(self.lines[at][column]) for column in self.numeric)

    def coverage(self, at: int) -> float:
        """Return the share of the table's columns that this row fills."""
        return len(self.used.intersection(_filled_columns(self.lines[at]))) / max(len(self.used), 1)

    def has_words_over_figures(self, at: int) -> bool:
        """Return whether the row has a word in a numeric column, as a header does. Column A is ignored."""
        cells = [self.lines[at][column] for column in self.numeric if column]
        return any(
            re.search(r"[^\W\d]|%", c) and not is_figure(c) and not _ABSENT_FIGURE.fullmatch(c) for c in cells
        )

    def is_data(self, at: int) -> bool:
        """Return whether the row looks like data, and not like column names."""
        if not self.numeric:
            return self.recurs(at)
        return 2 * self.figures(at) >= len(self.numeric) or not self.has_words_over_figures(at)

    def after_gap(self, at: int) -> bool:
        """Return whether a blank row precedes this row in the file."""
        return at > 0 and self.grid.rows[at] > self.grid.rows[at - 1] + 1

    def is_caption(self, at: int) -> bool:
        """Return whether the row starts like a caption or a footnote: "Table 2", "Source:" or an asterisk."""
        cells = [cell for cell in self.lines[at] if cell]
        text = " ".join(cells[:2]) if self.grid.separator == SPACES else cells[0]
        return _CAPTION.match(text) is not None


def _mostly_figures(cells: tuple[str, ...]) -> bool:
    """Whether at least half of the cells that hold a value are numbers."""
    figures = sum(map(is_figure, cells))
    return figures > 0 and 2 * figures >= sum(
        bool(cell) and not _ABSENT_FIGURE.fullmatch(cell) for cell in cells
    )


def outline_of(grid: CellGrid) -> Outline:
    """Find the header and the data in a grid. Rows above them are titles, and rows below are footnotes."""
    sample = _Sample(grid)
    header = _header(sample)
    return Outline(header, range(header.stop, _end_of_data(sample, header.stop)))


def _header(sample: _Sample) -> range:
    """Return the positions of the header rows. With no header, the range is empty and starts at the data."""
    head = range(min(_FIRST_ROWS, len(sample.lines)))
    wide = [at for at in head if sample.coverage(at) > 0.5 and len(_filled_columns(sample.lines[at])) > 1]
    wide = [at for at in wide if sample.coverage(at) == 1 or not sample.is_caption(at)] or wide or [0]
    if len(wide) > 2 and sample.numeric and sample.is_data(wide[0]) and not sample.is_data(wide[1]):
        wide = wide[not sample.recurs(wide[1]) :]  # a title that ends in a year
    first_data = next(
        (at for at in wide if sample.coverage(at) == 1 and sample.is_data(at) and not _is_title(sample, at)),
        len(head),
    )
    start = next((at for at in wide if at < first_data and not sample.is_data(at)), None)
    if start is None:
        return _header_without_words(sample, wide[0])
    stop = start + 1
    while stop in head and _continues_header(sample, start, stop):
        if _is_title(sample, stop - 1):
            start = stop
        stop += 1
    if start and _needs_row_above(sample, start):
        start -= 1
    return range(start, stop)


def _header_without_words(sample: _Sample, first: int) -> range:
    """Return the header's positions when no well-filled row has words in the numeric columns.

    The header may then be a sparse row just above `first`, the first well-filled row; or that row itself, if
    it holds years or the codes 0 and 1; or absent.
    """
    above = [at for at in range(first) if sample.has_words_over_figures(at) or not sample.lines[at][0]]
    if above and not sample.after_gap(first) and above[-1] == first - 1:
        return range(first - 1, first)
    line = sample.lines[first]
    figures = [line[column] for column in sorted(sample.numeric) if is_figure(line[column])]
    worded = any(cell and not is_figure(cell) for cell in line) or not line[0]
    named = not figures or (
        worded
        and (figures in (["0", "1"], ["1", "0"]) or all(re.fullmatch(r"(19|20)\d\d", f) for f in figures))
    )
    return range(first, first + bool(named and not (figures and sample.recurs(first))))


def _continues_header(sample: _Sample, start: int, at: int) -> bool:
    """Return whether row `at` adds units or more names to the header that begins at `start`."""
    if (
        at == start + 1
        and all(_UNIT.fullmatch(cell) for cell in sample.lines[at] if cell)
        and not sample.recurs(at)
    ):
        return True
    if sample.numeric:
        wordy = sample.has_words_over_figures(at) and not sample.figures(at)
        return wordy and (not sample.recurs(at) or _repeats_above(sample, at) or not sample.lines[at][0])
    return (
        at == start + 1
        and _is_title(sample, start)
        and not sample.recurs(at)
        and sample.coverage(at) == 1
        and at + 1 in sample.lines
    )


def _repeats_above(sample: _Sample, at: int) -> bool:
    """Return whether the row starts with the same text as the row above."""
    return sample.lines[at][0].casefold() == sample.lines[at - 1][0].casefold()


def _is_title(sample: _Sample, at: int) -> bool:
    """Return whether a row is a title above the header, even if the separator split it into several cells."""
    if at + 1 not in sample.lines or sample.is_data(at + 1):
        return False
    line, below = sample.lines[at], sample.lines[at + 1]
    if sample.after_gap(at + 1) or sample.is_caption(at):
        return bool(below[0]) or sample.coverage(at) < 1
    if sample.grid.separator == SPACES:
        return True
    names = [cell for cell in below if cell]
    complete = sample.coverage(at + 1) == 1 and len(set(names)) == len(names)
    return (
        complete
        and _filled_columns(line) == list(range(len(_filled_columns(line))))
        and _filled_columns(line) != _filled_columns(below)
    )


def _needs_row_above(sample: _Sample, at: int) -> bool:
    """Return whether this header row has blank or repeated names that a spanning row above it completes."""
    names = [sample.lines[at][column] for column in range(max(sample.used, default=0) + 1)]
    incomplete = "" in names or len(set(names)) < len(names)
    spanning = any(sample.lines[at - 1][1:]) and not (sample.after_gap(at) or _is_title(sample, at - 1))
    return incomplete and spanning and sample.grid.separator != SPACES


def _end_of_data(sample: _Sample, first: int) -> int:
    """Return the position after the last row of data, where any footnotes begin."""
    count = end = len(sample.grid.rows)
    for at in range(count - 1, max(first, count - _LAST_ROWS), -1):
        if not _could_be_note(sample, at):
            break
        if _is_note(sample, at) and (end == at + 1 or sample.after_gap(at)):
            end = at
    return end


def _could_be_note(sample: _Sample, at: int) -> bool:
    """Return whether a row is unlike enough to the data for the search for footnotes to continue above it."""
    line = sample.lines[at]
    first = line[_filled_columns(line)[0]]
    if is_figure(first) or _ABSENT_FIGURE.fullmatch(first):
        return False
    if len(_filled_columns(line)) == 1:
        return (
            sample.seen[_filled_columns(line)[0], first.casefold()] == 0 and sample.copies[tuple(line)] == 1
        )
    if sample.is_caption(at) and sample.grid.lengths[at] != sample.length:
        return True
    return not sample.recurs(at) and (not sample.numeric or sample.figures(at) < len(sample.numeric))


def _is_note(sample: _Sample, at: int) -> bool:
    """Return whether a row looks like a footnote: a caption, a lone cell, prose, or set off by a gap."""
    line, filled = sample.lines[at], _filled_columns(sample.lines[at])
    if sample.is_caption(at):
        return True
    if len(filled) == 1 and not (
        filled[0] not in sample.numeric and re.fullmatch(r"[\w-]+", line[filled[0]])
    ):
        return True  # one word may be the identifier of a subject with no data
    if sample.after_gap(at) and (sample.coverage(at) < 1 or sample.has_words_over_figures(at)):
        return True
    ragged = sample.grid.lengths[at] != sample.length
    prose = sample.grid.separator == SPACES or " " in line[0]
    return prose and (ragged or sample.grid.separator == SPACES) and not sample.figures(at)
