"""Total and subtotal rows, which would count their subjects twice.

A row is a margin when its counts are the sum of other rows and its labels do not name a stratum of
their own. Neither is enough alone: a stratum may equal a sum by chance, and "Total" is also a kind of
gastrectomy.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ipcore.core.arrays import Floats, Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.phrases import listed, number_text, quoted
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.words import is_baseline, is_only_total, is_pair, may_say_total, says_part, says_total

_TRIED = 30  # rows checked among those marked in one way; if all add up, so do the others
_LONG = 200_000  # cells of labels; in a longer table, blank labels are missing values unless at an end


def _labelled(column: Column, test: Callable[[str], bool]) -> Mask:
    return column.holds(at for at, text in column.texts.items() if test(text))


def total_labels(column: Column) -> Mask:
    """Rows whose label may name a total. "All sites" in every row sums nothing that is in the table."""
    worded = _labelled(column, says_total)
    if any(map(says_part, column.texts.values())):
        return _labelled(column, is_only_total)
    if (worded | column.missing).all():
        return _labelled(column, is_only_total) & (len(column.numbers) > 1)
    return worded


class _Sums:
    """The rows of a table of counts. `labels` holds -1 where a cell is blank or may name a total."""

    def __init__(self, columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> None:
        self.columns = columns
        self.counts = np.nan_to_num(counts)
        self.unknown = np.isnan(counts)
        self.counted: Mask = ~np.asarray(self.unknown.all(axis=1))
        self.occupied: Mask = np.asarray(self.counts.any(axis=1))
        self.worded = np.column_stack([total_labels(column) for column in columns])
        self.labels = np.where(self.worded, -1, np.column_stack([column.codes for column in columns]))
        self.used = np.array([column.name in used for column in columns])
        self.margin = np.zeros(len(counts), dtype=bool)

    @property
    def rest(self) -> Mask:
        return self.counted & ~self.margin

    def addends(self, row: int, part: Mask) -> int:
        """How many rows of the part make up this row's counts; 0 if they do not.

        In a row called a total, one count may agree while the other is blank or sums a suppressed cell.
        """
        own, added = self.counts[row], part @ self.counts
        agree = own == added
        if agree[own > 0].any() and self.worded[row].any():
            agree |= self.unknown[row] | ((part @ self.unknown) & (own > added))
        return int((part & self.occupied).sum()) if agree.all() else 0

    def sharing_labels(self, row: int, pool: Mask, summed_over: int | None = None) -> Iterator[Mask]:
        """The rows of the pool that this one would sum: by all its other labels, or by those in use."""
        same = self.labels == self.labels[row]
        keys = (self.labels[row] >= 0) & same[pool].any(axis=0) & (np.arange(len(self.used)) != summed_over)
        yield pool & same[:, keys].all(axis=1)
        yield pool & same[:, keys & self.used].all(axis=1)

    def runs(self, row: int, stops: Mask) -> Iterator[Mask]:
        """The rows just above and just below, as far as the next stop, and then as far as the ends."""
        place = np.arange(len(stops))
        before, after = (self.rest & ~stops & side for side in (place < row, place > row))
        yield before & (place > place[:row][stops[:row]].max(initial=-1))
        yield after & (place < place[row + 1 :][stops[row + 1 :]].min(initial=len(stops)))
        yield from (before, after)

    def label(self, row: int) -> str:
        return ", ".join(c.shown(c.codes[row]) for c in self.columns if c.codes[row] >= 0)


def find_margins(columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> Mask:
    """`columns` are those that may hold labels, and `counts` has a column or two, with NaN for a blank."""
    sums = _Sums(columns, counts, used)
    _find_marked(sums)
    _find_hinted(sums)
    _find_marked(sums)  # a total may be met before the subtotals that must be out of its sum
    return sums.margin


def _find_marked(sums: _Sums) -> None:
    """Rows with a word for "total" or a blank label, a kind at a time, the narrowest margins first."""
    blank = (sums.labels < 0) & ~sums.worded & sums.counted[:, None]
    blank &= sums.used | (blank.sum(axis=0) <= 0.7 * sums.counted.sum())
    if blank.size > _LONG:
        blank[1:-1] = False
    marked: Mask = np.asarray((sums.worded | blank).any(axis=1) & sums.counted)
    rows = np.flatnonzero(marked)
    openings = np.where(sums.worded[rows], 2, blank[rows])
    kind = group_rows([(openings > 0).sum(axis=1), *openings.T], len(rows))
    for at in np.unique(kind[~sums.margin[rows]]):
        _try_kind(sums, rows[kind == at], marked)


def _try_kind(sums: _Sums, rows: Ints, marked: Mask) -> None:
    """Rows marked in one way are margins if most add up. One among many does so by chance."""
    alike = np.zeros_like(marked)
    alike[rows] = True
    occupied = rows[sums.occupied[rows] & ~sums.margin[rows]]
    if not _may_be_margins(sums, occupied, marked):
        return
    tried = occupied[np.linspace(0, len(occupied) - 1, min(len(occupied), _TRIED)).astype(int)]
    addends = np.array([_most_addends(sums, row, marked, alike) for row in tried], dtype=int)
    several = (addends > 1).any() or sums.margin.any()  # a sum of one row is no evidence by itself
    if several and addends.all():
        sums.margin[occupied] = True
    elif several and 2 * np.count_nonzero(addends) > len(tried):
        sums.margin[tried[addends > 0]] = True
    else:
        sums.margin[tried[addends == (sums.rest & sums.occupied).sum() - 1]] = several


def _may_be_margins(sums: _Sums, rows: Ints, marked: Mask) -> bool:
    """A blank alone is weak evidence if one count has to agree, or if the row would otherwise be used.
    Such rows must together hold as many subjects as all the unmarked rows, and name no level of their
    own: "usual care" may have no dose."""
    incomplete = (sums.labels[rows][:, sums.used] < 0).any()
    if sums.worded[rows].any() or (incomplete and sums.counts.shape[1] > 1):
        return True
    if not incomplete and any(_foreign(sums, row, sums.rest & ~marked).any() for row in rows[:_TRIED]):
        return False
    return bool((sums.counts[rows].sum(axis=0) >= (sums.rest & ~marked) @ sums.counts).all())


def _most_addends(sums: _Sums, row: int, marked: Mask, alike: Mask) -> int:
    others = sums.rest & (np.arange(len(marked)) != row)
    parts = [sums.sharing_labels(row, pool) for pool in (others & ~marked, others & ~alike, others)]
    best = 0
    for part in itertools.chain(
        *parts, *(sums.runs(row, stops) for stops in (marked, alike | sums.margin, alike))
    ):
        addends = sums.addends(row, part)
        if addends > 1:
            return addends
        if addends and not (part & alike).any():
            best = 1
    return best


def _find_hinted(sums: _Sums) -> None:
    """A label like "both", or the first or the last, whose every row sums those beside it."""
    for at, column in enumerate(sums.columns):
        codes = sums.labels[sums.rest & (sums.labels[:, at] >= 0), at]
        likely = [value for value, text in column.texts.items() if may_say_total(text)]
        for value in dict.fromkeys([*likely, *codes[-1:], *codes[:1]]):
            rows = np.flatnonzero(sums.rest & sums.occupied & (sums.labels[:, at] == value))
            pool = sums.rest & (sums.labels[:, at] != value) & ~sums.worded[:, at]
            if not (len(rows) and _is_no_stratum(sums, rows, pool, at)):
                continue
            if all(_sums_over(sums, row, pool, at) for row in rows[:_TRIED]):
                sums.margin[rows] = True
                break


def _sums_over(sums: _Sums, row: int, pool: Mask, column: int) -> bool:
    return any(sums.addends(row, part) > 1 for part in sums.sharing_labels(row, pool, column))


def _is_no_stratum(sums: _Sums, rows: Ints, pool: Mask, at: int) -> bool:
    """Whether the labels rule out a stratum: "both" beside men and women, or in several strata; or a row
    that is foreign to two factors of the model, which could not be fitted with it."""
    column = sums.columns[at]
    label = column.shown(sums.labels[rows[0], at])
    if may_say_total(label):
        siblings = [column.shown(code) for code in np.unique(sums.labels[pool, at]) if code >= 0]
        if is_pair(siblings) or len(rows) * sums.counts.shape[1] > 3:
            return True
    foreign = _foreign(sums, rows[0], pool) & [bool(column.texts) for column in sums.columns]
    return foreign.sum() > 1 and pool.sum() > 3 and not is_baseline(label)


def _foreign(sums: _Sums, row: int, pool: Mask) -> Mask:
    """The columns in use in which this row has a label that no row of the pool has."""
    return ~(sums.labels[pool] == sums.labels[row]).any(axis=0) & sums.used & (sums.labels[row] >= 0)


def check_unmatched(columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> list[Notice]:
    """A row that is called a total but is none: a slip if it has the size of one, and otherwise a level."""
    sums = _Sums(columns, counts, used)
    notices = []
    for at, column in enumerate(sums.columns):
        if any(map(says_part, column.texts.values())):
            continue
        left = sums.rest & sums.occupied & sums.worded[:, at]
        plainly = _labelled(column, is_only_total) & left
        for row in np.flatnonzero(_labelled(column, says_total) & left)[:_TRIED]:
            if plainly[row] or sums.used[at]:
                _refuse_if_like_total(sums, row, bool(plainly[row]))
        if plainly.any():
            notices.append(Notice("total_kept", column.first_cell(plainly)))
    return notices


def _refuse_if_like_total(sums: _Sums, row: int, plainly: bool) -> None:
    own, worded = sums.counts[row], np.asarray(sums.worded.any(axis=1))
    for part in (*sums.sharing_labels(row, sums.rest & ~worded), next(sums.runs(row, worded))):
        added = part @ sums.counts
        if part.sum() < 2 or (own == added).all():
            continue
        gap = abs(own - added) / np.maximum(added, 1)
        like = (own >= added).all() or (gap <= 0.25).all() if plainly else (gap <= 0.05).all()
        if like and (own >= sums.counts[part]).all():
            raise InputError(
                f"Row {sums.columns[0].rows[row]} ({quoted(sums.label(row))}) looks like a total, but it has "
                f"{listed(list(map(number_text, own)))} "
                f"where the rows that it covers add up to {listed(list(map(number_text, added)))}. Check the "
                "counts and delete the row or, if it is a stratum of its own, keep it (--undo totals)."
            )
