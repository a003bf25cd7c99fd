"""Doubts about which subjects are analysed, and the changes to the spec that settle them.

The changes made to a table, each with the spec that does without it.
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
from ipcore.tidy.request import RULES
from ipcore.views.notices import stated, worded


class Switch(NamedTuple):
    key: str
    label: str
    on: bool
    flipped: Spec


def changes_in(study: Study) -> list[Change]:
    return [notice for notice in study.warnings if isinstance(notice, Change)]


def switches(study: Study | None, spec: Spec) -> list[Switch]:
    """Those that were made, and those that she has turned off. Their order does not depend on which."""
    made = (_made(change, spec) for change in (changes_in(study) if study else ()))
    return sorted({switch.key: switch for switch in (*_asked(spec), *made, *_undone(spec))}.values())


def _made(change: Change, spec: Spec) -> Switch:
    key = change.rule if change.column is None else f"{change.rule}={change.column}"
    if change.rule in RULES:
        return Switch(key, stated(change), True, replace(spec, undo=(*spec.undo, key)))
    if change.rule == "numeric":
        kept = {
            name: {c: v for c, v in getattr(spec, name).items() if c != change.column} for name in _OF_NUMBERS
        }
        numeric = tuple(name for name in spec.numeric if name != change.column)
        return Switch(key, stated(change), True, replace(spec, numeric=numeric, **kept))  # type: ignore[arg-type]
    if change.rule == "exclude":
        key = f"exclude={change.facts['column']}={change.facts['value']}"
    asked = next((switch for switch in _asked(spec) if switch.key == key), None)
    return Switch(key, stated(change), True, asked.flipped if asked else replace(spec, exclude=()))


_OF_NUMBERS = ("cut", "bands", "per")


def _asked(spec: Spec) -> Iterator[Switch]:
    """They are listed even if the table is refused, since one of them may be the cause."""
    for word in spec.exclude:
        rest = tuple(other for other in spec.exclude if other != word)
        yield Switch(f"exclude={word}", f"Leave out {quoted(word)}.", True, replace(spec, exclude=rest))
    if spec.drop_hidden:
        yield Switch("drop_hidden", "Leave out the hidden rows.", True, replace(spec, drop_hidden=False))
    if column := spec.first_per or spec.last_per:
        key, all_rows = (
            "first_per" if spec.first_per else "last_per",
            replace(spec, first_per=None, last_per=None),
        )
        yield Switch(key, f"Keep one row for each {quoted(column)}.", True, all_rows)


def _undone(spec: Spec) -> Iterator[Switch]:
    for word in spec.undo:
        rule, _, column = word.partition("=")
        label = f"{RULES.get(rule, rule)}{f' in {quoted(column)}' if column else ''}."
        yield Switch(
            word, label, False, replace(spec, undo=tuple(other for other in spec.undo if other != word))
        )


def marks(study: Study) -> dict[int, str]:
    """For each row of the file that was changed, a few words on how."""
    found: dict[int, str] = {}
    for change in changes_in(study):
        words = f"{change.column} changed" if change.column else "left out"
        if change.rule != "weight":  # which is of every row
            for row in change.rows.tolist():
                found[row] = f"{found[row]}; {words}" if row in found else words
    return found


# These stand above a result, since it may be about the wrong subjects.
_DOUBTS = frozenset(
    (
        "blocks_alike",
        "far_value",
        "frequency_unused",
        "hidden_rows_used",
        "matched_sets",
        "matching_ignored",
        "merged_counts",
        "missing_code_in_counts",
        "missing_unmatched",
        "rows_copied",
        "subject_written_once",
        "subjects_repeated",
        "subtotal_suspected",
        "survey_weights",
        "suspect_code",
        "tables_stacked",
        "total_kept",
        "weight_not_counts",
    )
)


class Remedy(NamedTuple):
    label: str
    spec: Spec


def is_doubt(notice: Notice | str) -> bool:
    return isinstance(notice, Notice) and notice.code in _DOUBTS


def remedies(notice: Notice, spec: Spec) -> list[Remedy]:
    """What the notice's advice comes to."""
    facts, column = notice.facts, notice.facts.get("column", "")

    def excluding(*levels: str) -> list[Remedy]:
        exclude = (*spec.exclude, *(f"{column}={level}" for level in levels))
        return [Remedy(f"Leave out {listed(list(map(quoted, levels)), 3)}", replace(spec, exclude=exclude))]

    match None if notice.words else notice.code:  # one from a saved file has its words in place of the facts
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
        case "suspect_code":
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


def _as_numbers(spec: Spec, column: str) -> Spec:
    return replace(
        spec,
        numeric=(*spec.numeric, column),
        categorical=tuple(name for name in spec.categorical if name != column),
        reference={name: level for name, level in spec.reference.items() if name != column},
    )


def explained(error: InputError) -> str:
    """A refusal, with what reading the file had found that may be its cause."""
    return " ".join([str(error), *map(worded, error.causes if isinstance(error, Refusal) else ())])
