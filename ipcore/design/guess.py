"""Guesses at what a table's columns are, which the page offers as a starting point."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcore.choices.effort import MAX_COEFFICIENTS
from ipcore.core.errors import InputError
from ipcore.design.counts import usual_event
from ipcore.design.names import count_columns
from ipcore.design.spec import Spec
from ipcore.design.subjects import Subjects
from ipcore.table import Table
from ipcore.tidy.column import Column, group_rows
from ipcore.tidy.flags import is_flag, with_blanks_as_no
from ipcore.tidy.kinds import as_numbers, is_identifier, is_measurement
from ipcore.tidy.levels import levels_of, merge_spellings
from ipcore.tidy.missing import with_missing_values
from ipcore.tidy.request import Request
from ipcore.tidy.rows import data_rows
from ipcore.tidy.words import is_negated, is_negation_of, says_total

_LOOKED_AT = 20_000  # rows, evenly spread, that are enough for a guess
_SHORT = 40  # rows; a longer table is taken for subjects unless its names say otherwise


def _naming(words: str) -> re.Pattern[str]:
    """Return a pattern that finds one of these words in a column's name, with or without a leading n."""
    return re.compile(rf"(?<![^\W\d_])n?({words})(?![^\W\d_])", re.IGNORECASE)


_TOTAL = _naming(
    r"total\w*|n|trials|population|pop|subjects|patients|participants|persons?|at.?risk|denominator|effectif"
    r"|gesamt"
)
_NON_EVENTS = _naming(
    r"(non?|not|without).?(events?|cases?|ill|disease|diseased)|controls?|survivors|survived|alive|failures?"
    r"|well|healthy|no"
)
_EVENTS = _naming(
    r"events?|cases?|deaths?|dead|died|killed|success|successes|ill|diseased?|décès|casos|fälle|yes|y"
)
_WEIGHT = _naming(r"freq|frequency|counts?|n|number|fweights?|effectif|anzahl")
_OUTCOME = _naming(
    r"outcome|events?|case|death|dead|died|status|ill|disease|response|survived|admit|low|chd|y"
)
_EXPOSURE = _naming(r"expos\w*|treat\w*|trt|smok\w*|vaccin\w*|arm|drug|dose|method|therapy")
_DERIVED = re.compile(
    r"%|percent|pct|rate|risk|prop|ratio|odds|note|comment|rownames|^column A$", re.IGNORECASE
)


@dataclass(frozen=True)
class ColumnInfo:
    """What the page needs to know about a column in order to offer choices for it."""

    name: str
    kind: str  # "categorical", "numeric" or "identifier": how it is read unless the user says otherwise
    levels: tuple[str, ...]  # in their order; empty if there are too many for a factor
    missing: int  # rows
    numbers: bool  # whether it can be read as numeric, or cut


def describe_columns(table: Table, missing: Sequence[str] = ()) -> dict[str, ColumnInfo]:
    """Describe each column as it will be read. Rows of totals are left out if the counts can be guessed."""
    columns = _columns(table, _guess_outcome(table.frame))
    return {
        name: _describe(with_blanks_as_no(_cleaned(column, missing), table)[0])
        for name, column in columns.items()
    }


def describe_made_columns(subjects: Subjects) -> dict[str, ColumnInfo]:
    """Describe each column that a step has derived or recoded."""
    made, kinds = subjects.tidied.request.steps.made, subjects.tidied.request.kinds
    found = [_describe(subjects.column(name)) for name in subjects.names if name in made]
    return {info.name: replace(info, kind=kinds.get(info.name, info.kind)) for info in found}


def guess_spec(table: Table) -> Spec:
    """Guess the outcome, the exposure and, in a table of counts, the strata.

    A field is left empty where nothing fits. An ambiguous event is never guessed.
    """
    spec = _guess_outcome(table.frame)
    if table.declared.weight and spec.outcome:
        spec = replace(spec, weight=None)  # tidying applies it, and says so
    columns = _columns(table, spec)
    if spec.outcome is not None:
        outcome = _cleaned(columns[spec.outcome])
        if not (is_flag(outcome) and outcome.missing.any()):  # only the user knows what its blanks mean
            spec = replace(spec, event=usual_event(levels_of(outcome)))
    taken = (*count_columns(spec), spec.outcome, table.declared.weight)
    free = [
        _describe(_cleaned(column))
        for name, column in columns.items()
        if name not in taken and not _repeats_counts(column, spec, columns)
    ]
    free = [info for info in free if info.kind == "numeric" or len(info.levels) > 1]
    if not free:
        return spec
    exposure = max(free, key=_exposure_rank)
    tested, negated = exposure.name, [level for level in exposure.levels if is_negated(level)]
    if len(exposure.levels) == 2 and negated == [exposure.levels[1]]:
        spec = replace(spec, reference={tested: negated[0]})
    others = [info.name for info in free if info.name != tested and not _DERIVED.search(info.name)]
    strata = _strata(columns, tested, others) if count_columns(spec) else ()
    return replace(spec, test=(tested,), adjust=strata)


def _repeats_counts(column: Column, spec: Spec, columns: dict[str, Column]) -> bool:
    """Whether a column is the sum or the difference of the two counts, as in a 2×2 table with totals."""
    if spec.events is None:
        return False
    events, other = (columns[name].row_numbers() for name in count_columns(spec))
    return np.array_equal(column.row_numbers(), other - events if spec.total else other + events)


