"""From a table and the user's settings to a study."""

from dataclasses import replace

import numpy as np

from ipcore.arrays import Floats, Mask
from ipcore.design.counts import row_counts
from ipcore.design.covariates import read_covariate
from ipcore.design.estimable import check_estimable
from ipcore.design.labels import Labels
from ipcore.design.names import NoSuchColumn, count_columns, find_terms, matched
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.notices import Notice
from ipcore.table import Table
from ipcore.table.limits import MAX_SUBJECTS
from ipcore.table.phrases import counted, quoted
from ipcore.tidy.changes import row_facts
from ipcore.tidy.column import Column
from ipcore.tidy.groups import group_rows
from ipcore.tidy.request import Request
from ipcore.tidy.tidied import tidy


def build_study(table: Table, spec: Spec) -> Study:
    """The arrays are the same, bit for bit, whatever the order of the rows, the names or the layout."""
    try:
        spec = matched(spec, list(table.frame.columns))
        test, adjust, added = find_terms(spec, list(table.frame.columns))
    except NoSuchColumn as problem:  # the cause may be the sheet or the header that was chosen
        raise InputError(
            " ".join([str(problem), *(note.text for note in table.notes if not note.column)])
        ) from None
    names = list(dict.fromkeys(name for term in (*test, *adjust) for name in term))
    request = Request(tuple(names), spec.outcome, tuple(count_columns(spec)), spec.missing)
    used = (*request.variables, *request.counts)
    columns, notices = tidy(table, request)
    labels = Labels.of(table, spec.label)
    counts, said = row_counts(columns, spec, labels)
    notices += said
    events, totals = counts.events, counts.totals
    kept, dropped, dropped_by_column = _complete_rows(columns, totals)
    if dropped:
        notices.append(Notice("subjects_dropped", {"subjects": dropped, "by_column": dropped_by_column}))
    notices += _uncounted_rows(columns, count_columns(spec), totals)
    subjects = int(totals[kept].sum())
    if subjects > MAX_SUBJECTS:
        raise InputError(f"The table has {subjects:,} subjects, above the limit of {MAX_SUBJECTS:,}.")

    covariates = []
    for name in names:
        covariate, said = read_covariate(columns[name].take(kept), spec, labels, subjects, (name,) in test)
        covariates.append(covariate)
        notices += said
    pattern = group_rows((covariate.values for covariate in covariates), int(kept.sum()))
    example = np.zeros(pattern.max() + 1, dtype=np.int64)
    example[pattern] = np.arange(len(pattern))
    study = Study(
        events=np.bincount(pattern, events[kept]).astype(np.int64),
        totals=np.bincount(pattern, totals[kept]).astype(np.int64),
        covariates=tuple(replace(covariate, values=covariate.values[example]) for covariate in covariates),
        test=test,
        adjust=adjust,
        event=counts.event,
        event_label=counts.event_label,
        dropped=dropped,
        dropped_by_column=dropped_by_column,
    )
    read = [note.text for note in table.notes if note.column in (None, *used)]
    return replace(study, warnings=(*read, *added, *notices, *check_estimable(study)))


def _complete_rows(columns: dict[str, Column], totals: Floats) -> tuple[Mask, int, dict[str, int]]:
    """The rows that both models use; the subjects dropped; and those missing in each column."""
    gaps = {name: column.missing & (totals != 0) for name, column in columns.items()}
    incomplete = np.logical_or.reduce(list(gaps.values()))
    kept = ~incomplete & (totals > 0)
    if not kept.any():
        if not incomplete.any():
            raise InputError("The table has no subjects: every count is 0. Check the columns chosen.")
        worst = max(gaps, key=lambda name: gaps[name].sum())
        raise InputError(
            f"No row is complete: {quoted(worst)} is missing in {counted(int(gaps[worst].sum()), 'row')} of "
            f"{len(totals):,}. Leave that column out, or check the values declared as missing."
        )
    dropped = int(np.nansum(totals[incomplete]))
    by_column = {name: count for name, gap in gaps.items() if (count := int(np.nansum(totals[gap])))}
    return kept, dropped, by_column


def _uncounted_rows(columns: dict[str, Column], counts: list[str], totals: Floats) -> list[Notice]:
    """Name the rows that lack a count, other than headings: a blank there often means none."""
    if not counts:
        return []
    gaps = np.array([columns[name].missing for name in counts])
    unlabelled = np.logical_or.reduce([c.missing for name, c in columns.items() if name not in counts])
    rows = columns[counts[0]].rows[gaps.any(axis=0) & (totals != 0) & ~(gaps.all(axis=0) & unlabelled)]
    return [Notice("count_missing", row_facts(rows))] if len(rows) else []
