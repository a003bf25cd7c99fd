"""From a table and the user's settings to a study."""

from dataclasses import replace

import numpy as np

from ipcore.arrays import Floats, Mask
from ipcore.design.column import Column
from ipcore.design.counts import check_within, read_counts, read_outcome
from ipcore.design.covariates import read_covariate, without_missing, without_missing_marks
from ipcore.design.estimable import check_estimable
from ipcore.design.groups import group_rows
from ipcore.design.names import NoSuchColumn, count_columns, find_terms, matched
from ipcore.design.rows import data_rows
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.table import Table
from ipcore.table.limits import MAX_SUBJECTS
from ipcore.table.phrases import counted, listed, quoted, rows_text


def build_study(table: Table, spec: Spec) -> Study:
    """The arrays are the same, bit for bit, whatever the order of the rows, the names or the layout."""
    try:
        spec = matched(spec, list(table.frame.columns))
        test, adjust, term_notes = find_terms(spec, list(table.frame.columns))
    except NoSuchColumn as problem:  # the cause may be the sheet or the header that was chosen
        raise InputError(
            " ".join([str(problem), *(note.text for note in table.notes if not note.column)])
        ) from None
    names = list(dict.fromkeys(name for term in (*test, *adjust) for name in term))
    used = [*names, *filter(None, [spec.outcome]), *count_columns(spec)]
    notes = [note.text for note in table.notes if note.column in (None, *used)] + term_notes

    columns, said = data_rows(table.frame, spec, names)
    notes += said
    columns = {name: columns[name] for name in used}
    columns = _with_missing_values(columns, spec, names, notes)
    events, totals, event = _counts(columns, spec, notes)
    kept, dropped, dropped_by_column = _complete_rows(columns, totals, notes)
    notes += _uncounted_rows(columns, count_columns(spec), totals)
    subjects = int(totals[kept].sum())
    if subjects > MAX_SUBJECTS:
        raise InputError(f"The table has {subjects:,} subjects, above the limit of {MAX_SUBJECTS:,}.")

    covariates = []
    for name in names:
        covariate, said = read_covariate(columns[name].take(kept), spec, subjects, (name,) in test)
        covariates.append(covariate)
        notes += said
    pattern = group_rows((covariate.values for covariate in covariates), int(kept.sum()))
    example = np.zeros(pattern.max() + 1, dtype=np.int64)
    example[pattern] = np.arange(len(pattern))
    study = Study(
        events=np.bincount(pattern, events[kept]).astype(np.int64),
        totals=np.bincount(pattern, totals[kept]).astype(np.int64),
        covariates=tuple(replace(covariate, values=covariate.values[example]) for covariate in covariates),
        test=test,
        adjust=adjust,
        event=event,
        dropped=dropped,
        dropped_by_column=dropped_by_column,
    )
    return replace(study, warnings=(*notes, *check_estimable(study)))


def _with_missing_values(
    columns: dict[str, Column], spec: Spec, covariates: list[str], notes: list[str]
) -> dict[str, Column]:
    """Declared codes apply to the covariates and the outcome. In counts, 9 and 999 are counts."""
    result = {}
    for name, column in columns.items():
        if name in covariates or name == spec.outcome:
            result[name] = without_missing_marks(without_missing(column, spec.missing))
            continue
        found = [value for wanted in spec.missing for value in column.find(str(wanted))]
        counts = [value for value in found if value not in column.words and column.numbers[value] >= 0]
        result[name] = column.without(set(found) - set(counts))
        if counts:
            notes.append(
                f"{column.first_of(column.holds(counts))}, which was taken as a count although it is "
                "declared as missing. If that count is unknown, clear the cell."
            )
    return result


def _counts(columns: dict[str, Column], spec: Spec, notes: list[str]) -> tuple[Floats, Floats, str]:
    """The events and the subjects of each row (NaN if unknown), and the event in words."""
    if spec.outcome is not None:
        outcome = columns[spec.outcome]
        weights = np.ones(len(outcome.codes)) if spec.weight is None else read_counts(columns[spec.weight])
        occupied = weights != 0
        happened = np.zeros(len(weights))
        if not occupied.any():
            return happened, weights, ""
        happened[occupied], event, said = read_outcome(outcome.take(occupied), spec.event)
        notes += said
        return happened * weights, weights, event
    event = str(spec.events)
    events = read_counts(columns[event])
    if spec.total is None:
        return events, events + read_counts(columns[str(spec.non_events)]), event
    totals = read_counts(columns[spec.total])
    check_within(columns[event], columns[spec.total])
    return events, totals, event


def _complete_rows(
    columns: dict[str, Column], totals: Floats, notes: list[str]
) -> tuple[Mask, int, dict[str, int]]:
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
    if dropped:
        where = listed([f"{count:,} in {quoted(name)}" for name, count in by_column.items()], len(by_column))
        notes.append(f"Left out of both models for a missing value: {counted(dropped, 'subject')} ({where}).")
    return kept, dropped, by_column


def _uncounted_rows(columns: dict[str, Column], counts: list[str], totals: Floats) -> list[str]:
    """Name the rows that lack a count, other than headings: a blank there often means none."""
    if not counts:
        return []
    gaps = np.array([columns[name].missing for name in counts])
    unlabelled = np.logical_or.reduce([c.missing for name, c in columns.items() if name not in counts])
    rows = columns[counts[0]].rows[gaps.any(axis=0) & (totals != 0) & ~(gaps.all(axis=0) & unlabelled)]
    text = f"Left out because a count is missing: {rows_text(rows)}. If a blank means none, write 0."
    return [text] * bool(len(rows))