def _exposure_rank(info: ColumnInfo) -> tuple[bool, bool, bool, bool]:
    """Return a key by which the column most likely to be the exposure sorts last."""
    counts = any(naming.search(info.name) for naming in (_TOTAL, _NON_EVENTS))
    return (
        bool(_EXPOSURE.search(info.name)),
        not _DERIVED.search(info.name),
        not counts,
        len(info.levels) == 2,
    )


def _strata(columns: dict[str, Column], tested: str, others: list[str]) -> tuple[str, ...]:
    """Return up to four columns of a table of counts that have few labels and split the exposure's rows."""
    rows = len(columns[tested].codes)
    group = group_rows([columns[tested].codes], rows)
    strata = []
    for column in (columns[name] for name in others):
        finer = group_rows([group, column.codes], rows)
        if len(column.numbers) <= min(rows / 2, 12) and finer.max() > group.max():
            strata.append(column.name)
            group = finer
    return tuple(strata[:4])


def _columns(table: Table, spec: Spec) -> dict[str, Column]:
    """Return every column, without rows of totals in a table of counts, and with long free text sampled."""
    frame = table.frame
    if count_columns(spec) and len(frame) <= _LOOKED_AT:
        with contextlib.suppress(InputError):
            found = data_rows(table, Request((), spec.outcome, tuple(count_columns(spec)))).columns
            kept = frame.index.isin(found[count_columns(spec)[0]].rows)
            return {name: found.get(name) or Column.of(frame, name).take(kept) for name in frame.columns}
    return {
        name: Column.of(_shortened(frame) if _is_free_text(frame[name]) else frame, name)
        for name in frame.columns
    }


def _shortened(frame: pd.DataFrame) -> pd.DataFrame:
    """Return evenly spaced rows, enough for a guess."""
    return frame.iloc[:: 1 + len(frame) // _LOOKED_AT]


def _is_free_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) and column.iloc[:_LOOKED_AT].nunique() > _LOOKED_AT / 2


def _cleaned(column: Column, missing: Sequence[str] = ()) -> Column:
    """Return the column with its missing values marked and the spellings of each level merged."""
    own = tuple((column.name, word.removeprefix(f"{column.name}=")) for word in missing)
    return merge_spellings(with_missing_values(column, Request(missing=tuple(missing), missing_in=own))[0])[0]


def _describe(column: Column) -> ColumnInfo:
    """Return a column's likely kind, its levels if they are few, and its number of missing values."""
    few = len(column.numbers) <= MAX_COEFFICIENTS
    if is_identifier(column, int((~column.missing).sum())):
        kind = "identifier"
    else:
        kind = "numeric" if is_measurement(column) else "categorical" if few else "identifier"
    levels = levels_of(column).names if few else ()
    return ColumnInfo(
        column.name, kind, levels, int(column.missing.sum()), not column.texts or bool(as_numbers(column))
    )


def _guess_outcome(frame: pd.DataFrame) -> Spec:
    """Guess where the outcome is: in two columns of counts, or in a binary column with an optional weight."""
    frame = _shortened(frame)
    columns = [Column.of(frame, name) for name in frame.columns]
    counts = [column for column in columns if _could_be_counts(column)]
    pairs = [_as_counts(a, b) for a, b in itertools.permutations(counts[:30], 2)]
    named, spec = max(reversed(pairs), key=lambda pair: pair[0], default=(-1, Spec()))
    binary = [column for column in columns if _is_binary(column)]
    if named > 3 or (named >= (0 if len(frame) <= _SHORT else 2) and not _has_outcome(binary)):
        return spec
    if not binary:
        return Spec()
    outcome = max(reversed(binary), key=lambda column: bool(_OUTCOME.search(column.name)))
    weight = next((c.name for c in counts if c is not outcome and _WEIGHT.fullmatch(c.name)), None)
    return Spec(outcome=outcome.name, weight=weight)


def _has_outcome(binary: list[Column]) -> bool:
    return any(_OUTCOME.search(column.name) and len(column.codes) > 2 for column in binary)


def _could_be_counts(column: Column) -> bool:
    """Whether a column is mostly counts. Some text is allowed, so that a suppressed cell gets reported."""
    numbers = column.numbers[~np.isnan(column.numbers)]
    return (
        len(numbers) > len(column.words)
        and numbers.min() >= 0
        and numbers.max() > 1
        and not (numbers % 1).any()
    )


def _is_binary(column: Column) -> bool:
    """Whether a column could be the outcome: it has two values, or up to three and an outcome's name."""
    if len(column.numbers) > 12:
        return False
    names = [name for name in levels_of(_cleaned(column)).names if not says_total(name)]
    return len(names) == 2 or (len(names) <= 3 and _OUTCOME.fullmatch(column.name) is not None)


def _as_counts(events: Column, other: Column) -> tuple[int, Spec]:
    """Score two columns as the events and their total or non-events, and return the score with that `Spec`.

    The score runs from -1 (they cannot be) to 5 (both names say so).
    """
    within = np.mean(events.row_numbers() > other.row_numbers()) < 0.2
    named = bool(_EVENTS.search(events.name)) and not _NON_EVENTS.search(events.name)
    if (named and _NON_EVENTS.search(other.name)) or is_negation_of(other.name, events.name):
        return 4, Spec(events=events.name, non_events=other.name)
    total = bool(_TOTAL.search(other.name))
    score = 5 if named and total else named + 2 * total if within else -1
    return score, Spec(events=events.name, total=other.name)
