"""The way from a table to a study: `Table` → `prepare_dataset` → `Dataset` → `make_study` → `Study`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace

import numpy as np

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.chained import ChainedEquations, check_observed, filled
from ipcore.design.coding import Coding, Spline
from ipcore.design.counts import complete_rows, row_counts
from ipcore.design.covariates import Role, cut_points_of, is_numeric, read_coding
from ipcore.design.dataset import Dataset
from ipcore.design.estimable import check_estimable, poor_references
from ipcore.design.matching import ignored_sets, refusal_for_sets, sets_notice
from ipcore.design.missing import missing_of
from ipcore.design.names import (
    Labels,
    NoSuchColumn,
    Terms,
    check_layout,
    column_names,
    find_column,
    find_terms,
    matched,
)
from ipcore.design.request import request_of, unmatched_missing
from ipcore.design.spec import Spec
from ipcore.design.study import Covariate, Study
from ipcore.design.subjects import Subjects
from ipcore.table import Table
from ipcore.table.phrases import counted, listed, number_text, quoted
from ipcore.tidy.column import group_rows
from ipcore.tidy.tidied import tidy


class Refusal(InputError):
    """An input error, with the notices from reading the file that may explain it.

    `views.doubts.explained` puts the error and its possible causes into words.
    """

    causes: tuple[Notice, ...] = ()


def build_study(table: Table, spec: Spec) -> Study:
    """Return the study that `spec` asks for, on the subjects who have a value in each of its columns.

    Its arrays are the same, bit for bit, whatever the table's order of rows, names or layout.
    """
    terms = terms_of(table, spec)
    return make_study(prepare_dataset(table, spec, terms.columns), terms)


def terms_of(table: Table, spec: Spec) -> Terms:
    """Return the tested and adjusted terms of `spec`, with the names spelt as in the table."""
    names = column_names(table, spec)
    check_layout(spec)
    with _finding_columns(table):
        return find_terms(matched(spec, names), names)


def column_name(data: Subjects, wanted: str) -> str:
    """Return the table's spelling of a column's name, or raise a `Refusal` if it has no such column."""
    with _finding_columns(data.table):
        return find_column(wanted, data.names)


def select_subjects(table: Table, spec: Spec, covariates: Sequence[str] = ()) -> Subjects:
    """Tidy the table and apply the user's steps. The spec need not name an outcome.

    `covariates` are the columns that will be used, spelt as in the table.
    """
    with _finding_columns(table):
        spec = matched(spec, column_names(table, spec))
        request = request_of(spec, covariates, list(table.frame.columns))
    tidied = tidy(table, request)
    return Subjects(table, spec, Labels.of(table, spec), tidied)


def prepare_dataset(table: Table, spec: Spec, covariates: Sequence[str]) -> Dataset:
    """Tidy the table, count the events and subjects of each row, and drop the incomplete rows.

    `covariates` are all the columns that the models will use, spelt as in the table. The terms of `spec`
    play no part, so one data set can serve several models.
    """
    check_layout(spec)
    return _dataset(select_subjects(table, spec, covariates), keeps_gaps=False)


def analysed(data: Dataset) -> Dataset:
    """Return the data set, with the subjects who lack a covariate too if the user asks for imputation."""
    return _dataset(data, keeps_gaps=True) if data.spec.impute else data


def _dataset(subjects: Subjects, keeps_gaps: bool) -> Dataset:
    table, spec, labels, tidied = subjects.table, subjects.spec, subjects.labels, subjects.tidied
    request, covariates = tidied.request, tidied.request.covariates
    columns = {name: tidied.columns[name] for name in request.used}
    read = request.steps.needed(request.involved)
    reading_log = [notice for notice in table.notices_for(read) if notice.code != "merged_cells"]
    with _with_causes(_cell_notices(reading_log, tidied.notices)):
        weighted = replace(spec, weight=request.counts[0] if request.counts else None)
        counts, counting = row_counts(columns, weighted, labels)
        required = {
            name: column for name, column in columns.items() if not (keeps_gaps and name in covariates)
        }
        kept, dropped, by_column, dropping = complete_rows(
            required, request.counts, counts.totals, table.declared
        )
        # Imputation is offered to subjects who lack only a covariate, unless it is asked for already.
        if not spec.impute and any(by_column.get(name) for name in covariates) and not table.declared.flow:
            dropping = [
                replace(each, facts={**each.facts, "imputable": True})
                if each.code == "subjects_dropped"
                else each
                for each in dropping
            ]
    return Dataset(
        table=table,
        spec=spec,
        labels=labels,
        tidied=tidied,
        counts=counts,
        complete=kept,
        rows=columns[request.used[0]].rows[kept],
        events=counts.events[kept].astype(np.int64),
        totals=counts.totals[kept].astype(np.int64),
        covariates={name: columns[name].take(kept) for name in covariates},
        event=counts.event,
        event_label=counts.event_label,
        dropped=dropped,
        dropped_by_column=by_column,
        reading_log=tuple(reading_log),
        log=(*tidied.notices, *unmatched_missing(spec, subjects.names), *counting, *dropping),
        keeps_gaps=keeps_gaps,
    )


def make_study(data: Dataset, terms: Terms) -> Study:
    """Code the covariates of `terms`, and collapse the data set's rows to their covariate patterns.

    Raises a `Refusal` if a covariate cannot be used, or if the data cannot tell the terms apart. With
    imputation this is the study of the complete cases, from which those of all the subjects can be drawn.
    """
    everyone = analysed(data)
    if len(everyone.rows) == len(data.rows):
        return _study(data, terms)
    auxiliary = [column_name(data, name) for name in data.spec.auxiliary]
    for name in set(auxiliary) & set(data.tidied.request.used) - set(data.covariates):
        raise InputError(
            f"{quoted(name)} holds the outcome or the counts, so it cannot be auxiliary (--auxiliary)."
        )
    for column in everyone.covariates.values():
        check_observed(column, everyone)
    template = _study(
        replace(everyone, covariates={n: filled(c) for n, c in everyone.covariates.items()}), terms
    )
    if not any(everyone.covariates[name].missing.any() for name in terms.columns):
        return template  # only other models of the same data set have gaps
    try:
        complete = _study(data, terms)
    except InputError as error:
        raise InputError(
            f"The {counted(int(data.totals.sum()), 'complete case')} cannot support the model, so they "
            f"cannot show how to impute the others. Among them: {error}"
        ) from None
    return replace(complete, incomplete=ChainedEquations.of(everyone, template, auxiliary))


def _study(data: Dataset, terms: Terms) -> Study:
    with _with_causes(_cell_notices(data.reading_log, data.log)):
        matched_by, matching = _matched_sets(data, terms)
        codings, notices = {}, []
        for name in terms.columns:
            role: Role = "sets" if name == matched_by else "tested" if (name,) in terms.test else "adjusted"
            codings[name], said = read_coding(
                data.covariates[name], data.kind(name), role, data.spec, data.labels, data.totals
            )
            notices += said
        labels, shared = data.labels.of_columns(terms.columns)
        values = {name: data.values(name) for name in terms.columns}
        pattern = group_rows(values.values(), len(data.rows))
        example = np.zeros(pattern.max() + 1, dtype=np.int64)  # one row of each pattern
        example[pattern] = np.arange(len(pattern))
        flow = data.flow(_arm(data, terms))
        study = Study(
            events=np.bincount(pattern, data.events).astype(np.int64),
            totals=np.bincount(pattern, data.totals).astype(np.int64),
            covariates=tuple(
                Covariate(name, values[name][example], coding, labels.get(name, ""))
                for name, coding in codings.items()
            ),
            test=terms.test,
            adjust=terms.adjust,
            event=data.event,
            event_label=data.event_label,
            dropped=data.dropped,
            dropped_by_column=data.dropped_by_column,
            excluded=data.excluded + data.table.declared.excluded,
            flow=replace(flow, methods=(*flow.methods, *_coding_methods(data, codings, labels))),
            matched_by=matched_by,
        )
        try:
            notices += matching + check_estimable(study) + poor_references(study)
        except InputError as problem:
            raise (refusal_for_sets(study) if matched_by else problem) from None
    levels = {c.name: {level: c.level_label(level) for level in c.levels} for c in study.covariates}
    warnings = (*data.reading_log, *terms.notices, *data.log, *notices, *shared)
    return replace(
        study,
        warnings=tuple(data.labels.on_notice(notice, levels) for notice in warnings),
        missing=missing_of(data, study.covariates, study.test),
    )


def _coding_methods(data: Dataset, codings: dict[str, Coding], labels: dict[str, str]) -> Iterator[str]:
    """Yield a sentence of Methods for each spline, and for each measurement that is cut at percentiles."""
    for name, coding in codings.items():
        label = labels.get(name, name)
        if isinstance(coding, Spline):
            yield coding.method(label)
        elif isinstance(word := data.spec.grouped.get(name), str):
            points = listed(
                list(map(number_text, cut_points_of(data.covariates[name], data.spec, data.totals)))
            )
            side = "higher" if name in data.spec.bands else "lower"
            yield (
                f"We cut {label} at its {word} among the subjects analysed ({points}); a value at a cut "
                f"point went to the {side} group."
            )


def _arm(data: Dataset, terms: Terms) -> str | None:
    """Return the exposure if it is one column of categories, as the arm of a trial is."""
    tested = [name for term in terms.test for name in term]
    plain = len(tested) == 1 and not is_numeric(data.covariates[tested[0]], data.kind(tested[0]))
    imputed = plain and data.keeps_gaps and data.column(tested[0]).missing.any()
    return tested[0] if plain and not imputed else None


def _matched_sets(data: Dataset, terms: Terms) -> tuple[str | None, list[Notice]]:
    """Return the adjusted factor whose levels are matched sets, if any, and the warnings about matching."""
    adjusted = [name for name in terms.columns if (name,) in terms.adjust]
    factors = [name for name in adjusted if not is_numeric(data.covariates[name], data.kind(name))]
    for name in factors:
        if notice := sets_notice(name, data.covariates[name].codes, data.events, data.totals):
            return name, [notice]
    frame, taken = data.table.frame, (*factors, *data.tidied.request.counts)
    others = [name for name in frame.columns if name not in taken and (name,) not in terms.test]
    return None, ignored_sets(frame, others, data.kept, data.events, data.totals)


def _cell_notices(reading_log: Iterable[Notice], log: Iterable[Notice]) -> list[Notice]:
    """Return the notices that may explain why a column's values are refused."""
    about_columns = [notice for notice in reading_log if "column" in notice.facts]
    return about_columns + [notice for notice in log if notice.code == "numbers_with_unit"]


def _finding_columns(table: Table) -> AbstractContextManager[None]:
    """Explain an unknown column by how the table was read: the wrong sheet or header may have been taken."""
    return _with_causes(table.notices_for(()), NoSuchColumn)


@contextmanager
def _with_causes(causes: Iterable[Notice], kind: type[InputError] = InputError) -> Iterator[None]:
    """Turn an error of this kind into a `Refusal` with these possible causes."""
    try:
        yield
    except kind as problem:
        refusal = Refusal(str(problem))
        refusal.causes = tuple(causes)
        raise refusal from None
