"""From a table and the user's settings to a study."""

from dataclasses import dataclass, replace

import numpy as np

from ipcore.core.arrays import Ints, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.counts import Counts, complete_rows, row_counts
from ipcore.design.covariates import Role, is_numeric, read_covariate
from ipcore.design.estimable import check_estimable, poor_references
from ipcore.design.matching import ignored_sets, refusal_for_sets, sets_notice
from ipcore.design.names import Labels, NoSuchColumn, find_column, find_terms, matched
from ipcore.design.request import request_of, unmatched_missing
from ipcore.design.spec import Spec
from ipcore.design.study import Study, Term
from ipcore.table import Table
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.tidied import Tidied, tidy, tidy_values


class Refusal(InputError):
    """With what reading the file had found, which may be the cause. `views.doubts.explained` words it."""

    causes: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of the table that a study holds."""

    pattern: Ints
    events: Ints
    totals: Ints
    column: Column  # the one that was asked for. A missing value in it drops no row.


def build_study(table: Table, spec: Spec) -> Study:
    """The arrays are the same, bit for bit, whatever the order of the rows, the names or the layout."""
    return build_study_with_rows(table, spec, None)[0]


def build_study_with_rows(table: Table, spec: Spec, column: str | None) -> tuple[Study, Rows]:
    """The same study, and the rows behind it with their values in one more column."""
    names = list(table.frame.columns)
    try:
        spec = matched(spec, names)
        test, adjust, added = find_terms(spec, names)
        request = request_of(spec, list(dict.fromkeys(sum((*test, *adjust), ()))), names)
        beside = request.used[0] if column is None else find_column(column, names)
    except NoSuchColumn as problem:  # the cause may be the sheet or the header that was chosen
        raise _refusal(problem, table.notices_for(())) from None
    tidied = tidy(table, request)
    request = tidied.request
    read = [notice for notice in table.notices_for(request.used) if notice.code != "merged_cells"]
    notices = [*tidied.notices, *unmatched_missing(spec, names)]
    try:
        study, pattern, counts, kept = _collapsed(table, tidied, spec, test, adjust, notices)
    except InputError as problem:
        causes = [notice for notice in read if "column" in notice.facts]
        raise _refusal(problem, causes + [n for n in notices if n.code == "numbers_with_unit"]) from None
    values = tidied.columns.get(beside)
    if values is None:
        values = Column.of(table.frame.loc[tidied.columns[request.used[0]].rows, [beside]], beside)
    if beside not in request.used:
        values = tidy_values(values, request)[0]
    events, totals = (count[kept].astype(np.int64) for count in (counts.events, counts.totals))
    return replace(study, warnings=(*read, *added, *notices)), Rows(
        pattern, events, totals, values.take(kept)
    )


def _refusal(problem: InputError, causes: list[Notice]) -> Refusal:
    refusal = Refusal(str(problem))
    refusal.causes = tuple(causes)
    return refusal


def _collapsed(
    table: Table,
    tidied: Tidied,
    spec: Spec,
    test: tuple[Term, ...],
    adjust: tuple[Term, ...],
    notices: list[Notice],
) -> tuple[Study, Ints, Counts, Mask]:
    """The study, the pattern of each row kept, the counts of every row, and which rows were kept.

    What is found on the way is added to `notices`.
    """
    request, labels = tidied.request, Labels.of(table, spec.label)
    columns = {name: tidied.columns[name] for name in request.used}
    counts, said = row_counts(
        columns, replace(spec, weight=request.counts[0] if request.counts else None), labels
    )
    kept, dropped, by_column, left_out = complete_rows(columns, request.counts, counts.totals, table.declared)
    notices += said + left_out
    events, totals = counts.events[kept], counts.totals[kept]
    columns = {name: columns[name].take(kept) for name in request.covariates}
    kinds = {name: request.kinds.get(name) for name in columns}

    factors = [n for n, c in columns.items() if (n,) in adjust and not is_numeric(c, kinds[n])]
    sets = next(
        filter(None, (sets_notice(name, columns[name].codes, events, totals) for name in factors)), None
    )
    matched_by = sets.facts["column"] if sets else None
    covariates = []
    for name, column in columns.items():
        role: Role = "sets" if name == matched_by else "tested" if (name,) in test else "adjusted"
        covariate, said = read_covariate(column, kinds[name], role, spec, labels, int(totals.sum()))
        covariates.append(covariate)
        notices += said
    rows = table.frame.index.isin(tidied.columns[request.used[0]].rows[kept])
    others = [n for n in table.frame.columns if n not in (*factors, *request.counts) and (n,) not in test]
    notices += [sets] if sets else ignored_sets(table.frame, others, rows, events, totals)

    pattern = group_rows((covariate.values for covariate in covariates), len(totals))
    example = np.zeros(pattern.max() + 1, dtype=np.int64)
    example[pattern] = np.arange(len(pattern))
    study = Study(
        events=np.bincount(pattern, events).astype(np.int64),
        totals=np.bincount(pattern, totals).astype(np.int64),
        covariates=tuple(replace(covariate, values=covariate.values[example]) for covariate in covariates),
        test=test,
        adjust=adjust,
        event=counts.event,
        event_label=counts.event_label,
        dropped=dropped,
        dropped_by_column=by_column,
        matched_by=matched_by,
    )
    try:
        notices += check_estimable(study) + poor_references(study)
    except InputError as problem:
        raise (refusal_for_sets(study) if sets else problem) from None
    return study, pattern, counts, kept
