"""The wording of notices from `ipcore.tidy`: what it changed in the table, and what it only suspects."""

from typing import Any

from ipcore.table.phrases import counted, listed, number_text, quoted, quoted_list
from ipcore.table.shell import suggested
from ipcore.tidy.column import cell_phrase, rows_phrase
from ipcore.views.notices import Words


def totals_left_out(rows: list[int], count: int, labels: list[str]) -> Words:
    named = f" ({quoted_list(labels, 4)})" if all(labels) and labels else ""
    return (
        "Left out as a total of other rows, so that no subject counts twice:"
        f" {rows_phrase(rows, count)}{named}.",
        "If they are subjects of their own, keep them (--undo totals).",
    )


def blanks_filled(column: str, rows: list[int], count: int) -> Words:
    return (
        f"Blank cells in {quoted(column)} were read as the label above: {rows_phrase(rows, count)}.",
        "If they are missing values, leave them blank (--undo blanks).",
    )


def blanks_as_no(column: str, yes: str, no: str, count: int) -> Words:
    return (
        f"{quoted(column)} is either {quoted(yes)} or blank, so a blank was read as {quoted(no)} "
        f"({counted(count, 'row')}).",
        "If a blank can also mean unknown, write NA in those cells.",
    )


def spellings_merged(column: str, spellings: list[list[str]]) -> Words:
    merged = (f"In {quoted(column)}, {quoted_list(alike)} were read as one level." for alike in spellings)
    return " ".join(merged), "If they differ, keep them apart (--undo spellings)."


def marks_missing(column: str, marks: list[str]) -> Words:
    return (
        f"In {quoted(column)}, {quoted_list(marks)} {'were' if marks[1:] else 'was'} read as missing.",
        "If that is a value, keep it (--undo marks).",
    )


def units_removed(column: str, unit: str, bounds: dict[str, float]) -> str:
    ends = "".join(f" {quoted(text)} was taken as {number_text(value)}." for text, value in bounds.items())
    return f"{quoted(column)} was read as numbers{f', in {unit}' if unit else ''}.{ends}"


def weight_applied(column: str, subjects: int, count: int) -> Words:
    return (
        f"The file weights its cases by {quoted(column)}, so its {counted(count, 'row')} stand for "
        f"{counted(subjects, 'subject')}.",
        "If each row is one subject, do without the weight (--undo weight).",
    )


def measure_applied(column: str, measure: str, values: int) -> Words:
    read = f"{values} categories" if measure == "nominal" else "a number"
    return (
        f"The file declares {quoted(column)} as {measure}, so it was read as {read}.",
        "If it is not, go by its values (--undo measure).",
    )


def no_result(step: str, rows: list[int], count: int) -> Words:
    return (
        f"{quoted(step)} has no result in {rows_phrase(rows, count)}, so it is missing there.",
        "The cause is a division by zero, the logarithm of zero, or the like. To give those rows a value, "
        "use if(condition, a, b).",
    )


def missing_too_late(name: str, column: str, values: list[str]) -> Words:
    codes = [f"{column}={value}" for value in values[:8]]
    return (
        f"{quoted(name)} was computed from {quoted(column)} with {quoted_list(values)} as it stands, since "
        "columns are derived before any value is recoded as missing.",
        f"To have it missing there too, declare it as missing ({suggested('--missing', *codes)}).",
    )


def value_absent(column: str, value: str, hint: str) -> Words:
    return f"A step names {quoted(value)} in {quoted(column)}, but no row has that value.", hint


def subtotal_suspected(column: str, level: str, parts: list[str], adds_up: bool) -> Words:
    relation = "has the same counts as" if adds_up else "seems to include"
    return (
        f"In {quoted(column)}, {quoted(level)} {relation}"
        f" {quoted_list(parts)}{' together' if adds_up else ''}, and was kept. If it is their subtotal,"
        " those subjects are counted twice.",
        f"In that case leave it out ({suggested('--exclude', f'{column}={level}')}).",
    )


def blocks_alike(column: str, first: list[str], rest: list[str]) -> Words:
    return (
        f"In {quoted(column)}, {quoted_list(first)} add up to the same counts as the rows from "
        f"{quoted(rest[0])} on, so the same subjects may be counted twice.",
        "If they are, leave out one block (--exclude).",
    )


