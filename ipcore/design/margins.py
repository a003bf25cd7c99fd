"""Total and subtotal rows, which would count their subjects twice.

A row is a margin when its counts are the sum of other rows and its labels do not name a stratum of
their own. Neither is enough alone: a stratum may equal a sum by chance, and "Total" is also a kind of
gastrectomy.
"""

from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats, Mask
from ipcore.design.column import Column
from ipcore.design.words import in_a_series, is_only_total, is_pair, says_total
from ipcore.errors import InputError
from ipcore.table.phrases import listed, number_text, quoted

_MOST_WORK = 50_000_000  # rows × candidates


def total_labels(column: Column) -> Mask:
    return column.holds(at for at, text in column.texts.items() if says_total(text))


class _Sums:
    """The rows of a table of counts. `labels` holds -1 where a cell is blank or names a total."""

    def __init__(self, columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> None:
        self.columns = columns
        self.counts = np.nan_to_num(counts)
        self.counted = ~np.isnan(counts).all(axis=1)
        self.worded = np.column_stack([total_labels(column) for column in columns])
        self.labels = np.where(self.worded, -1, np.column_stack([column.codes for column in columns]))
        self.used = np.array([column.name in used for column in columns])
        self.margin = np.zeros(len(counts), dtype=bool)

    def adds_up(self, row: int, parts: Mask, least: int) -> bool:
        addends = self.counts[parts]
        return int(addends.any(axis=1).sum()) >= least and bool(
            (addends.sum(axis=0) == self.counts[row]).all()
        )

    def others(self, row: int) -> Mask:
        others = self.counted & ~self.margin
        others[row] = False
        return others

    def sharing_labels(self, row: int, open_columns: Mask, pool: Mask) -> list[Mask]:
        """The rows in the pool that this one would sum: by all its other labels, or by those in use."""
        same = self.labels == self.labels[row]
        keys = ~open_columns & same[pool].any(axis=0)
        return [pool & same[:, chosen].all(axis=1) for chosen in (keys, keys & self.used)]

    def runs(self, row: int, pool: Mask, stops: Mask) -> list[Mask]:
        """The rows in the pool just above and just below, as far as the next stop or the table's end."""
        place = np.arange(len(pool))
        above, below = place[stops & (place < row)], place[stops & (place > row)]
        before, after = pool & (place < row), pool & (place > row)
        return [
            before & (place > above.max(initial=-1)),
            after & (place < below.min(initial=len(pool))),
            before,
            after,
        ]

    def label(self, row: int) -> str:
        return quoted(", ".join(c.shown(c.codes[row]) for c in self.columns if c.codes[row] in c.words))


def find_margins(columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> tuple[Mask, list[str]]:
    """Which rows are margins, and what to tell the user about doubtful ones.

    `columns` are those that may hold labels, and `counts` has a column or two, with NaN for a blank.
    """
    if not columns:
        return np.zeros(len(counts), dtype=bool), []
    sums = _Sums(columns, counts, used)
    _find_marked(sums)
    notes = _find_by_sums_alone(sums)
    return sums.margin, notes + _check_unmatched(sums)


def _find_marked(sums: _Sums) -> None:
    """Rows with a word for "total" or a blank label. The widest margins come last, and sum the rest."""
    blank = (sums.labels < 0) & ~sums.worded
    usually_filled = sums.used | (blank[sums.counted].mean(axis=0) <= 0.5)
    open_cells = sums.worded | (blank & usually_filled)
    marked = open_cells.any(axis=1) & sums.counted
    rows = np.flatnonzero(marked)
    if len(rows) * sums.labels.size > 20 * _MOST_WORK:  # a long list of subjects, with missing values
        rows = rows[(rows == 0) | (rows == len(marked) - 1)]
    for row in sorted(rows, key=lambda row: (open_cells[row].sum(), sums.counts[row].sum())):
        worded, others = sums.worded[row].any(), sums.others(row)
        alike = (open_cells == open_cells[row]).all(axis=1)
        pools = [others & ~marked, others & ~alike, others]
        parts = [part for pool in pools for part in sums.sharing_labels(row, sums.labels[row] < 0, pool)]
        if worded or (open_cells[row] & sums.used).any():
            parts += sums.runs(row, others & ~marked, marked) + sums.runs(row, others & ~alike, alike)
        least = 0 if worded and not sums.counts[row].any() else 1 if worded or sums.counts.shape[1] > 1 else 2
        sums.margin[row] = any(sums.adds_up(row, part, least) for part in parts)
    _keep_chance_matches(sums, open_cells, marked)


def _keep_chance_matches(sums: _Sums, open_cells: Mask, marked: Mask) -> None:
    """Where most rows marked in one way add up to nothing, the few that do so by chance are strata too."""
    for kind in np.unique(open_cells[sums.margin], axis=0):
        alike = marked & (open_cells == kind).all(axis=1)
        if 2 * sums.margin[alike].sum() <= alike.sum() and not (
            sums.counts.shape[1] > 1 and sums.worded[alike].any()
        ):
            largest = sums.counts.sum(axis=1) >= sums.counts[~sums.margin].sum()
            sums.margin[alike & ~largest] = False


def _find_by_sums_alone(sums: _Sums) -> list[str]:
    """A label that comes first or last, in words not known here, whose every row sums those beside it."""
    notes: list[str] = []
    if sums.labels.size > _MOST_WORK / 100:
        return notes
    for at, column in enumerate(sums.columns):
        rest = sums.counted & ~sums.margin
        codes = sums.labels[rest, at]
        for value in dict.fromkeys([*codes[-1:], *codes[:1]]):
            rows = np.flatnonzero(rest & (sums.labels[:, at] == value))
            pool = rest & (sums.labels[:, at] != value)
            if value not in column.texts or not _each_adds_up(sums, rows, pool, at):
                continue
            siblings = [column.shown(code) for code in np.unique(sums.labels[pool, at]) if code >= 0]
            if in_a_series(column.shown(value)):
                continue
            if (
                is_pair(siblings)
                or len(rows) * sums.counts.shape[1] > 2
                or (sums.counts.shape[1] * pool.sum() > 4)
            ):
                sums.margin[rows] = True
                break
            notes.append(
                f"Row {column.rows[rows[0]]} ({sums.label(rows[0])}) equals the sum of other rows but was kept as "
                'a stratum. If it is their total, delete it or label it "Total".'
            )
    return notes


def _each_adds_up(sums: _Sums, rows: np.ndarray, pool: Mask, column: int) -> bool:
    open_columns = np.arange(len(sums.columns)) == column
    return len(rows) > 0 and all(
        any(sums.adds_up(row, part, 2) for part in sums.sharing_labels(row, open_columns, pool))
        for row in rows
    )


def _check_unmatched(sums: _Sums) -> list[str]:
    """A row called a total that is none: a slip if it is near the sum, and otherwise a level."""
    notes = []
    for at, column in enumerate(sums.columns):
        named = column.holds(value for value, text in column.texts.items() if is_only_total(text))
        rows = np.flatnonzero(named & sums.counted & ~sums.margin)
        for row in rows[:20]:
            pool = sums.others(row) & ~sums.worded.any(axis=1)
            parts = sums.sharing_labels(row, sums.labels[row] < 0, pool) + sums.runs(row, pool, named)[:1]
            _refuse_if_near(sums, row, parts)
        if len(rows) and sums.used[at]:
            notes.append(
                f"{column.first_of(named & ~sums.margin)}, which is not the sum of other rows and was kept as a level. "
                "If it is a total, delete it."
            )
    return notes


def _refuse_if_near(sums: _Sums, row: int, parts: list[Mask]) -> None:
    own = sums.counts[row]
    for part in parts:
        added = sums.counts[part].sum(axis=0)
        near = abs(own.sum() - added.sum()) <= 0.15 * added.sum() or ((own == added) & (own > 0)).any()
        if part.sum() > 1 and near:
            raise InputError(
                f"Row {sums.columns[0].rows[row]} ({sums.label(row)}) looks like a total, but it has "
                f"{listed(list(map(number_text, own)))} where the rows that it covers add up to "
                f"{listed(list(map(number_text, added)))}. Check the counts and delete the row or, if it is a "
                "stratum of its own, give it another name."
            )
