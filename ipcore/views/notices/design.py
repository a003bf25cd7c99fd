"""What building the models left out, added or had to choose."""

from typing import Any

import numpy as np

from ipcore.glm.links import LINKS
from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list
from ipcore.tidy.column import rows_phrase
from ipcore.views import wording
from ipcore.views.columns import Column


def subjects_dropped(subjects: int, by_column: dict[str, int]) -> str:
    where = listed([f"{count:,} in {quoted(name)}" for name, count in by_column.items()], len(by_column))
    return f"Left out of both models for a missing value: {counted(subjects, 'subject')} ({where})."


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
    options = " ".join(quoted(f"{column}={value}") for value in values[:8])
    return (
        f"{found} Without {it}, {_changed(**change)}." if change else found,
        f"Check {it} for a wrong unit or a lost decimal point, then correct or leave {it} out "
        f"(--exclude {options}).",
    )


def _changed(link: str, coefficient: str, estimates: list[float | None], p_values: list[float]) -> str:
    ratio = LINKS[link].ratio
    largest = max((abs(value) for value in estimates if value), default=1.0)
    shown = Column(int(np.clip(wording.first_digit(largest) + 1, 2, 6)), bool(ratio))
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
        (
            f"{quoted(column)} has {sets:,} strata of about {size} subjects each, as matched sets do. This"
            " method does not suit matched data: a coefficient for each set exaggerates the effect."
        ),
        "Use the estimate from conditional logistic regression, which the test gives.",
    )


def matching_ignored(column: str, sets: int) -> tuple[str, str]:
    return (
        f"{quoted(column)} seems to number {sets:,} matched sets, and the model ignores the matching.",
        "For the conditional estimate, adjust for it as categorical (--adjust with --categorical).",
    )


def poor_reference(column: str, level: str, better: str, none: bool) -> tuple[str, str]:
    return (
        (
            f"In the reference level of {quoted(column)}, {quoted(level)}, {'no' if none else 'every'}"
            " subject had the event, so no ratio to it exists."
        ),
        f"{quoted(better)} would be a better reference (--reference {quoted(f'{column}={better}')}).",
    )


def missing_unmatched(value: str) -> tuple[str, str]:
    return (
        f"The missing value {quoted(value)} names no column, so it was sought as it stands.",
        "To limit a value to one column, check that column's name (--missing COL=VALUE).",
    )
