"""Which subjects each look has."""

from dataclasses import dataclass

import numpy as np

from ipcore.analyses.part import Subjects
from ipcore.analyses.question import Question
from ipcore.analyses.sequence.order import order_of
from ipcore.analyses.settings import whole_number
from ipcore.arrays import Ints, Mask
from ipcore.design.build import build_study_with_rows
from ipcore.design.names import count_columns, matched
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.table.phrases import quoted

DEFAULT_LOOKS = 20
MAX_LOOKS = 200
EVERYONE = "all"  # the name of a last look that adds the subjects who have no date


@dataclass(frozen=True, eq=False)
class Schedule:
    question: Question  # that of the plain test
    order: str
    most: int  # looks that were asked for
    looks: tuple[Subjects, ...]  # each holds those before it, and the last holds everyone
    notices: tuple[Notice, ...]


def schedule(question: Question, table: Table, order: str, looks: int = DEFAULT_LOOKS) -> Schedule:
    """Subjects who share a value of `order` enter together, and those without one enter last."""
    most = whole_number("number of looks", looks)
    if not 2 <= most <= MAX_LOOKS:
        raise InputError(f"The number of looks is {most:,}. Choose one from 2 to {MAX_LOOKS}.")
    study, rows = build_study_with_rows(table, question.spec, order)
    name, spec = rows.column.name, matched(question.spec, list(table.frame.columns))
    if name in (spec.outcome, *count_columns(spec)):
        raise InputError(
            f"{quoted(name)} holds the outcome or the counts, so it cannot give the order. Choose a "
            "column of dates, years or trials."
        )
    found = order_of(rows.column)
    if len(found.labels) < 2:
        raise InputError(
            f"{quoted(name)} has {'one value' if found.labels else 'no value'} among the subjects "
            "used, so it puts them in no order. Choose a column of dates, years or trials."
        )

    def subjects(label: str, chosen: Mask) -> Subjects:
        counts = (np.bincount(rows.pattern, c * chosen).astype(np.int64) for c in (rows.events, rows.totals))
        return Subjects(label, study, *counts)

    dated = found.of_row >= 0
    reached = np.cumsum(np.bincount(found.of_row[dated], rows.totals[dated]))
    ends = _ends(reached, most if dated.all() else most - 1)
    steps = [subjects(found.labels[end], dated & (found.of_row <= end)) for end in ends]
    notices = []
    if found.as_in_file:
        notices.append(Notice("order_as_in_file", {"column": name, "first": list(found.labels[:3])}))
    if not dated.all():
        steps.append(subjects(EVERYONE, np.ones_like(dated)))
        notices.append(Notice("order_missing", {"column": name, "subjects": int(rows.totals[~dated].sum())}))
    return Schedule(question, name, most, tuple(steps), tuple(notices))


def _ends(reached: Ints, most: int) -> list[int]:
    """Every value if there are few, and otherwise those at which equal shares of the subjects are reached.

    Where one value brings several shares, the looks that it saves go to the widest gaps between the others.
    """
    if len(reached) <= most:
        return list(range(len(reached)))
    ends = set(np.searchsorted(reached * most, reached[-1] * np.arange(1, most + 1)).tolist())
    while len(ends) < most:
        taken = np.append(0, reached[sorted(ends)])
        after = np.searchsorted(taken, reached)
        ends.add(int(np.minimum(taken[after] - reached, reached - taken[after - 1]).argmax()))
    return sorted(ends)
