"""Says in words how one test differs from another, from their studies and their declared options."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ipcore.analyses.kept import COLLAPSED, KeptTests
from ipcore.analyses.settings import SIZE, Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.options import Option, options_of
from ipcore.choices.values import as_names
from ipcore.design.spec import COVARIATES, OUTCOME, Spec
from ipcore.design.study import Study
from ipcore.views import wording

# The studies show these better than the options do, or they change no figure in the table.
_PASSED_OVER = ("test", "adjust", "label", "trend", "seed")
# An option that is not listed here is called by its own name.
_NOUNS = {
    "where": "the restriction to",
    "exclude": "the exclusion of",
    "derive": "the definition",
    "recode": "the recoding",
    "missing": "the missing-value code",
    "categorical": "categories for",
    "numeric": "a linear term for",
    "cut": "cut points for",
    "bands": "bands for",
    "spline": "a spline for",
    "per": "the unit for",
    "reference": "the reference for",
    "undo": "no tidying of",
    "as_is": "the table left untidied",
    "drop_hidden": "hidden rows left out",
    "first_per": "first record of each",
    "last_per": "last record of each",
    "impute": "multiple imputation",
    "auxiliary": "imputation from",
    "length": "chain length",
}


def differences(record: KeptTests, name: str) -> list[str]:
    """Return a phrase for each way in which the test of this name differs from the main analysis."""
    main, test = record.main, record.tests[name]
    # The options that read a rebuilt table say nothing about those that read the original.
    rebuilt = [(each.question.source or "").endswith(COLLAPSED) for each in (main, test)]
    absent = {c.name for c in main.study.covariates} - {c.name for c in test.study.covariates}
    options = [] if rebuilt[0] != rebuilt[1] else list(_of_options(_spec(main, absent), _spec(test, absent)))
    found = [*_of_models(main.study, test.study), *options]
    if rebuilt[0] != rebuilt[1]:
        found.append(f"from {'the counts of a saved result' if rebuilt[1] else 'the whole table'}")
    elif _has_other_table(record, name, explained=bool(found)):
        found.append(_table_words(main, test))
    found += _of_options(_settings(main), _settings(test))
    if more := int(test.study.totals.sum() - main.study.totals.sum()):
        found.append(wording.count(abs(more), "more subject" if more > 0 else "fewer subject"))
    if not found and test.settings.seed != main.settings.seed:
        return ["another random seed"]
    return found


def _spec(test: HypothesisTest, absent: set[str]) -> Spec:
    """Return a test's spec without the codings of the `absent` covariates, which have left the model."""
    changes: dict[str, Any] = {}
    for name, option in options_of(Spec).items():
        value = getattr(test.spec, name)
        if option.section == COVARIATES and isinstance(value, Mapping):
            changes[name] = {column: own for column, own in value.items() if column not in absent}
        elif option.section == COVARIATES and isinstance(value, tuple):
            changes[name] = tuple(column for column in value if column not in absent)
    return replace(test.spec, **changes)


def _settings(test: HypothesisTest) -> Settings:
    return replace(test.settings, prior_probability=test.prior_probability)


def _of_models(main: Study, study: Study) -> Iterator[str]:
    if study.event != main.event:
        yield f"outcome: {study.event_label}"
    if set(study.test) != set(main.test):
        yield f"exposure: {wording.listing([study.term_label(term) for term in study.test])}"
    if added := [study.term_label(term) for term in study.adjust if term not in main.adjust]:
        yield f"{'also ' * bool(main.adjust)}adjusted for {wording.listing(added)}"
    if removed := [main.term_label(term) for term in main.adjust if term not in study.adjust]:
        yield f"not adjusted for {wording.listing(removed)}" if study.adjust else "unadjusted"


def _of_options(main: Spec | Settings, other: Spec | Settings) -> Iterator[str]:
    kind: Any = type(main)
    for name, option in options_of(kind).items():
        old, new = getattr(main, name), getattr(other, name)
        is_outcome = option.section == OUTCOME and name in ("outcome", "event", "events")
        if old != new and not (name in _PASSED_OVER or option.section == SIZE or is_outcome):
            yield from _change(option, old, new)


def _change(option: Option, old: Any, new: Any) -> Iterator[str]:
    """Yield the phrases for one option whose value was `old` and is `new`."""
    noun = _NOUNS.get(option.name) or option.noun or option.name.replace("_", " ")
    if isinstance(new, Mapping):
        for column, value in new.items():
            if old.get(column) != value:
                yield f"with {noun} {column}" + (f" ({_text(value)})" if value != () else "")
        yield from (f"without {noun} {column}" for column in old if column not in new)
    elif isinstance(new, tuple):
        added, removed = [x for x in new if x not in old], [x for x in old if x not in new]
        if added and removed:
            yield f"with {noun} {_text(added)} in place of {_text(removed)}"
        elif added or removed:
            yield f"{'with' if added else 'without'} {noun} {_text(added or removed)}"
        elif option.several == "repeat":  # such steps are taken in turn
            yield f"the steps {_text(new)} in this order"
    elif isinstance(new, bool) or isinstance(old, bool):  # a switch may take a number too
        yield f"{'with' if new else 'without'} {noun}" + (
            f" ({_text(new)})" if not isinstance(new, bool) else ""
        )
    else:
        yield f"{noun}: {_text(new)} instead of {_text(old)}"


def _text(value: Any) -> str:
    return "unspecified" if value is None else ", ".join(as_names(value))


def _has_other_table(record: KeptTests, name: str, explained: bool) -> bool:
    """Whether a test had another table than the main one. `explained` says that its options differ too."""
    main, test = record.main, record.tests[name]
    digests = [record.digests.get(each) for each in (next(iter(record.tests)), name)]
    if all(digests):
        return digests[0] != digests[1]
    if _origin(main) != _origin(test):
        return True
    return not explained and not np.array_equal(_cells(main.study), _cells(test.study))


def _origin(test: HypothesisTest) -> tuple[str, str | None]:
    return PurePath(test.question.source or "").name, test.question.sheet


def _cells(study: Study) -> np.ndarray:
    """Return the study's patterns and counts, in an order that does not depend on that of the covariates."""
    values = [covariate.values for covariate in sorted(study.covariates, key=lambda c: c.name)]
    return np.unique(np.column_stack([*values, study.events, study.totals]), axis=0)


def _table_words(main: HypothesisTest, test: HypothesisTest) -> str:
    if _origin(main) == _origin(test) or not test.question.source:
        return "other data in the table"
    return f"data from {', '.join(filter(None, _origin(test)))}"
