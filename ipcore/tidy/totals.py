"""Finds total and subtotal rows (margins), which would count their subjects twice.

A row is a margin when its counts are the sum of other rows and its labels do not name a stratum of their own.
Neither is enough alone: a stratum may equal a sum by chance, and "Total" is also a kind of gastrectomy.

A row is "marked" if one of its labels is blank or a word for total. A `pool` or `part` is a mask of rows.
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

_ROWS_TRIED = 30  # of the rows that are marked alike; if these all add up, the rest are assumed to
_MOST_LABEL_CELLS = 200_000  # in a larger table, a blank label marks only the first or last row


def _labelled(column: Column, test: Callable[[str], bool]) -> Mask:
    """Return which rows have a text that passes the test."""
    return column.holds(at for at, text in column.texts.items() if test(text))


def total_labels(column: Column) -> Mask:
    """Return which rows have a label in this column that may name a total.

    Beside a level such as "partial", or if every label has such a word, a label must say total and nothing
    else. A label that is the same in every row, such as "All sites", names no total.
    """
    worded = _labelled(column, says_total)
    if any(map(says_part, column.texts.values())):
        return _labelled(column, is_only_total)
    if (worded | column.missing).all():
        return _labelled(column, is_only_total) & (len(column.numbers) > 1)
    return worded


class _CountTable:
    """A table of counts during the search for its margins, which are recorded in `margin`.

    `labels` (rows × label columns) holds value codes, with -1 where a cell is blank or may name a total;
    `worded` marks the latter. `counts` has 0 where `unknown` marks a cell without a number. `counted` marks
    the rows with any count, `occupied` those with any subjects, and `used` the label columns that are in the
    model.
    """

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
        """The rows that have counts and have not been found to be margins."""
        return self.counted & ~self.margin

    def addends(self, row: int, part: Mask) -> int:
        """Return the number of non-empty rows in `part` if their counts add up to this row's, or else 0.

        If the row is called a total, one count may agree while the other is blank or includes a suppressed
        cell.
        """
        own, added = self.counts[row], part @ self.counts
        agree = own == added
        if agree[own > 0].any() and self.worded[row].any():
            agree |= self.unknown[row] | ((part @ self.unknown) & (own > added))
        return int((part & self.occupied).sum()) if agree.all() else 0

    def sharing_labels(self, row: int, pool: Mask, summed_over: int | None = None) -> Iterator[Mask]:
        """Yield two sets of rows that this row may total: those of the pool that share its labels.

        The first compares all label columns, and the second only those in the model. Both ignore the column
        `summed_over`, and labels that no row of the pool has.
        """
        same = self.labels == self.labels[row]
        keys = (self.labels[row] >= 0) & same[pool].any(axis=0) & (np.arange(len(self.used)) != summed_over)
        yield pool & same[:, keys].all(axis=1)
        yield pool & same[:, keys & self.used].all(axis=1)

    def runs(self, row: int, stops: Mask) -> Iterator[Mask]:
        """Yield four sets of rows that this row may total.

        They are the rows above it and the rows below it, first up to the nearest of `stops` and then to the
        ends of the table. The stops themselves are never included.
        """
        place = np.arange(len(stops))
        before, after = (self.rest & ~stops & side for side in (place < row, place > row))
        yield before & (place > place[:row][stops[:row]].max(initial=-1))
        yield after & (place < place[row + 1 :][stops[row + 1 :]].min(initial=len(stops)))
        yield from (before, after)

    def label(self, row: int) -> str:
        """Return a row's labels joined by commas, for a message."""
        return ", ".join(c.shown(c.codes[row]) for c in self.columns if c.codes[row] >= 0)