def tables_stacked(column: str, levels: list[str]) -> Words:
    return (
        f"The rows for {quoted_list(levels, 4)} in {quoted(column)} were added together. If they describe"
        " the same subjects, each is counted more than once.",
        "In that case keep one, and leave out the others "
        f"({suggested('--exclude', *(f'{column}={level}' for level in levels[1:]))}).",
    )


def rows_copied(count: int, different: int) -> Words:
    return (
        f"Only {different:,} of the {counted(count, 'row')} differ, and the copies were added together.",
        "If the table was pasted more than once, delete the copies.",
    )


def merged_counts(column: str) -> Words:
    return (
        f"A count in {quoted(column)} is merged over several rows, so its subjects are counted in each.",
        "Give each row its own count, or make those rows one.",
    )


def subject_written_once(column: str) -> Words:
    return (
        f"{quoted(column)} is often blank, and those rows seem to belong to the subject above. Each row"
        " was taken as a subject of its own, which overstates the evidence.",
        "Write the identifier on every row, and then keep one row for each subject (--first-per).",
    )


def total_kept(**cell: Any) -> Words:
    return (
        f"{cell_phrase(**cell)}, which was not taken as a total, because the other rows do not add up to it.",
        "If it is one, leave it out (--exclude).",
    )


def hidden_rows_used(rows: list[int], count: int) -> Words:
    return (
        f"The sheet hides or filters out {rows_phrase(rows, count)}, and they were used all the same.",
        "If you meant only the rows in view, leave those out (--drop-hidden).",
    )


def frequency_unused(column: str, count: int, subjects: int) -> Words:
    return (
        f"Each of the {counted(count, 'row')} was taken as one subject, but {quoted(column)} looks like"
        f" their frequencies, which add up to {counted(subjects, 'subject')}.",
        f"If it is, make it the weight ({suggested('--weight', column)}).",
    )


def weight_not_counts(column: str) -> Words:
    return (
        f"The file weights its cases by {quoted(column)}, which does not hold numbers of subjects, so the"
        " weight was not used.",
        "If these are survey weights, the estimates are of the sample, and not of its population.",
    )


def survey_weights(column: str, count: int, subjects: int) -> Words:
    return (
        f"{quoted(column)} looks like a survey weight, and makes {counted(subjects, 'subject')} of "
        f"{counted(count, 'row')}. If it is one, the evidence is vastly overstated.",
        "This method needs real numbers of subjects, so leave a survey weight out (--weight).",
    )


def subjects_repeated(column: str, count: int, subjects: int) -> Words:
    return (
        f"{quoted(column)} has only {subjects:,} different values in {counted(count, 'row')}. If it"
        " identifies the subjects, some count more than once and the evidence is overstated.",
        f"Keep one row for each ({suggested('--first-per', column)} or {suggested('--last-per', column)}).",
    )


def nominal_as_number(column: str, values: int) -> Words:
    return (
        f"The file declares {quoted(column)} as nominal, but its {values:,} values were read as a number.",
        "If they are codes, set it as categorical (--categorical).",
    )


def numbers_with_unit(column: str, example: str) -> Words:
    return (
        f"{quoted(column)} holds values such as {quoted(example)}, and each was read as a level of its own.",
        "They can be read as numbers (--numeric).",
    )


def levels_alike(column: str, levels: list[str]) -> Words:
    return (
        f"In {quoted(column)}, {quoted_list(levels)} are separate levels.",
        "If one is a typing slip, spell them alike.",
    )


def missing_code_in_counts(**cell: Any) -> Words:
    return (
        f"{cell_phrase(**cell)}, which was taken as a count although it is declared as missing.",
        "If that count is unknown, clear the cell.",
    )


def suspect_code(column: str, values: list[str], labels: list[str | None]) -> Words:
    shown = [
        f"{value} ({quoted(label)})" if label else value for value, label in zip(values, labels, strict=True)
    ]
    option = suggested("--missing", *(f"{column}={value}" for value in values))
    return (
        f"{quoted(column)} holds {listed(shown)}, which may be a code for a missing value but was used as"
        " it stands.",
        f"If it is one, declare it as missing ({option}).",
    )
