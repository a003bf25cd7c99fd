"""The events and the subjects that each row of a table stands for, and which rows are complete."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcore.core.arrays import Floats, Mask
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.names import Labels
from ipcore.design.spec import Spec
from ipcore.table import Declared
from ipcore.table.limits import MAX_SUBJECTS
from ipcore.table.phrases import counted, number_text, quoted, quoted_list, suggestion
from ipcore.table.shell import suggested
from ipcore.tidy.column import Column, parse_cell, row_facts
from ipcore.tidy.flags import is_flag
from ipcore.tidy.levels import Levels, levels_of
from ipcore.tidy.missing import looks_missing
from ipcore.tidy.words import EVENT, NON_EVENT, adversity, key_of

_ROUNDING = 1e-9  # a spreadsheet's formula may leave 11.999999999999998
_MANY_VALUES = 20


@dataclass(frozen=True, eq=False)
class Counts:
    """The events and the subjects of each row, with NaN where unknown, and the words for the event."""

    events: Floats
    totals: Floats
    event: str = ""
    event_label: str = ""


def row_counts(columns: dict[str, Column], spec: Spec, labels: Labels) -> tuple[Counts, list[Notice]]:
    """Return each row's events and subjects, and any warnings about labels.

    They come from an outcome with an optional weight, or from events with their total or non-events.
    """
    if spec.outcome is not None:
        weights = None if spec.weight is None else read_counts(columns[spec.weight])
        return _of_outcome(columns[spec.outcome], weights, spec.event, labels)
    event = str(spec.events)
    events = read_counts(columns[event])
    if spec.total is None:
        totals: Floats = events + read_counts(columns[str(spec.non_events)])
    else:
        totals = read_counts(columns[spec.total])
        _check_within(columns[event], columns[spec.total])
    return Counts(events, totals, event, labels.columns.get(event, "")), []


def _of_outcome(
    outcome: Column, weights: Floats | None, event: str | None, labels: Labels
) -> tuple[Counts, list[Notice]]:
    """Return the counts for a table with one outcome a row. Rows with a weight of 0 are not read."""
    weights = np.ones(len(outcome.codes)) if weights is None else weights
    occupied = weights != 0
    happened: Floats = np.zeros(len(weights))
    if not occupied.any():
        return Counts(happened, weights), []
    happened[occupied], level, levels = _read_outcome(outcome.take(occupied), event)
    level_labels, notices = labels.of_levels(outcome.name, levels.names, levels.find)
    label = labels.of_event(outcome.name, level, level_labels.get(level))
    return Counts(happened * weights, weights, f"{outcome.name} = {level}", label), notices


def read_counts(column: Column) -> Floats:
    """Return a column's counts, with NaN where missing. Refuse any that is not a whole number from 0 up."""
    if column.words:
        first = column.holds(column.words)
        raise InputError(f"{column.first_of(first)}, {_why_no_count(column.shown(column.codes[first][0]))}")
    counts = column.row_numbers()
    if (negative := counts < 0).any():
        raise InputError(
            f"{column.first_of(negative)}, but a count cannot be negative. Correct it or, if it is a code "
            "for a missing value, declare it as one (--missing)."
        )
    if (huge := counts > MAX_SUBJECTS).any():
        raise InputError(
            f"{column.first_of(huge)}, above the limit of {MAX_SUBJECTS:,} subjects. Correct it."
        )
    if (fractional := np.abs(counts - np.round(counts)) > _ROUNDING).any():
        marks = ", and write them without thousands separators" if np.nanmin(counts) >= 1 else ""
        raise InputError(
            f"{column.first_of(fractional)}, but counts must be whole numbers. Give numbers of subjects, not "
            f"proportions, rates or survey weights{marks}."
        )
    return np.round(counts)


