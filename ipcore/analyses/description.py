"""Table 1: the characteristics of the subjects, overall and by group."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from ipcore.analyses import balance
from ipcore.analyses.question import Setup
from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.flow import Flow
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run, finish
from ipcore.design.build import analysed, column_name, prepare_dataset, select_subjects, terms_of
from ipcore.design.counts import read_counts
from ipcore.design.covariates import is_numeric
from ipcore.design.dataset import Dataset
from ipcore.design.guess import guess_spec
from ipcore.design.names import find_term
from ipcore.design.request import unmatched_missing
from ipcore.design.spec import Spec
from ipcore.design.subjects import Subjects
from ipcore.design.summaries import Summary
from ipcore.design.variables import Variable, read_variable, why_unsuited
from ipcore.table.phrases import quoted
from ipcore.tidy.column import row_facts

MOST_GROUPS = 12
_FEW_CELLS = 12  # the most rows of a table of counts in which no label is repeated
SKEWED = 1.0  # the absolute skewness above which a measurement gets its median and quartiles


@dataclass(frozen=True)
class Contents:
    """What the user asks the table to show."""

    by: str | None = None  # None for the exposure, and "" for no groups
    columns: tuple[str, ...] = ()  # all that suit, if none is named
    mean: tuple[str, ...] = ()
    median: tuple[str, ...] = ()
    p_values: bool = False


@dataclass(frozen=True)
class Groups:
    """The groups that head the table's columns."""

    column: str = ""
    label: str = ""
    levels: tuple[str, ...] = ()
    level_labels: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Characteristic:
    """One described column."""

    name: str
    label: str
    levels: tuple[str, ...]  # none for a measurement
    level_labels: tuple[str, ...]
    shown_as: str  # "mean", "median" or "counts"
    overall: Summary
    groups: tuple[Summary, ...]
    ungrouped: Summary | None  # the subjects who have no group, if there are any
    difference: float  # standardised
    test: balance.Test | None


@dataclass(frozen=True, eq=False)
class Description:
    """Table 1. It keeps its table so that it can be made again, but a saved file gets only the summaries."""

    setup: Setup
    contents: Contents
    subjects: int
    analysed: bool  # whether they are only the subjects of a model
    weighted: bool  # whether a row may stand for several subjects
    groups: Groups
    characteristics: tuple[Characteristic, ...]
    left_out: dict[str, str]  # why each of the other columns does not suit
    flow: Flow
    notices: tuple[Notice, ...]

    @property
    def ungrouped(self) -> int:
        """The number of subjects who have no value in the column that forms the groups."""
        return self.subjects - sum(self.groups.sizes) if self.groups.levels else 0

    def for_analysis(self, spec: Spec) -> "Description":
        """Return the same description of the subjects that `spec` analyses, or itself if that does not fit.

        Its own derived columns, missing codes, cuts and labels are kept, as far as they leave those subjects
        as they are.
        """
        own, table = self.setup.spec, self.setup.table
        if spec == own:
            return self
        read = replace(
            spec,
            derive=tuple(dict.fromkeys((*spec.derive, *own.derive))),
            recode=tuple(dict.fromkeys((*spec.recode, *own.recode))),
            missing=tuple(dict.fromkeys((*spec.missing, *own.missing))),
            label={**own.label, **spec.label},
        )
        coded = replace(
            read,
            categorical=tuple(dict.fromkeys((*spec.categorical, *own.categorical))),
            numeric=tuple(dict.fromkeys((*spec.numeric, *own.numeric))),
            cut={**spec.cut, **own.cut},
            bands={**spec.bands, **own.bands},
        )
        contents = replace(self.contents, by=self.groups.column or self.contents.by)
        for each in (coded, read, spec):
            with contextlib.suppress(InputError):
                wanted, found = (subjects_of(Setup(table, s, self.setup.settings)) for s in (spec, each))
                if np.array_equal(wanted.kept, found.kept):
                    return finish(run_description(replace(self.setup, spec=each), contents))
        return self


def subjects_of(setup: Setup) -> Subjects:
    """Return the subjects of the model if there is an outcome, and otherwise all whom the steps keep."""
    table, spec = setup.table, setup.spec
    if any(given is not None for given in (spec.outcome, spec.event, spec.events, spec.non_events)):
        return analysed(prepare_dataset(table, spec, terms_of(table, spec).columns))
    subjects = select_subjects(table, spec)
    for name in subjects.tidied.request.counts:
        read_counts(subjects.tidied.columns[name])
    if not subjects.weights[subjects.kept].any():
        raise InputError("There are no subjects to describe. Check the counts, and who is kept (--where).")
    return subjects


