"""Finds the options that a caller gave and that cannot affect the analysis.

They get a warning and no refusal, since a script may pass one set of options to several analyses. The app
does not look for them, because it carries settings over from one model or page to the next.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ipcore.analyses.question import Question
from ipcore.analyses.test import HypothesisTest
from ipcore.choices.estimators import ESTIMATORS
from ipcore.choices.options import non_defaults
from ipcore.commands import COMMANDS
from ipcore.core.notices import Notice
from ipcore.design.dataset import Dataset
from ipcore.design.names import find_column, names_column
from ipcore.design.request import in_column
from ipcore.tidy.column import Column
from ipcore.tidy.missing import find_values

# The options that say how a covariate enters the model.
_CODINGS = ("categorical", "numeric", "cut", "bands", "spline", "per", "reference")


class Unused(NamedTuple):
    """The facts of one warning. `views.notices.options` has the words for each `reason`."""

    option: str
    reason: str
    about: str = ""  # the column or value for which the option was given, if it takes several

    @property
    def notice(self) -> Notice:
        return Notice("option_unused", self._asdict())


def unused_options(
    command: str, question: Question, data: Dataset, columns: Sequence[str] = ()
) -> list[Notice]:
    """Return a warning for each option of the question that this command cannot use on these data.

    `columns` are those that form the subgroups or order the looks, as the user wrote them.
    """
    names = data.names
    more = {find_column(column, names) for column in columns if names_column(column, names)}
    covariates = {*data.covariates, *(more if command == "subgroups" else ())}
    request = data.tidied.request
    helping = [find_column(name, names) for name in data.spec.auxiliary if names_column(name, names)]
    used = [*request.used, *more, *helping, *request.steps.selecting, *(request.one_row_per or ())[:1]]
    read = set(request.steps.needed(used))
    involved = request.steps.needed([*read, *request.involved])
    found = [
        *_of_settings(command, question),
        *_of_file(question, data),
        *_of_codings(question, data, covariates, read),
        *_of_other_columns(data, read, more - covariates),
        *_of_missing(data, read),
        *(
            Unused("derive", "not_read", step.name)
            for step in request.steps.derive
            if step.name not in involved
        ),
        *(
            Unused("recode", "not_read", step.column)
            for step in request.steps.recode
            if step.column not in involved
        ),
    ]
    return [each.notice for each in dict.fromkeys(found)]


def with_unused_length(test: HypothesisTest) -> HypothesisTest:
    """Return the test with a warning if it has a chain length and the method chosen for it needed no chain.

    With the method `auto`, that is known only after the run.
    """
    question, notice = test.question, Unused("length", "no_simulation").notice
    if not test.settings.length or ESTIMATORS[test.evidence.method].simulates or notice in question.unused:
        return test
    return replace(test, question=replace(question, unused=(*question.unused, notice)))


def _of_settings(command: str, question: Question) -> Iterator[Unused]:
    """Yield the settings that the command does not declare, or that its estimator does not read."""
    estimator = ESTIMATORS[question.settings.method]
    if question.spec.auxiliary and not question.spec.impute:
        yield Unused("auxiliary", "no_imputation")
    if question.spec.trend and command != "test":
        yield Unused("trend", "other_analysis")
    for name in non_defaults(question.settings):
        if name not in COMMANDS[command].options:
            # The test of interaction among subgroups is a whole test, whose keys have the thresholds.
            if command != "subgroups":
                yield Unused(name, "other_analysis")
        elif name in ("length", "precision") and not estimator.simulates:
            yield Unused(name, "no_simulation")
        elif name == "training" and not estimator.integral_priors:
            yield Unused(name, "no_priors")


def _of_file(question: Question, data: Dataset) -> Iterator[Unused]:
    """Yield the options for reading a file that this source has no use for."""
    if question.source is None:
        given = {"sheet": question.sheet, "encoding": data.spec.encoding}
        yield from (Unused(name, "no_file") for name, value in given.items() if value is not None)
    elif data.spec.encoding and question.source.lower().endswith((".xlsx", ".ods")) and data.table.sheet:
        yield Unused("encoding", "own_encoding")
    if data.spec.drop_hidden and not len(data.table.declared.hidden_rows):
        yield Unused("drop_hidden", "none_hidden")


def _of_codings(
    question: Question, data: Dataset, covariates: set[str], others: set[str]
) -> Iterator[Unused]:
    """Yield the codings that name no covariate, or that another coding of the same column overrules."""
    spec, names = data.spec, data.names
    for option in _CODINGS:
        for name in getattr(spec, option):
            if name in covariates:
                if name in spec.grouped and option in ("categorical", "numeric"):
                    yield Unused(option, "grouped", name)
            elif name in data.tidied.request.used:
                yield Unused(option, "outcome", name)
            elif not (name in others and option == "numeric"):  # a step or the order of the looks reads it
                yield Unused(option, "no_covariate", name)
    # Two spellings of a name, such as "Age" and "age", match one column, and the later one is kept.
    for option in ("cut", "bands", "spline", "per", "reference"):
        for written, value in getattr(question.spec, option).items():
            if names_column(written, names):
                name = find_column(written, names)
                if getattr(spec, option).get(name, value) != value:
                    yield Unused(option, "given_again", written)


def _of_other_columns(data: Dataset, read: set[str], order: set[str]) -> Iterator[Unused]:
    """Yield the labels and the undone rules of tidying whose columns play no part."""
    request, spec, table = data.tidied.request, data.spec, data.table
    involved = {*read, *(name for name, _ in request.exclude)}
    labels = data.labels
    own = [name for name, label in labels.columns.items() if label != table.declared.labels.get(name)]
    for name in (*own, *labels.levels):
        if name not in involved:
            yield Unused("label", "not_read", name)
        elif name in order and name not in request.used and name in labels.levels:
            yield Unused("label", "order", name)
        elif name in request.counts and (name != spec.events or name in labels.levels):
            yield Unused("label", "counts", name)
    # Tidying also reads the columns of labels beside the model's, to find the rows of totals.
    tidied = {*involved, *data.tidied.columns, table.declared.weight}
    for name in sorted(name for _, name in request.undo if name and name not in tidied):
        yield Unused("undo", "not_read", name)


def _of_missing(data: Dataset, read: set[str]) -> Iterator[Unused]:
    """Yield the missing-value codes that are for a column not in use, or that no cell holds.

    The codes for all columns are often a survey's whole list, so it is enough that one of them occurs.
    """
    frame, codes = data.table.frame, []
    own = [name for name in read if name in frame]
    for word in data.spec.missing:
        if pair := in_column(word, data.names):
            if pair[0] not in read:
                yield Unused("missing", "not_read", pair[0])
            elif pair[0] in own and not find_values(Column.of(frame, pair[0]), pair[1]):
                yield Unused("missing", "no_such_value", word)
        elif Notice("missing_unmatched", {"value": word}) not in data.log:
            codes.append(word)
    columns = (Column.of(frame, name) for name in own)
    if codes and not any(find_values(column, code) for column in columns for code in codes):
        yield Unused("missing", "no_such_value", ", ".join(codes))
