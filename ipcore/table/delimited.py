"""Text to a grid: which separator it uses, and its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

from ipcore.errors import InputError
from ipcore.table.grid import SPACES, Grid, grid_of
from ipcore.table.limits import check_cells, check_shape
from ipcore.table.spaced import Splitter, splitters

_SEPARATORS = "\t;|,"  # the comma last, since it may be a decimal mark
_SAMPLE_BYTES = 200_000
_SAMPLE_LINES = 200
_DECLARED = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULE = re.compile(r"(?=.*[-=_─:]{3})[-=_─\s|+:]*")


def text_grid(data: bytes) -> Grid:
    """`data` is UTF-8."""
    data = data.replace(b"\r\r\n", b"\n")  # what Python's csv module leaves on Windows
    if declared := _DECLARED.match(data):
        data = data[declared.end() :]
    check_shape(max(data.count(b"\n"), data.count(b"\r")) - 1, 1)
    sample = [line for line in _lines(data[:_SAMPLE_BYTES]) if not _is_decoration(line)][:_SAMPLE_LINES]
    separator = declared[1].decode() if declared else None
    separator, split = (separator, partial(_split, separator)) if separator else _sniff(sample)
    check_cells(data.count(separator.encode()) if separator != SPACES else 0)
    lines: Iterable[str] = _lines(data)
    if separator in (SPACES, "|"):
        lines = ("" if _is_decoration(line) else line for line in lines)
    try:
        return grid_of(split(lines), separator)
    except csv.Error:
        raise InputError("The file is not a table, or a quotation mark in it is never closed.") from None


def _lines(data: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore", newline="")


def _is_decoration(line: str) -> bool:
    return line.isspace() or _RULE.fullmatch(line[:1000]) is not None


def _split(separator: str, lines: Iterable[str]) -> Iterator[list[str]]:
    """A quotation mark that is never closed would swallow the rows after it without a word."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    read = 0
    for row, cells in enumerate(reader, 1):
        read += 1
        if reader.line_num != read:
            read = reader.line_num
            _check_closed(row, cells, separator)
        yield cells


def _check_closed(row: int, cells: list[str], separator: str) -> None:
    for cell in cells:
        later_lines = cell.splitlines()[1:]
        needed = max(len(cells) - 1, 1)
        if any(line.replace(f"{separator} ", "").count(separator) >= needed for line in later_lines):
            raise InputError(
                f"Row {row} opens a quotation mark that is not closed on that row, so the rows after it run "
                "together. Remove the mark, or close it."
            )


def _agreement(rows: Iterable[list[str]]) -> int:
    """How many rows have the commonest number of cells, two at least."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def _sniff(sample: list[str]) -> tuple[str, Splitter]:
    """The separator that gives the most rows of one width; spaces only if none does well."""
    scores = {separator: _score(separator, sample) for separator in _SEPARATORS}
    if _commas_within_numbers(sample):
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    if scores[best] < len(sample):
        ways = {split: _agreement(split(sample)) for split in splitters(sample)}
        split = max(ways, key=ways.__getitem__)
        if scores[best] < min(2, len(sample)) or 2 * scores[best] < ways[split]:
            return SPACES, split
    return best, partial(_split, best)


def _score(separator: str, sample: list[str]) -> int:
    try:
        return _agreement(csv.reader(sample, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0


def _commas_within_numbers(sample: list[str]) -> bool:
    """Whether the commas lie between digits on lines that something else separates. Prose does not count."""
    tight = [line.strip() for line in sample if re.search(r",\S", line)]
    return bool(tight) and all(re.search(r"[\s;|]", x) and not re.search(r"\D,|,\D", x) for x in tight)