def exposure_of(subjects: Subjects) -> str:
    """Return the tested column if there is only one, and otherwise ""."""
    tested = {name for term in subjects.spec.test for name in find_term(term, subjects.names)}
    return tested.pop() if len(tested) == 1 else ""


def candidates(subjects: Subjects) -> dict[str, str]:
    """Return each column that is neither the outcome nor a count, with why it does not suit, or ""."""
    request = subjects.tidied.request
    names = [name for name in subjects.names if name not in (request.outcome, *request.counts)]
    # Beside events and totals, a column that names no stratum usually holds more counts, or rates.
    strata = {*subjects.tidied.columns, *request.steps.made, *request.kinds}
    return {
        name: "a figure for the whole row"
        if subjects.spec.events and name not in strata
        else why_unsuited(subjects, name)
        for name in names
    }


@dataclass(frozen=True)
class Offer:
    """The columns among which the user can choose on the page."""

    columns: tuple[str, ...] = ()
    groupings: tuple[str, ...] = ()  # those with few enough levels to form the groups
    numbers: tuple[str, ...] = ()  # those that have a mean
    exposure: str = ""  # if it can form the groups
    in_model: tuple[str, ...] = ()


def offer_for(setup: Setup) -> Offer:
    """Return what can be described among these subjects, and how they can be grouped."""
    subjects = subjects_of(setup)
    spec = subjects.spec
    names = [name for name in subjects.names if name not in subjects.tidied.request.counts]
    groupings, numbers = [spec.events] if spec.events else [], []
    for name in names:
        column, kind, _ = subjects.read(name)
        few = 0 < len(column.numbers) <= MOST_GROUPS and not is_numeric(column, kind)
        groupings += [name] * (few or name in spec.grouped)
        numbers += [name] * (len(column.numbers) > 2 and not column.texts)
    model = (name for term in (*spec.test, *spec.adjust) for name in find_term(term, subjects.names))
    exposure = exposure_of(subjects)
    return Offer(
        tuple(names),
        tuple(groupings),
        tuple(numbers),
        exposure * (exposure in groupings),
        tuple(dict.fromkeys(model)),
    )


def run_description(setup: Setup, contents: Contents) -> Run[Description]:
    """Summarise one column after another. Stopping keeps those that are done."""
    yield Progress(0.0, "Selecting the subjects")
    subjects = subjects_of(setup)
    weights = subjects.weights[subjects.kept]
    groups, in_groups, notices = _grouping(subjects, contents.by, weights)
    names, shown_as, left_out = _chosen(subjects, contents, groups.column)
    labels, shared = subjects.labels.of_columns(names)
    found: list[Characteristic] = []
    for at, name in enumerate(names):
        if (yield Progress(at / len(names), "Describing the columns", can_stop=bool(found))) and found:
            notices.append(Notice("description_stopped", {"columns": names[at:]}))
            break
        variable = read_variable(subjects, name, as_number=name in shown_as)
        notices += variable.notices
        own = _characteristic(name, variable, weights, in_groups, shown_as.get(name), contents.p_values)
        found.append(replace(own, label=labels.get(name, name)))
    used = [*filter(None, [groups.column]), *(each.name for each in found)]
    methods = (*subjects.flow().methods, *subjects.methods(used))
    flow = subjects.flow(
        groups.column if groups.column not in subjects.tidied.request.counts and groups.levels else None
    )
    return Description(
        setup,
        contents,
        int(weights.sum()),
        isinstance(subjects, Dataset),
        bool(subjects.tidied.request.counts),
        groups,
        tuple(found),
        left_out,
        replace(flow, methods=tuple(dict.fromkeys(methods))),
        tuple(map(subjects.labels.on_notice, (*_reading_notices(subjects, used), *notices, *shared))),
    )


def _reading_notices(subjects: Subjects, used: list[str]) -> list[Notice]:
    """Return what was changed or doubted in reading the table and selecting its rows."""
    request, table = subjects.tidied.request, subjects.table
    read = table.notices_for(request.steps.needed((*request.involved, *used)))
    notices = [notice for notice in read if notice.code != "merged_cells"]
    if isinstance(subjects, Dataset):
        return [*notices, *(notice for notice in subjects.log if notice.code != "subjects_dropped")]
    notices += [*subjects.tidied.notices, *unmatched_missing(subjects.spec, subjects.names)]
    for column in (subjects.tidied.columns[name] for name in request.counts):
        if column.missing.any():
            notices.append(Notice("count_missing", row_facts(column.rows[column.missing])))
    rows = table.frame.index.to_numpy()[subjects.kept]
    if not request.used and len(hidden := rows[np.isin(rows, table.declared.hidden_rows)]):
        notices.append(Notice("hidden_rows_used", row_facts(hidden)))
    return notices if request.counts else notices + _unused_counts(subjects)


