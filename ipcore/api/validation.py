"""The way in for every public function: a source and keywords become a study and its settings."""

import contextlib
import difflib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd

from ipcore.analyses.settings import Settings
from ipcore.design.build import build_study
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.errors import InputError
from ipcore.runs import Progress, Run
from ipcore.table import read_table

Source = str | os.PathLike[str] | pd.DataFrame
Watcher = Callable[[Progress], object]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Question:
    study: Study
    spec: Spec
    settings: Settings  # with a seed
    source: str | None  # the file as it was named; None for a data frame
    sheet: str | None


def prepare(source: Source, /, *, sheet: str | None = None, **keywords: Any) -> Question:
    """Check the keywords, which are the fields of `Spec` and `Settings`, then read the table."""
    spec_names, setting_names = ([field.name for field in fields(kind)] for kind in (Spec, Settings))
    for name in keywords.keys() - {*spec_names, *setting_names}:
        near = difflib.get_close_matches(name, spec_names + setting_names, n=1)
        raise TypeError(f"There is no argument {name!r}." + "".join(f" Did you mean {n!r}?" for n in near))
    given = {name: value for name, value in keywords.items() if value is not None}
    if "length" in given and "precision" in given:
        raise InputError("Both a chain length and a precision were given. Give one of them.")
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"The data are a {type(source).__name__}. Give a pandas DataFrame or a file's path.")
    settings = Settings(**{name: given[name] for name in setting_names if name in given})
    spec = Spec(**{name: _coerce(name, given[name]) for name in spec_names if name in given})
    sheet = None if sheet is None else str(sheet)
    file = None if isinstance(source, pd.DataFrame) else os.fspath(source)
    return Question(build_study(read_table(source, sheet=sheet), spec), spec, settings.seeded(), file, sheet)


def drive(run: Run[T], progress: Watcher | None = None) -> T:
    """Drive a run to its end. An exception, from `progress` or from Ctrl-C, cancels it."""
    with contextlib.closing(run):
        while True:
            try:
                step = next(run)
            except StopIteration as end:
                result: T = end.value
                return result
            if progress:
                progress(step)


def as_list(value: Any) -> list[Any]:
    """One value stands for a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def as_names(value: Any) -> tuple[str, ...]:
    return tuple(map(_text, sorted(value, key=str) if isinstance(value, set) else as_list(value)))


def _text(value: Any) -> str:
    """A level or a column as it would be typed: 2.0 is "2"."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _coerce(name: str, value: Any) -> Any:
    if name == "cut":
        return {column: _cut_points(column, points) for column, points in _pairs(name, value, "age=18,25")}
    if name == "reference":
        return {column: _text(level) for column, level in _pairs(name, value, "race=white")}
    return as_names(value) if getattr(Spec, name) == () else _text(value)


def _pairs(name: str, value: Any, example: str) -> list[tuple[str, Any]]:
    """From a mapping, or from the command line's COL=VALUE."""
    if isinstance(value, Mapping):
        return [(_text(column), item) for column, item in value.items()]
    pairs: dict[str, str] = {}
    for word in as_names(value):
        # A level may hold "=", as in ">=65", but cut points never do.
        column, sign, item = word.rpartition("=") if name == "cut" else word.partition("=")
        if not (column and sign and item):
            raise InputError(f"--{name} got {word!r}. Give the column and its value, as in {example}.")
        if pairs.setdefault(column, item) != item:
            raise InputError(f"--{name} is given twice for {column!r}. Give it once, as in {example}.")
    return list(pairs.items())


def _cut_points(column: str, points: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, points.split(",") if isinstance(points, str) else as_list(points)))
    except (TypeError, ValueError):
        raise InputError(
            f"The cut points of {column!r} are {points!r}. Give numbers with commas between, as in 18,20,25."
        ) from None
