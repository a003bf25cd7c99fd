"""Where the table lies in a grid: which rows are titles, the header, the data and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from ipcore.table.cells import MISSING
from ipcore.table.grid import SPACES, CellGrid

_HEAD, _TAIL = 100, 60  # rows looked at
_FIGURE = re.compile(r"[−–+-]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?%?( \[.*\])?")
_NO_FIGURE = re.compile(rf"{MISSING}|(?i:suppressed|missing|unknown|null|none|[<>≤≥].*)")
_UNIT = re.compile(r"\([^\d]*\)|\[[^\d]*\]|-+")
_CAPTION = re.compile(
    r"[#*†‡§¹²³©]|(tab(le|leau|elle|ell?a|la|\.)|fig(ure|\.))\s*([a-z]?\d|[ivx]+\b)|"
    r"(source|note|footnote|abbreviation|quelle|fuente|fonte|nota|anmerkung|data|title)s?\s*[:.]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Outline:
    """Positions among the grid's rows."""

    header: range  # empty if the columns have no names
    body: range


def is_figure(cell: str) -> bool:
    return _FIGURE.fullmatch(cell) is not None


def _filled(line: list[str]) -> list[int]:
    return [at for at, cell in enumerate(line) if cell]


class _Sample:
    """The first and last rows of a grid, and what they show about its columns."""

    def __init__(self, grid: CellGrid) -> None:
        self.grid = grid
        count = len(grid.rows)
        self.lines = {
            at: grid.line(at) for at in (*range(min(_HEAD, count)), *range(max(_HEAD, count - _TAIL), count))
        }
        wide = {at: line for at, line in self.lines.items() if len(_filled(line)) > 1} or self.lines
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
        """Whether one of the row's words also stands in another row of its column, as levels do."""
        line = self.lines[at]
        words = [
            column for column in _filled(line) if column not in self.numeric and not is_figure(line[column])
        ]
        return any(self.seen[column, line[column].casefold()] > 1 for column in words)

    def figures(self, at: int) -> int:
        return sum(is_figure(self.lines[at][column]) for column in self.numeric)

    def coverage(self, at: int) -> float:
        return len(self.used.intersection(_filled(self.lines[at]))) / max(len(self.used), 1)

    def has_words_over_figures(self, at: int) -> bool:
        cells = [self.lines[at][column] for column in self.numeric if column]
        return any(
            re.search(r"[^\W\d]|%", c) and not is_figure(c) and not _NO_FIGURE.fullmatch(c) for c in cells
        )

    def is_data(self, at: int) -> bool:
        if not self.numeric:
            return self.recurs(at)
        return 2 * self.figures(at) >= len(self.numeric) or not self.has_words_over_figures(at)

    def after_gap(self, at: int) -> bool:
        return at > 0 and self.grid.rows[at] > self.grid.rows[at - 1] + 1

    def is_caption(self, at: int) -> bool:
        cells = [cell for cell in self.lines[at] if cell]
        text = " ".join(cells[:2]) if self.grid.separator == SPACES else cells[0]
        return _CAPTION.match(text) is not None


def _mostly_figures(cells: tuple[str, ...]) -> bool:
    figures = sum(map(is_figure, cells))
    return figures > 0 and 2 * figures >= sum(bool(cell) and not _NO_FIGURE.fullmatch(cell) for cell in cells)


def outline_of(grid: CellGrid) -> Outline:
    sample = _Sample(grid)
    header = _header(sample)
    return Outline(header, range(header.stop, _end(sample, header.stop)))


def _header(sample: _Sample) -> range:
    head = range(min(_HEAD, len(sample.lines)))
    wide = [at for at in head if sample.coverage(at) > 0.5 and len(_filled(sample.lines[at])) > 1]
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
    """No well-filled row has words over the figures: names may be few, be years or codes, or be absent."""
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
    return sample.lines[at][0].casefold() == sample.lines[at - 1][0].casefold()


def _is_title(sample: _Sample, at: int) -> bool:
    """Whether a row that the separator happened to split is a title of the row below it."""
    if at + 1 not in sample.lines or sample.is_data(at + 1):
        return False
    line, below = sample.lines[at], sample.lines[at + 1]
    if sample.after_gap(at + 1) or sample.is_caption(at):
        return bool(below[0]) or sample.coverage(at) < 1
    if sample.grid.separator == SPACES:
        return True
    names = [cell for cell in below if cell]
    complete = sample.coverage(at + 1) == 1 and len(set(names)) == len(names)
    return complete and _filled(line) == list(range(len(_filled(line)))) and _filled(line) != _filled(below)


def _needs_row_above(sample: _Sample, at: int) -> bool:
    """Names that are blank or repeated are completed by the spanning row above them."""
    names = [sample.lines[at][column] for column in range(max(sample.used, default=0) + 1)]
    incomplete = "" in names or len(set(names)) < len(names)
    spanning = any(sample.lines[at - 1][1:]) and not (sample.after_gap(at) or _is_title(sample, at - 1))
    return incomplete and spanning and sample.grid.separator != SPACES


def _end(sample: _Sample, first: int) -> int:
    """One past the last row of data."""
    count = end = len(sample.grid.rows)
    for at in range(count - 1, max(first, count - _TAIL), -1):
        if not _could_be_note(sample, at):
            break
        if _is_note(sample, at) and (end == at + 1 or sample.after_gap(at)):
            end = at
    return end


def _could_be_note(sample: _Sample, at: int) -> bool:
    line = sample.lines[at]
    first = line[_filled(line)[0]]
    if is_figure(first) or _NO_FIGURE.fullmatch(first):
        return False
    if len(_filled(line)) == 1:
        return sample.seen[_filled(line)[0], first.casefold()] == 0 and sample.copies[tuple(line)] == 1
    if sample.is_caption(at) and sample.grid.lengths[at] != sample.length:
        return True
    return not sample.recurs(at) and (not sample.numeric or sample.figures(at) < len(sample.numeric))


def _is_note(sample: _Sample, at: int) -> bool:
    line, filled = sample.lines[at], _filled(sample.lines[at])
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