def find_margins(columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> Mask:
    """Return which rows of a table of counts are totals or subtotals of other rows.

    `columns` are the label columns, and `used` names those in the model. `counts` has shape (rows, 1 or 2),
    with NaN for a blank.
    """
    sums = _CountTable(columns, counts, used)
    _find_marked(sums)
    _find_hinted(sums)
    _find_marked(sums)  # again, since a grand total adds up only once its subtotals are out
    return sums.margin


def _find_marked(sums: _CountTable) -> None:
    """Record the margins among rows with a blank label or a word for total.

    Rows that are marked in the same columns are judged together, and subtotals before grand totals.
    """
    blank = (sums.labels < 0) & ~sums.worded & sums.counted[:, None]
    blank &= sums.used | (blank.sum(axis=0) <= 0.7 * sums.counted.sum())
    if blank.size > _MOST_LABEL_CELLS:
        blank[1:-1] = False
    marked: Mask = np.asarray((sums.worded | blank).any(axis=1) & sums.counted)
    rows = np.flatnonzero(marked)
    openings = np.where(sums.worded[rows], 2, blank[rows])
    kind = group_rows([(openings > 0).sum(axis=1), *openings.T], len(rows))
    for at in np.unique(kind[~sums.margin[rows]]):
        _try_marked_alike(sums, rows[kind == at], marked)


def _try_marked_alike(sums: _CountTable, rows: Ints, marked: Mask) -> None:
    """Record as margins those of `rows` that add up, if most of them do. All are marked in the same way.

    One row among many can add up by chance, so otherwise only a total of the whole table is accepted.
    """
    alike = np.zeros_like(marked)
    alike[rows] = True
    occupied = rows[sums.occupied[rows] & ~sums.margin[rows]]
    if not _may_be_margins(sums, occupied, marked):
        return
    tried = occupied[np.linspace(0, len(occupied) - 1, min(len(occupied), _ROWS_TRIED)).astype(int)]
    addends = np.array([_most_addends(sums, row, marked, alike) for row in tried], dtype=int)
    several = (addends > 1).any() or sums.margin.any()  # a sum of one row is no evidence by itself
    if several and addends.all():
        sums.margin[occupied] = True
    elif several and 2 * np.count_nonzero(addends) > len(tried):
        sums.margin[tried[addends > 0]] = True
    else:
        sums.margin[tried[addends == (sums.rest & sums.occupied).sum() - 1]] = several


def _may_be_margins(sums: _CountTable, rows: Ints, marked: Mask) -> bool:
    """Return whether these marked rows are plausible enough as margins for their sums to be tested.

    A blank label alone is weak evidence if only one count has to agree, or if the rows are complete in the
    model's columns. Such rows must together hold as many subjects as all the unmarked rows. Complete ones
    must also name no level of their own: "usual care" may simply have no dose.
    """
    incomplete = (sums.labels[rows][:, sums.used] < 0).any()
    if sums.worded[rows].any() or (incomplete and sums.counts.shape[1] > 1):
        return True
    if not incomplete and any(
        _labels_of_its_own(sums, row, sums.rest & ~marked).any() for row in rows[:_ROWS_TRIED]
    ):
        return False
    return bool((sums.counts[rows].sum(axis=0) >= (sums.rest & ~marked) @ sums.counts).all())


def _most_addends(sums: _CountTable, row: int, marked: Mask, alike: Mask) -> int:
    """Return the size of the first set of rows found whose counts add up to this row's, or 0.

    A set of several rows is preferred to one equal row. `marked` flags the rows with a blank label or one
    that says total. `alike` flags those marked in the same way as this row; a single equal row among them
    does not count.
    """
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


def _find_hinted(sums: _CountTable) -> None:
    """Record the margins that no blank or word for total marks.

    The candidates are a level such as "both", and each column's first and last level. Its labels must rule
    out a real stratum, and each of its rows must be the sum over the column's other levels.
    """
    for at, column in enumerate(sums.columns):
        codes = sums.labels[sums.rest & (sums.labels[:, at] >= 0), at]
        likely = [value for value, text in column.texts.items() if may_say_total(text)]
        for value in dict.fromkeys([*likely, *codes[-1:], *codes[:1]]):
            rows = np.flatnonzero(sums.rest & sums.occupied & (sums.labels[:, at] == value))
            pool = sums.rest & (sums.labels[:, at] != value) & ~sums.worded[:, at]
            if not (len(rows) and _is_no_stratum(sums, rows, pool, at)):
                continue
            if all(_sums_over(sums, row, pool, at) for row in rows[:_ROWS_TRIED]):
                sums.margin[rows] = True
                break


def _sums_over(sums: _CountTable, row: int, pool: Mask, column: int) -> bool:
    """Return whether a row is the sum, over this column's levels, of rows that share its other labels."""
    return any(sums.addends(row, part) > 1 for part in sums.sharing_labels(row, pool, column))


def _is_no_stratum(sums: _CountTable, rows: Ints, pool: Mask, at: int) -> bool:
    """Return whether the labels show that `rows`, which share a level of column `at`, are not a real stratum.

    They do for "both" beside a pair such as men and women, or in several strata. They also do for a row with
    levels of its own in two factors, since the model could not then be fitted.
    """
    column = sums.columns[at]
    label = column.shown(sums.labels[rows[0], at])
    if may_say_total(label):
        siblings = [column.shown(code) for code in np.unique(sums.labels[pool, at]) if code >= 0]
        if is_pair(siblings) or len(rows) * sums.counts.shape[1] > 3:
            return True
    foreign = _labels_of_its_own(sums, rows[0], pool) & [bool(column.texts) for column in sums.columns]
    return foreign.sum() > 1 and pool.sum() > 3 and not is_baseline(label)


def _labels_of_its_own(sums: _CountTable, row: int, pool: Mask) -> Mask:
    """Return which of the model's columns give this row a label that no row of the pool has."""
    return ~(sums.labels[pool] == sums.labels[row]).any(axis=0) & sums.used & (sums.labels[row] >= 0)


def check_unmatched(columns: Sequence[Column], counts: Floats, used: Sequence[str]) -> list[Notice]:
    """Return warnings about rows that are called a total but are not the sum of other rows.

    Such a row is kept as a level. If it is about as large as a total would be, the table probably has a wrong
    count, and `InputError` is raised.
    """
    sums = _CountTable(columns, counts, used)
    notices = []
    for at, column in enumerate(sums.columns):
        if any(map(says_part, column.texts.values())):
            continue
        left = sums.rest & sums.occupied & sums.worded[:, at]
        plainly = _labelled(column, is_only_total) & left
        for row in np.flatnonzero(_labelled(column, says_total) & left)[:_ROWS_TRIED]:
            if plainly[row] or sums.used[at]:
                _refuse_if_like_total(sums, row, bool(plainly[row]))
        if plainly.any():
            notices.append(Notice("total_kept", column.first_cell(plainly)))
    return notices


def _refuse_if_like_total(sums: _CountTable, row: int, plainly: bool) -> None:
    """Refuse a row whose counts are close to, but not equal to, the sum of the rows that it covers.

    Close means within 5%. If its label says total and nothing else (`plainly`), it means within 25%, or
    larger.
    """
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
