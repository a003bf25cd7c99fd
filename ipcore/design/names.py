"""The names in the user's settings, matched to the table's columns: counts, terms and labels."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ipcore.choices.values import cut_points, knots
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.design.spec import Spec
from ipcore.design.study import Term, term_name
from ipcore.table import Table
from ipcore.table.phrases import listed, quoted, quoted_list, suggestion
from ipcore.table.table import NAME_JOINT
from ipcore.tidy.steps import in_step, split_derivation
from ipcore.tidy.words import YES, key_of

_COUNT_FIELDS = ("events", "total", "non_events", "outcome", "weight")
_MAX_INTERACTION = 5  # with its lower terms, one of six covariates passes the limit on coefficients
_ABOUT_LABELS = ("label_unused", "label_shared")  # these warnings need the names that were labelled
Finder = Callable[[str], int | None]  # from a level as the user writes it to its position


class NoSuchColumn(InputError):
    """A name that matches no column."""


@dataclass(frozen=True)
class Terms:
    """The terms of one test. H0 has the adjusted terms, and H1 has the tested ones as well."""

    test: tuple[Term, ...]
    adjust: tuple[Term, ...]
    notices: tuple[Notice, ...] = ()  # about terms that were added because an interaction needs them

    @property
    def columns(self) -> list[str]:
        """The columns that the terms use, each once, with those of the tested terms first."""
        return list(dict.fromkeys(name for term in (*self.test, *self.adjust) for name in term))


def column_names(table: Table, spec: Spec) -> list[str]:
    """Return the names of the table's columns, followed by those that the spec derives."""
    names = list(table.frame.columns)
    for text in spec.derive:
        with in_step("derive", text):
            names.append(split_derivation(text)[0])
    return list(dict.fromkeys(names))


def count_columns(spec: Spec) -> list[str]:
    """Return the columns that hold counts: the events with their total or non-events, or the weight."""
    return [name for name in (spec.events, spec.total, spec.non_events, spec.weight) if name is not None]


def _matches(wanted: str, columns: Sequence[str]) -> list[str]:
    """Return the columns that a name may mean.

    An exact match comes first, then one that ignores case and spacing, then one line of a header of several
    rows.
    """
    if wanted in columns:
        return [wanted]
    key = _loose(wanted)
    whole = [name for name in columns if key in (_loose(name), _loose(name.replace(NAME_JOINT, "")))]
    return whole or [name for name in columns if key in map(_loose, name.split(NAME_JOINT))]


def _loose(name: str) -> str:
    return key_of(name).replace("_", "")


def find_column(wanted: str, columns: Sequence[str]) -> str:
    """Return the table's spelling of a column's name. Refuse a name that matches none, or several."""
    found = _matches(wanted, columns)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"More than one column is called {quoted(wanted)}. Choose one of {quoted_list(found)}, "
            "or rename them in the file."
        )
    raise NoSuchColumn(
        f"There is no column {quoted(wanted)}.{suggestion(wanted, columns)} "
        f"The columns are {quoted_list(columns, 30)}."
    )


def find_term(wanted: str, columns: Sequence[str]) -> Term:
    """Return the columns of a term. A colon joins those of an interaction, unless it is part of a name."""
    pieces = wanted.split(":")
    names = []
    while pieces:
        ends = range(len(pieces), 0, -1)
        end = next((end for end in ends if _matches(":".join(pieces[:end]), columns)), 1)
        names.append(find_column(":".join(pieces[:end]), columns))
        pieces = pieces[end:]
    if len(set(names)) < len(names):
        raise InputError(f"The interaction {quoted(wanted)} names a column twice. Join different columns.")
    if len(names) > _MAX_INTERACTION:
        raise InputError(f"{quoted(wanted)} joins too many columns. Join at most {_MAX_INTERACTION}.")
    return tuple(names)


def names_column(wanted: str, columns: Sequence[str]) -> bool:
    """Whether `wanted` matches the name of at least one column."""
    return bool(_matches(wanted, columns))


def split_pair(name: str, value: str, is_name: Callable[[str], bool]) -> tuple[str, str]:
    """Split COL=VALUE anew at an equals sign that leaves a column's name on the left.

    Either side may itself hold an equals sign. The split that was given is kept if it fits, or if none does.
    """
    pieces = f"{name}={value}".split("=")
    splits = [
        (name, value),
        *(("=".join(pieces[:at]), "=".join(pieces[at:])) for at in range(1, len(pieces))),
    ]
    return next((split for split in splits if is_name(split[0])), splits[0])


def column_and_value(name: str, value: str, columns: Sequence[str]) -> tuple[str, str]:
    """Return the column, as the table spells it, and the value of a COL=VALUE pair."""
    name, value = split_pair(name, value, lambda name: names_column(name, columns))
    return find_column(name, columns), value


