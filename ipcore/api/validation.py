"""What the public functions share: turning their arguments into a question, and running an analysis."""

import difflib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, TypeVar

import pandas as pd

from ipcore.analyses.question import Question, Setup
from ipcore.analyses.settings import Settings
from ipcore.api.unused import unused_options
from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run, finish, with_heartbeat
from ipcore.design.build import make_study, prepare_dataset, terms_of
from ipcore.design.dataset import Dataset
from ipcore.design.spec import Spec, spec_from
from ipcore.table import read_table
from ipcore.views.doubts import explained

Source = str | os.PathLike[str] | pd.DataFrame
Watcher = Callable[[Progress], object]
T = TypeVar("T")


def prepare(source: Source, command: str = "test", /, **keywords: Any) -> Question:
    """Check the keywords, read the table and return the question.

    The keywords are `sheet` and the fields of `Spec` and `Settings`. The question has a warning for each of
    them that the `command` cannot use.
    """
    return prepare_with_dataset(source, command, **keywords)[0]


def prepare_with_dataset(
    source: Source, command: str = "test", /, *columns: str, **keywords: Any
) -> tuple[Question, Dataset]:
    """Return the same question as `prepare`, and the data set from which its study was made.

    `columns` are those that the command uses beside those of the model.
    """
    setup = read_setup(source, **keywords)
    with explaining():
        terms = terms_of(setup.table, setup.spec)
        dataset = prepare_dataset(setup.table, setup.spec, terms.columns)
        study = make_study(dataset, terms)
    question = Question(study, setup.spec, setup.settings, setup.source, setup.sheet)
    unused = tuple(unused_options(command, question, dataset, columns))
    return replace(question.seeded(), unused=unused), dataset


def read_setup(source: Source, /, *, sheet: str | None = None, **keywords: Any) -> Setup:
    """Check the keywords, which are the fields of `Spec` and `Settings`, and read the table."""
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
    spec = spec_from({name: given[name] for name in spec_names if name in given})
    sheet = None if sheet is None else str(sheet)
    file = None if isinstance(source, pd.DataFrame) else os.fspath(source)
    return Setup(read_table(source, sheet=sheet, encoding=spec.encoding), spec, settings, file, sheet)


@contextmanager
def explaining() -> Iterator[None]:
    """Add to a refusal the warnings from reading the file that may explain it."""
    try:
        yield
    except InputError as error:
        raise InputError(explained(error)) from None


def drive(run: Run[T], progress: Watcher | None = None) -> T:
    """Run an analysis to its end and return its result.

    `progress` is called at each step and cannot stop it.
    """

    def watch(step: Progress) -> None:
        if progress:
            progress(step)

    return finish(with_heartbeat(run) if progress else run, watch)