def _unused_counts(subjects: Subjects) -> list[Notice]:
    """Warn if the rows, which are taken for subjects, look like the cells of a table of counts."""
    frame = subjects.table.frame
    labels = frame.loc[:, frame.nunique().between(2, len(frame) / 2)]
    if len(frame) > _FEW_CELLS if labels.empty else labels.duplicated().any():
        return []
    guess = guess_spec(subjects.table)
    counts = {name: getattr(guess, name) for name in ("events", "total", "non_events", "weight")}
    options = {f"--{name.replace('_', '-')}": column for name, column in counts.items() if column}
    return [Notice("rows_may_be_counts", {"options": options})] if options else []


def _grouping(
    subjects: Subjects, by: str | None, weights: Floats
) -> tuple[Groups, list[Floats], list[Notice]]:
    """Return the groups, the subjects that each has in each row, and any warnings."""
    if not (name := exposure_of(subjects) if by is None else by and column_name(subjects, by)):
        return Groups(), [], []
    label = subjects.label(name)
    if isinstance(subjects, Dataset) and name == subjects.spec.events:
        in_groups = [weights - subjects.events, subjects.events.astype(float)]
        sizes = tuple(int(own.sum()) for own in in_groups)
        return Groups(name, label, ("no", "yes"), ("no", "yes"), sizes), in_groups, []
    _check_not_counts(subjects, name)
    if not len(subjects.read(name)[0].numbers):
        raise InputError(f"{quoted(name)} has no value for any of these subjects. Choose another (--by).")
    variable = read_variable(subjects, name)
    if not 0 < len(variable.levels) <= MOST_GROUPS:
        if by is None:
            return Groups(), [], [Notice("exposure_ungrouped", {"column": name})]
        raise InputError(
            f"{quoted(name)} is a measurement or has more than {MOST_GROUPS} values, so it cannot form the "
            "groups (--by). Cut it into groups (--cut), merge levels (--recode), or choose another column."
        )
    summary, notices = variable.summary(weights), list(variable.notices)
    if summary.missing:
        notices.append(Notice("no_group", {"column": name, "subjects": summary.missing}))
    in_groups = [weights * (variable.values == at) for at in range(len(variable.levels))]
    return Groups(name, label, variable.levels, variable.level_labels, summary.counts), in_groups, notices


def _check_not_counts(subjects: Subjects, name: str) -> None:
    if name in subjects.tidied.request.counts:
        raise InputError(
            f"{quoted(name)} counts the subjects, and does not describe them. Choose another column."
        )


def _chosen(
    subjects: Subjects, contents: Contents, by: str
) -> tuple[list[str], dict[str, str], dict[str, str]]:
    """Return the columns to describe, the summary that the user chose for some, and those left out."""
    named, mean, median = (
        [column_name(subjects, name) for name in names]
        for names in (contents.columns, contents.mean, contents.median)
    )
    for name in set(mean) & set(median):
        raise InputError(f"{quoted(name)} is given both a mean (--mean) and a median (--median). Choose one.")
    shown_as = dict.fromkeys(mean, "mean") | dict.fromkeys(median, "median")
    reasons = {} if named else {name: why for name, why in candidates(subjects).items() if name != by}
    suited = [name for name, why in reasons.items() if not why]
    names = [name for name in dict.fromkeys([*named, *suited, *shown_as]) if name != by or name in shown_as]
    for name in names:
        _check_not_counts(subjects, name)
    if not (names or by):
        raise InputError("No column suits a table of characteristics. Name those to describe (--columns).")
    return names, shown_as, {name: why for name, why in reasons.items() if name not in names}


def _characteristic(
    name: str,
    variable: Variable,
    weights: Floats,
    in_groups: list[Floats],
    shown_as: str | None,
    tested: bool,
) -> Characteristic:
    overall, groups = variable.summary(weights), tuple(map(variable.summary, in_groups))
    rest = weights - sum(in_groups)
    shown_as = shown_as or (
        "counts" if variable.levels else "median" if abs(overall.skewness) > SKEWED else "mean"
    )
    test = None
    if tested and groups and overall.known:
        if shown_as == "median":
            test = balance.compare_ranks(variable.values.astype(float), in_groups)
        else:
            test = (balance.compare_counts if variable.levels else balance.compare_means)(groups)
    return Characteristic(
        name,
        name,
        variable.levels,
        variable.level_labels,
        shown_as,
        overall,
        groups,
        variable.summary(rest) if groups and rest.any() else None,
        balance.standardised_difference(groups),
        test,
    )