def matched(spec: Spec, columns: Sequence[str]) -> Spec:
    """Return the settings with column names spelt as in the table, and refuse settings that conflict.

    The tested and adjusted terms are left to `find_terms`.
    """
    counts = {
        f: find_column(getattr(spec, f), columns) for f in _COUNT_FIELDS if getattr(spec, f) is not None
    }
    if len(set(counts.values())) < len(counts):
        roles = listed([role.replace("_", "-") for role in counts])
        raise InputError(
            f"{quoted(next(iter(counts.values())))} is given as both {roles}. Choose two columns."
        )
    spec = replace(
        spec,
        **counts,  # type: ignore[arg-type]
        categorical=tuple(find_column(name, columns) for name in spec.categorical),
        numeric=tuple(find_column(name, columns) for name in spec.numeric),
        cut={find_column(name, columns): cut_points(name, points) for name, points in spec.cut.items()},
        bands={find_column(name, columns): cut_points(name, points) for name, points in spec.bands.items()},
        spline={find_column(name, columns): knots(name, given) for name, given in spec.spline.items()},
        per={find_column(name, columns): units for name, units in spec.per.items()},
        reference=dict(column_and_value(name, str(level), columns) for name, level in spec.reference.items()),
    )
    for name in set(spec.numeric) & set(spec.categorical):
        raise InputError(f"{quoted(name)} is set as both numeric and categorical. Choose one.")
    for name in spec.cut.keys() & spec.bands.keys():
        raise InputError(f"{quoted(name)} is put into groups twice (--cut and --bands). Choose one way.")
    for name in spec.per.keys() & {*spec.categorical, *spec.grouped}:
        raise InputError(
            f"{quoted(name)} is in groups, so its effect is not per unit. Leave out the units (--per)."
        )
    for name in spec.spline.keys() & {*spec.categorical, *spec.grouped}:
        raise InputError(f"{quoted(name)} is both in groups and a spline (--spline). Choose one way.")
    for name in spec.spline.keys() & spec.per.keys():
        raise InputError(
            f"{quoted(name)} is a spline, so it has no single effect per unit. Leave out the units (--per)."
        )
    return spec


def check_layout(spec: Spec) -> None:
    """Refuse settings that do not give the outcome in exactly one way."""
    of_counts = any(name is not None for name in (spec.events, spec.total, spec.non_events))
    of_subjects = any(name is not None for name in (spec.outcome, spec.event, spec.weight))
    if of_counts == of_subjects or (spec.events is None and spec.outcome is None):
        raise InputError(
            "Say where the outcome is, in one of two ways: the events with their total or non-events "
            "(--events with --total or --non-events), or one outcome for each row "
            "(--outcome, with --event and --weight if needed)."
        )
    if of_counts and (spec.total is None) == (spec.non_events is None):
        raise InputError("With the events, give either the total (--total) or the non-events (--non-events).")


def _distinct(terms: Iterable[Term]) -> dict[frozenset[str], Term]:
    """Return each term once, keyed by its set of columns, so that a:b and b:a are the same term."""
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    return found


def _lower_terms(term: Term) -> list[Term]:
    """Return the main effects and lower interactions that an interaction contains."""
    return [part for size in range(1, len(term)) for part in itertools.combinations(term, size)]


def find_terms(spec: Spec, columns: Sequence[str]) -> Terms:
    """Return the tested and adjusted terms. Lower terms that an interaction needs join the adjusted ones."""
    test, adjust = (
        _distinct(find_term(name, columns) for name in names) for names in (spec.test, spec.adjust)
    )
    counts = {getattr(spec, role) for role in _COUNT_FIELDS}
    for key, term in (test | adjust).items():
        if key in test and key in adjust:
            raise InputError(
                f"{quoted(term_name(term))} is both tested and adjusted for. Keep it in one place."
            )
        for name in key & counts:
            raise InputError(f"{quoted(name)} holds the outcome or the counts, so it cannot be a covariate.")
    for term in adjust.values():
        if tested := [term_name(part) for part in _lower_terms(term) if frozenset(part) in test]:
            raise InputError(
                f"{quoted(tested[0])} cannot be tested while its interaction {quoted(term_name(term))} is "
                "adjusted for: the null hypothesis would still give it an effect. Test both, or leave out "
                "the interaction."
            )
    lower = _distinct(part for term in (test | adjust).values() for part in _lower_terms(term))
    added = [term for key, term in lower.items() if key not in test and key not in adjust]
    notices = (Notice("main_effects_added", {"terms": list(map(term_name, added))}),) if added else ()
    adjusted = sorted([*adjust.values(), *added], key=len)
    return Terms(tuple(sorted(test.values(), key=len)), tuple(adjusted), notices)


