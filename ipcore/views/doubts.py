"""What the user can do about a table's warnings, expressed as changes to the `Spec`.

A switch turns one change to the table (a tidying rule or an exclusion) on or off. A doubt is a warning that
the wrong subjects or values may have been analysed, and a remedy is a spec that follows a warning's advice.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.build import Refusal
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.table.phrases import listed, quoted
from ipcore.tidy.column import Change
from ipcore.tidy.options import RULES
from ipcore.views.notices import stated, worded

_NUMERIC_OPTIONS = ("cut", "bands", "per", "spline")

# The codes of the warnings that are shown above a result, because it may be about the wrong subjects.
_DOUBTS = frozenset(
    (
        "blanks_as_no",
        "blocks_alike",
        "far_value",
        "frequency_unused",
        "hidden_rows_used",
        "imputation_unused",
        "matched_sets",
        "matching_ignored",
        "merged_counts",
        "missing_code_in_counts",
        "missing_too_late",
        "missing_unmatched",
        "rows_copied",
        "rows_may_be_counts",
        "subject_written_once",
        "subjects_repeated",
        "subtotal_suspected",
        "survey_weights",
        "suspect_code",
        "tables_stacked",
        "total_kept",
        "value_absent",
        "weight_not_counts",
    )
)


class Switch(NamedTuple):
    """One change to the table that the user can turn on or off. `flipped` is the spec after toggling it."""

    key: str
    label: str
    on: bool
    flipped: Spec


def changes_in(study: Study) -> list[Change]:
    """Return the study's warnings that record a change to the table."""
    return [notice for notice in study.warnings if isinstance(notice, Change)]


def switches(study: Study | None, spec: Spec) -> list[Switch]:
    """Return a switch for each change made to the table, and for each rule that the user has turned off.

    They are sorted by key, so toggling one does not reorder them. `study` is None if the table was refused.
    """
    made = (_switch_for(change, spec) for change in (changes_in(study) if study else ()))
    return sorted(
        {
            switch.key: switch for switch in (*_exclusion_switches(spec), *made, *_undone_switches(spec))
        }.values()
    )


def _switch_for(change: Change, spec: Spec) -> Switch:
    """Return the switch that turns off a change made by a rule of tidying, or by reading numbers."""
    key = change.rule if change.column is None else f"{change.rule}={change.column}"
    if change.rule in RULES:
        return Switch(key, stated(change), True, replace(spec, undo=(*spec.undo, key)))
    kept = {
        name: {c: v for c, v in getattr(spec, name).items() if c != change.column}
        for name in _NUMERIC_OPTIONS
    }
    numeric = tuple(name for name in spec.numeric if name != change.column)
    return Switch(key, stated(change), True, replace(spec, numeric=numeric, **kept))  # type: ignore[arg-type]


def _exclusion_switches(spec: Spec) -> Iterator[Switch]:
    """Yield a switch for each option by which the user left rows out.

    They come from the spec alone, so that they are listed even when one of them gets the table refused.
    """
    for word in spec.exclude:
        rest = tuple(other for other in spec.exclude if other != word)
        yield Switch(f"exclude={word}", f"Leave out {quoted(word)}.", True, replace(spec, exclude=rest))
    if spec.drop_hidden:
        yield Switch("drop_hidden", "Leave out the hidden rows.", True, replace(spec, drop_hidden=False))
    if column := spec.first_per or spec.last_per:
        key = "first_per" if spec.first_per else "last_per"
        all_rows = replace(spec, first_per=None, last_per=None)
        yield Switch(key, f"Keep one row for each {quoted(column)}.", True, all_rows)


def _undone_switches(spec: Spec) -> Iterator[Switch]:
    """Yield a switch, in the off position, for each tidying rule that the user has turned off."""
    for word in spec.undo:
        rule, _, column = word.partition("=")
        label = f"{RULES.get(rule, rule)}{f' in {quoted(column)}' if column else ''}."
        yield Switch(
            word, label, False, replace(spec, undo=tuple(other for other in spec.undo if other != word))
        )


def marks(study: Study) -> dict[int, str]:
    """Return, by row number, a few words on how each changed row was changed, such as "left out"."""
    found: dict[int, str] = {}
    for change in changes_in(study):
        words = f"{change.column} changed" if change.column else "left out"
        if change.rule != "weight":  # a weight applies to every row, so marking them would say nothing
            for row in change.rows.tolist():
                found[row] = f"{found[row]}; {words}" if row in found else words
    return found