def _why_no_count(text: str) -> str:
    """Return the end of a refusal: what this text seems to be, and how to correct it."""
    if text[0] in "<>≤≥*" or key_of(text) in ("x", "c", "s", "[c]", "[x]", "suppressed"):
        return (
            "a suppressed count. Enter the true count, or merge the row with a neighbour: "
            "leaving out small cells would bias the result."
        )
    if key_of(text).strip("-") == "":
        return "which is not a count. Write 0 if it means none, or declare it as missing (--missing)."
    if "%" in text and "(" not in text:
        return "a percentage, but counts must be whole numbers of subjects. Enter the number itself."
    return "which is not a count. Leave one whole number in the cell, or declare it as missing (--missing)."


def _check_within(events: Column, total: Column) -> None:
    """Refuse a row that has more events than its total."""
    counts, totals = np.round(events.row_numbers()), np.round(total.row_numbers())
    if (above := counts > totals).any():
        raise InputError(
            f"{events.first_of(above)}, more than the total of {number_text(totals[above][0])} in "
            f"{quoted(total.name)}. Correct the row or, if that column counts those without the event, "
            "give it as the non-events (--non-events)."
        )


def _read_outcome(column: Column, event: str | None) -> tuple[Floats, str, Levels]:
    """Return each row's outcome (1, 0, or NaN if missing), the name of the event, and the levels."""
    if len(column.numbers) > _MANY_VALUES:
        raise InputError(
            f"The outcome {quoted(column.name)} has {len(column.numbers):,} different values, and must have "
            "two. Choose or add a yes/no column (--derive) or, if it counts events, give it as the events "
            "(--events)."
        )
    levels = levels_of(column)
    _check_two_values(levels)
    if event is None and is_flag(column) and column.missing.any():
        raise InputError(
            f"{_only_events(levels)} If a blank means no event, say so by choosing {quoted(levels.names[0])} "
            f"as the event ({suggested('--event', levels.names[0])}). A cell marked NA stays missing."
        )
    event = _asked_event(levels) if event is None else str(event)
    level = levels.find(event)
    if level is None and not (len(levels.names) == 1 and _could_be_other(event, levels.names[0])):
        raise InputError(
            f"The outcome {quoted(column.name)} never has the value {quoted(event)}."
            f"{suggestion(event, levels.names)} Choose the event among {quoted_list(levels.names)}."
        )
    if len(levels.names) == 1 and level == 0 and column.missing.any():
        raise InputError(
            f"{_only_events(levels)} If those subjects had no event, write that in their cells, or choose "
            "another outcome."
        )
    happened = np.where(column.missing, np.nan, levels.of_row == level)
    return happened, event if level is None else levels.names[level], levels


def _only_events(levels: Levels) -> str:
    """Return the start of the refusal of an outcome that is either the event or missing."""
    column = levels.column
    return (
        f"The outcome {quoted(column.name)} is either {quoted(levels.names[0])} or has no value (as in row "
        f"{column.rows[column.missing][0]}), so only events would be left."
    )


def _check_two_values(levels: Levels) -> None:
    column = levels.column
    if not levels.names:
        raise InputError(f"The outcome {quoted(column.name)} is missing in every row. Choose another column.")
    if len(levels.names) > 2:
        raise _too_many_values(levels)


def _too_many_values(levels: Levels) -> InputError:
    """Return the refusal of an outcome with more than two values, with the remedy that fits them.

    Declaring a real value as missing would drop subjects because of their outcome. So that is advised only if
    it leaves two values, and the others look like codes or are stray words beside a pair such as yes and no.
    """
    column, names = levels.column, levels.names
    sizes = np.bincount(levels.of_row[~column.missing])
    usual = [key_of(name) in EVENT | NON_EVENT for name in names]
    codes = {int(level) for at, level in enumerate(levels.of_value) if looks_missing(column, at)}
    if sum(usual) == 2:
        codes |= {int(levels.of_value[at]) for at in column.texts if not usual[levels.of_value[at]]}
    odd = min(reversed(range(len(names))), key=lambda at: (at not in codes, usual[at], sizes[at]))
    if len(names) - len(codes) == 2:
        option = suggested("--missing", *(f"{column.name}={names[at]}" for at in sorted(codes)))
        remedy = f"Correct the value or, if it means unknown, declare it as missing ({option})."
    else:
        remedy = (
            "If that is a typing slip, correct it. If the column is a score or has several categories, add a "
            "yes/no column that says which values are the event (--derive), and choose that as the outcome."
        )
    return InputError(
        f"{column.first_of(levels.of_row == odd)}, but an outcome must have two values and this one has "
        f"{quoted_list(names)}. {remedy}"
    )


