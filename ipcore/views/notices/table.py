"""The wording of warnings from reading a file, and from building the models out of its columns."""

from typing import Any

import numpy as np

from ipcore.glm.links import LINKS
from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list, rows_text
from ipcore.table.shell import suggested
from ipcore.tidy.column import rows_phrase
from ipcore.views import wording
from ipcore.views.numbers import NumberFormat


def other_sheets(sheet: str, others: list[str]) -> tuple[str, str]:
    return (
        f"The sheet {quoted(sheet)} was read, not {quoted_list(others)}.",
        "You can choose another (--sheet).",
    )


def doubtful_encoding(example: str) -> tuple[str, str]:
    return (
        f"The file was read as Western European text, which gives {quoted(example)}.",
        "If that is garbled, choose its encoding (--encoding), or save it as CSV UTF-8.",
    )


def title_rows(rows: list[int], start: str) -> str:
    return f"Left out as a title above the table: {rows_text(rows)} ({quoted(start)})."


def footnote_rows(rows: list[int], start: str) -> str:
    return f"Left out as notes below the table: {rows_text(rows)} ({quoted(start)})."


def header_rows(rows: list[int]) -> str:
    return f"The column names were taken from {rows_text(rows)} together."


def hxl_tags(rows: list[int]) -> str:
    return f"Left out as HXL tags, which describe the columns: {rows_text(rows)}."


def no_header() -> str:
    return "No row of column names was found, so the columns are named by their letters."


def repeated_header(rows: list[int]) -> str:
    return f"Left out because the header is repeated there: {rows_text(rows)}."


def row_names() -> str:
    return "The header is one name short, so the first column was read as row names, as R writes them."


def short_rows(rows: list[int]) -> str:
    return f"The last cells of {rows_text(rows)} are absent, and were read as missing."


def merged_cells(column: str) -> str:
    return f"In {quoted(column)}, the value of a merged cell was given to every row that it covers."


def ditto_marks(column: str) -> str:
    return f"In {quoted(column)}, each ditto mark was read as the value above it."


def unsaved_formulas(column: str, rows: list[int]) -> tuple[str, str]:
    return (
        f"In {quoted(column)}, formulas have no saved value, and were read as missing: {rows_text(rows)}.",
        "Open the file in Excel or LibreOffice, let it calculate, and save it again.",
    )


def nested_columns(columns: list[str]) -> tuple[str, str]:
    return (
        f"Left out for not holding one number or text in each row: {quoted_list(columns)}.",
        "To use such a column, turn it into plain columns in R, and save the data again.",
    )


def impossible_dates(column: str, rows: list[int]) -> str:
    return f"In {quoted(column)}, the date in {rows_text(rows)} is out of range, and was read as missing."


def doubtful_number(column: str, example: str, read: str, other: str) -> tuple[str, str]:
    return (
        f"In {quoted(column)}, {quoted(example)} was read as {read}, and the like.",
        f"If it means {other}, write the column without thousands separators, and any decimals with four "
        "places.",
    )


def subjects_dropped(subjects: int, by_column: dict[str, int], imputable: bool = False) -> tuple[str, str]:
    where = listed([f"{count:,} in {quoted(name)}" for name, count in by_column.items()], len(by_column))
    if list(by_column.values()) == [subjects]:
        where = f"in {quoted(next(iter(by_column)))}"
    elif sum(by_column.values()) > subjects:
        where += "; some lack more than one"
    statement = f"Left out of both models for a missing value: {counted(subjects, 'subject')} ({where})."
    return statement, "Multiple imputation can use those who lack only a covariate (--impute)." * imputable


def count_missing(rows: list[int], count: int) -> str:
    return f"Left out because a count is missing: {rows_phrase(rows, count)}. If a blank means none, write 0."


def far_value(
    column: str,
    values: list[str],
    usual: list[float],
    rows: list[int],
    count: int,
    change: dict[str, Any] | None = None,
) -> tuple[str, str]:
    it = "it" if count == 1 else "them"
    found = (
        f"{quoted(column)} is {listed(values, 4)} in {rows_phrase(rows, count)}, far from its other values "
        f"({number_text(usual[0])} to {number_text(usual[1])})."
    )
    option = suggested("--exclude", *(f"{column}={value}" for value in values[:8]))
    return (
        f"{found} Without {it}, {_effect_of_leaving_out(**change)}." if change else found,
        f"Check {it} for a wrong unit or a lost decimal point, then correct or leave {it} out ({option}).",
    )


def _effect_of_leaving_out(
    link: str, coefficient: str, estimates: list[float | None], p_values: list[float]
) -> str:
    """Say how an estimate and the p-value change without the outlying rows. Each list is [with, without]."""
    ratio = LINKS[link].ratio
    largest = max((abs(value) for value in estimates if value), default=1.0)
    shown = NumberFormat(int(np.clip(wording.first_digit(largest) + 1, 2, 6)), bool(ratio))
    before, after = ("undefined" if value is None else shown.value(value) for value in estimates)
    text = f"the {ratio or 'coefficient'} for {coefficient} {_moves(before, after)}"
    return f"{text}, and the p-value {_moves(*map(wording.p_value, p_values))}" if p_values else text


def _moves(before: str, after: str) -> str:
    return f"stays {before}" if before == after else f"goes from {before} to {after}"


def main_effects_added(terms: list[str]) -> str:
    return f"An interaction needs its main effects, so both models adjust for {quoted_list(terms)}."


def empty_combinations(coefficients: list[str]) -> str:
    return (
        "Some combinations of levels have no subjects, so these interaction coefficients cannot be estimated "
        f"and were left out: {quoted_list(coefficients)}."
    )


def empty_groups(column: str, groups: list[str]) -> str:
    return f"No subject has {quoted(column)} in {quoted_list(groups)}, so there is no such level."


def numbers_with_text(column: str, texts: list[str]) -> str:
    return f"{quoted(column)} mixes numbers with {quoted_list(texts)}, and each is a level."


def trend_possible(column: str, levels: int) -> str:
    return (
        f"{quoted(column)} is read as a factor with {levels} levels, so any difference between them is "
        "tested. To test a trend, set it as numeric (--numeric)."
    )


def label_unused(column: str, absent: list[str], levels: list[str]) -> str:
    known = f"Its levels are {quoted_list(levels)}." if levels else "It is numeric."
    return f"A label was not used, because {quoted(column)} has no level {quoted_list(absent)}. {known}"


def matched_sets(column: str, sets: int, size: int) -> tuple[str, str]:
    return (
        f"{quoted(column)} has {sets:,} strata of about {size} subjects each, as matched sets do. This"
        " method does not suit matched data: a coefficient for each set exaggerates the effect.",
        "Use the estimate from conditional logistic regression, which the test gives.",
    )


def matching_ignored(column: str, sets: int) -> tuple[str, str]:
    return (
        f"{quoted(column)} seems to number {sets:,} matched sets, and the model ignores the matching.",
        "For the conditional estimate, adjust for it as categorical (--adjust with --categorical).",
    )


def poor_reference(column: str, level: str, better: str, none: bool) -> tuple[str, str]:
    return (
        f"In the reference level of {quoted(column)}, {quoted(level)}, {'no' if none else 'every'}"
        " subject had the event, so no ratio to it exists.",
        f"{quoted(better)} would be a better reference ({suggested('--reference', f'{column}={better}')}).",
    )


def missing_unmatched(value: str) -> tuple[str, str]:
    return (
        f"The missing value {quoted(value)} names no column, so it was sought as it stands.",
        "To limit a value to one column, check that column's name (--missing COL=VALUE).",
    )