@dataclass(frozen=True)
class Labels:
    """The user's own words for columns and levels. They change no number, and no name in the JSON."""

    columns: dict[str, str]
    levels: dict[str, dict[str, str]]  # by column, and then by the level as the user wrote it
    declared: Mapping[str, str] = field(default_factory=dict)  # the file's own labels for its columns

    @classmethod
    def of(cls, table: Table, spec: Spec) -> "Labels":
        """Return the labels that the file declares, overridden by the spec's for COL or COL:LEVEL."""
        names = column_names(table, spec)
        labels = cls(dict(table.declared.labels), {}, table.declared.labels)
        for pair in spec.label.items():
            key, label = split_pair(*pair, lambda key: _column_and_level(key, names) is not None)
            column, level = _column_and_level(key, names) or (key.partition(":")[0], None)
            if level is None:
                labels.columns[find_column(column, names)] = label.strip()
            else:
                labels.levels.setdefault(find_column(column, names), {})[level] = label.strip()
        return labels

    def of_columns(self, names: Sequence[str]) -> tuple[dict[str, str], list[Notice]]:
        """Return a different label for each of these columns, and a warning if some were given the same."""
        found, shared = _told_apart(names, self.columns)
        return found, [Notice("label_shared", {"label": label, "names": alike}) for label, alike in shared]

    def on_notice(self, notice: Notice, levels: Mapping[str, Mapping[str, str]] | None = None) -> Notice:
        """Return the notice with the labels that the user gave to the columns that it names.

        `levels` has the labels of levels, by column. A label that the file declares is not used, since the
        user may not know which column it stands for.
        """
        if notice.code in _ABOUT_LABELS:
            return notice
        given = {name: label for name, label in self.columns.items() if label != self.declared.get(name)}
        labels, facts = _told_apart(list(given), given)[0], notice.facts
        shown: dict[str, object] = {}
        if isinstance(column := facts.get("column"), str):
            shown["column"] = labels.get(column, column)
            if notice.code == "poor_reference":
                shown["level"] = (levels or {}).get(column, {}).get(facts["level"], facts["level"])
        if "by_column" in facts:
            counts = facts["by_column"]
            shown["by_column"] = dict(zip(_shown(list(counts), given), counts.values(), strict=True))
        if notice.code == "main_effects_added":
            shown["terms"] = [
                labels.get(term) or ":".join(_shown(term.split(":"), given)) for term in facts["terms"]
            ]
        return replace(notice, labelled={key: value for key, value in shown.items() if value != facts[key]})

    def of_levels(
        self, column: str, levels: Sequence[str], find: Finder
    ) -> tuple[dict[str, str], list[Notice]]:
        """Return the labels of a column's levels, and warnings of labels that are unused or shared."""
        found, absent = {}, []
        for wanted, label in self.levels.get(column, {}).items():
            if (at := find(wanted)) is None:
                absent.append(wanted)
            elif label:
                found[levels[at]] = label
        facts = {"column": column, "absent": absent, "levels": list(levels)}
        notices = [Notice("label_unused", facts)] if absent else []
        found, shared = _told_apart(levels, found)
        notices += [
            Notice("label_shared", {"label": label, "names": alike, "column": column})
            for label, alike in shared
        ]
        return found, notices

    def of_event(self, outcome: str, level: str, level_label: str | None) -> str:
        """Return the event in the user's words, with a labelled "Obese = yes" shortened to "Obese"."""
        label = self.columns.get(outcome)
        if label and level_label is None and key_of(level) in YES:
            return label
        return f"{label or outcome} = {level_label or level}"


def _told_apart(
    names: Sequence[str], labels: Mapping[str, str]
) -> tuple[dict[str, str], list[tuple[str, list[str]]]]:
    """Return the labels of those `names` that have one, and each shared label with the names that share it.

    A shared label gains the name in brackets. A name without a label counts as its own label.
    """
    shown = {name: labels.get(name) or name for name in names}
    shared: dict[str, list[str]] = {
        label: [] for label, count in Counter(shown.values()).items() if count > 1
    }
    found = {}
    for name, label in shown.items():
        if label in shared:
            shared[label].append(name)
        if labels.get(name):
            found[name] = f"{label} ({name})" if label in shared and label != name else label
    return found, list(shared.items())


def _shown(names: Sequence[str], labels: Mapping[str, str]) -> list[str]:
    """Return each name's label, or else the name, so that no two are alike."""
    found = _told_apart(names, labels)[0]
    return [found.get(name, name) for name in names]


def _column_and_level(key: str, names: Sequence[str]) -> tuple[str, str | None] | None:
    """Split COL or COL:LEVEL, either part of which may hold a colon. Return None if no column matches."""
    if names_column(key, names):
        return key, None
    pieces = key.split(":")
    splits = ((":".join(pieces[:at]), ":".join(pieces[at:])) for at in range(1, len(pieces)))
    return next((split for split in splits if names_column(split[0], names)), None)