def _could_be_other(event: str, only_value: str) -> bool:
    """Whether an event that nobody had is the natural opposite of the only value, and so not a typo."""
    if key_of(only_value) in NON_EVENT:
        return key_of(event) in EVENT
    return {parse_cell(event)[0], parse_cell(only_value)[0]} in ({0, 1}, {1, 2})


def usual_event(levels: Levels) -> str | None:
    """Return the level that by convention is the event ("yes", "dead", 1 beside 0), or None if in doubt."""
    by_name = [key_of(name) for name in levels.names]
    by_code = [number_text(levels.column.numbers[levels.of_value == at][0]) for at in range(len(by_name))]
    for keys in (by_name, by_code):
        events = [name for name, key in zip(levels.names, keys, strict=True) if key in EVENT]
        others = [key for key in keys if key in NON_EVENT]
        if len(events) <= 1 and len(others) <= 1 and len(events) + len(others) == len(keys):
            return events[0] if events else "1" if others == ["0"] else "yes"
    return None


def _asked_event(levels: Levels) -> str:
    """Return the conventional event, or ask the user to choose one.

    The example is the worse outcome. Where the words do not tell which that is, both are offered.
    """
    if (event := usual_event(levels)) is not None:
        return event
    worst = max(0, *map(adversity, levels.names))
    options = [suggested("--event", name) for name in levels.names if adversity(name) == worst]
    hint = f"for example, {options[0]}" if len(options) == 1 else " or ".join(options) or "--event"
    raise InputError(
        f"The outcome {quoted(levels.column.name)} is coded {quoted_list(levels.names)}. Which is the event? "
        f"Choose it ({hint})."
    )


def complete_rows(
    columns: dict[str, Column], counts: Sequence[str], totals: Floats, declared: Declared
) -> tuple[Mask, int, dict[str, int], list[Notice]]:
    """Find the rows that have subjects and a value in every one of `columns`.

    Returns the mask of those rows, the number of subjects dropped, that number by column, and the warnings.
    The numbers include subjects that a saved analysis had dropped before its table was saved.
    """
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
    if (subjects := int(totals[kept].sum())) > MAX_SUBJECTS:
        raise InputError(f"The table has {subjects:,} subjects, above the limit of {MAX_SUBJECTS:,}.")
    dropped = int(np.nansum(totals[incomplete])) + declared.dropped
    by_column = Counter({name: int(np.nansum(totals[gap])) for name, gap in gaps.items()})
    by_column += Counter(declared.dropped_by_column)
    notices = (
        [Notice("subjects_dropped", {"subjects": dropped, "by_column": dict(by_column)})] if dropped else []
    )
    return kept, dropped, dict(by_column), notices + _uncounted_rows(columns, counts, totals)


def _uncounted_rows(columns: dict[str, Column], counts: Sequence[str], totals: Floats) -> list[Notice]:
    """Warn of rows that lack a count and are not headings, since a blank there often means zero."""
    if not counts:
        return []
    gaps = np.array([columns[name].missing for name in counts])
    unlabelled = np.logical_or.reduce([c.missing for name, c in columns.items() if name not in counts])
    rows = columns[counts[0]].rows[gaps.any(axis=0) & (totals != 0) & ~(gaps.all(axis=0) & unlabelled)]
    return [Notice("count_missing", row_facts(rows))] if len(rows) else []
