"""What tidying changed, and what it left in doubt."""

from typing import Any

from ipcore.table.phrases import listed, quoted, quoted_list
from ipcore.tidy.column import cell_phrase, rows_phrase


def totals_left_out(rows: list[int], count: int) -> str:
    return f"Left out as a total of other rows, so that no subject counts twice: {rows_phrase(rows, count)}."


def blanks_filled(column: str, rows: list[int], count: int) -> str:
    return f"Blank cells in {quoted(column)} were read as the label above: {rows_phrase(rows, count)}."


def spellings_merged(column: str, spellings: list[list[str]]) -> str:
    return " ".join(
        f"In {quoted(column)}, {quoted_list(alike)} were read as one level." for alike in spellings
    )


def levels_alike(column: str, levels: list[str]) -> str:
    return (
        f"In {quoted(column)}, {quoted_list(levels)} are separate levels. If they are one, spell them alike."
    )


def row_equals_sum(row: int, label: str) -> str:
    return (
        f"Row {row} ({quoted(label)}) equals the sum of other rows, but was kept as a stratum. "
        'If it is their total, delete it or label it "Total".'
    )


def rows_equal_neighbours(rows: list[int], count: int) -> str:
    return (
        f"The counts in {rows_phrase(rows, count)} equal the sum of neighbouring rows, but were kept. "
        "If they describe the same subjects, delete one or the other."
    )


def halves_alike() -> str:
    return (
        "The upper and the lower rows add up to the same counts. If they describe the same subjects "
        "twice, as by sex and then by age, keep one block."
    )


def total_kept(**cell: Any) -> str:
    return (
        f"{cell_phrase(**cell)}, which was not taken as a total, because the other rows do not add up to it. "
        "If it is one, delete it."
    )


def missing_code_in_counts(**cell: Any) -> str:
    return (
        f"{cell_phrase(**cell)}, which was taken as a count although it is declared as missing. "
        "If that count is unknown, clear the cell."
    )


def suspect_code(column: str, values: list[str]) -> str:
    return (
        f"{quoted(column)} holds {listed(values)}, which may be a code for a missing value but was used as "
        f"it stands. If it is one, declare it as missing (--missing {' '.join(values[:8])})."
    )