class Remedy(NamedTuple):
    """The label of a button, and the spec that pressing it applies."""

    label: str
    spec: Spec


def is_doubt(notice: Notice) -> bool:
    """Return whether a warning suggests that the wrong subjects or values were analysed."""
    return notice.code in _DOUBTS


def remedies(notice: Notice, spec: Spec) -> list[Remedy]:
    """Return the ways to follow a notice's advice by changing the spec.

    The list is empty if there are none.
    """
    facts, column = notice.facts, notice.facts.get("column", "")

    def excluding(*levels: str) -> list[Remedy]:
        exclude = (*spec.exclude, *(f"{column}={level}" for level in levels))
        return [Remedy(f"Leave out {listed(list(map(quoted, levels)), 3)}", replace(spec, exclude=exclude))]

    match None if notice.words else notice.code:  # a notice from a saved file has no facts to act on
        case "subtotal_suspected":
            return excluding(facts["level"])
        case "far_value":
            return excluding(*facts["values"])
        case "total_kept":
            return excluding(facts["value"])
        case "blocks_alike":
            return excluding(*facts["first"]) + excluding(*facts["rest"])
        case "tables_stacked":
            levels = facts["levels"]
            return [
                excluding(*(other for other in levels if other != level))[0]._replace(
                    label=f"Keep only {quoted(level)}"
                )
                for level in levels[:4]
            ]
        case "subjects_dropped" if facts.get("imputable"):
            return [Remedy("Impute the missing values", replace(spec, impute=True))]
        case "hidden_rows_used":
            return [Remedy("Leave out the hidden rows", replace(spec, drop_hidden=True))]
        case "frequency_unused":
            return [Remedy(f"Use {quoted(column)} as the frequency", replace(spec, weight=column))]
        case "survey_weights":
            return [Remedy("Count each row once", replace(spec, weight=None, undo=(*spec.undo, "weight")))]
        case "subjects_repeated":
            return [
                Remedy("Keep each subject's first row", replace(spec, first_per=column, last_per=None)),
                Remedy("Keep the last row", replace(spec, first_per=None, last_per=column)),
            ]
        case "suspect_code" | "missing_too_late":
            missing = (*spec.missing, *(f"{column}={value}" for value in facts["values"]))
            return [Remedy(f"Treat {listed(facts['values'], 3)} as missing", replace(spec, missing=missing))]
        case "matching_ignored":
            adjust, factors = (
                tuple(dict.fromkeys((*names, column))) for names in (spec.adjust, spec.categorical)
            )
            return [Remedy("Allow for the matching", replace(spec, adjust=adjust, categorical=factors))]
        case "nominal_as_number":
            return [Remedy("Read it as categories", replace(spec, categorical=(*spec.categorical, column)))]
        case "numbers_with_unit" | "trend_possible":
            return [Remedy(f"Read {quoted(column)} as numbers", _as_numbers(spec, column))]
        case "poor_reference":
            reference = {**spec.reference, column: facts["better"]}
            return [Remedy(f"Compare with {quoted(facts['better'])}", replace(spec, reference=reference))]
    return []


def refusal_remedies(error: InputError, spec: Spec) -> list[Remedy]:
    """Return the way to follow a refusal that advises doing without one kind of tidying, if it does."""
    labels = {"totals": "Keep the row as data", "blanks": "Leave the blanks as missing"}
    return [
        Remedy(label, replace(spec, undo=(*spec.undo, rule)))
        for rule, label in labels.items()
        if f"(--undo {rule})" in str(error) and rule not in spec.undo
    ]


def _as_numbers(spec: Spec, column: str) -> Spec:
    """Return the spec with this column read as numeric, and its settings as a factor removed."""
    return replace(
        spec,
        numeric=(*spec.numeric, column),
        categorical=tuple(name for name in spec.categorical if name != column),
        reference={name: level for name, level in spec.reference.items() if name != column},
    )


def explained(error: InputError) -> str:
    """Return an error's message, followed by any warnings from reading the file that may explain it."""
    return " ".join([str(error), *map(worded, error.causes if isinstance(error, Refusal) else ())])
