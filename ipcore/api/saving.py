"""Saves results to an `.ipcore` file and opens them again, alone or with the state of the app."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

from ipcore.analyses.kept import COLLAPSED, KeptTests
from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.api.presentable import Presentable
from ipcore.api.result import Result
from ipcore.core.errors import InputError
from ipcore.design.spec import Spec
from ipcore.render.document import Document
from ipcore.storage import archive
from ipcore.storage.files import write_atomically
from ipcore.storage.published import Published
from ipcore.storage.tables import restore
from ipcore.storage.work import Entry, SavedFile, pack, unpack
from ipcore.table import Table
from ipcore.views.saved import describe_contents
from ipcore.views.view import View

_MEMBER = ": "  # between the name of a table of sensitivity analyses and that of one of its tests


@dataclass(frozen=True, eq=False)
class Work:
    """What is saved or opened together: results and, from the app, its options and table."""

    results: Mapping[str, Presentable]  # by the name of the command or page
    spec: Spec | None = None
    settings: Settings | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)  # the pages' own options, as JSON values
    table: Table | None = None
    title: str = ""
    collapsed: bool = False  # on opening: the source table was not saved, and `table` is made from a result


class SavedResult(Presentable[Entry]):
    """An opened result other than a test. It shows what was saved, and only a new run can change it."""


def save(path: str | os.PathLike[str], /, *results: Presentable) -> None:
    """Save results of any kinds in one file, for `load`, `ipcore open` or the app.

    The file holds the table collapsed to counts, which may show single subjects. Keep it as you do the data.

    Parameters
    ----------
    path : str or path
        By custom it ends in ``.ipcore``. A file that exists is replaced.
    *results
        What `analyze`, `load` or any other analysis returned.

    Examples
    --------
    >>> import pandas, pathlib, tempfile, ipcore
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "trial.ipcore"
    >>> table = pandas.DataFrame({"arm": ["a", "b"], "deaths": [3, 10], "n": [20, 25]})
    >>> ipcore.save(path, ipcore.analyze(table, events="deaths", total="n", test="arm"))
    >>> ipcore.load(path).subjects
    45
    """
    if not results or not all(isinstance(result, Presentable) for result in results):
        raise InputError("Only results can be saved. Give what ipcore.analyze or another analysis returned.")
    named, seen = {}, Counter[str]()
    for result in results:
        seen[name := result.view.command] += 1
        named[name if seen[name] == 1 else f"{name} {seen[name]}"] = result
    write_atomically(path, dump(Work(named)))


def load(path: str | os.PathLike[str], /) -> Any:
    """Open a saved file of any version, without running anything again.

    Parameters
    ----------
    path : str or path
        Saved by `save`, with ``--save`` or from the app.

    Returns
    -------
    result or tuple of results
        A tuple if the file holds several, in the order in which they were saved. A test is a `Result`.
        Any other prints, has its JSON keys as attributes, and goes into reports as it did before.

    Raises
    ------
    InputError
        If the file is damaged, or comes from a newer release.

    Examples
    --------
    >>> import pathlib, tempfile, ipcore
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "trial.ipcore"
    >>> ipcore.save(path, ipcore.learn(size=50), ipcore.learn(size=500))
    >>> [lesson.size for lesson in ipcore.load(path)]
    [50, 500]
    """
    results = results_of(read(path))
    return results[0] if len(results) == 1 else results


def results_of(work: Work) -> tuple[Presentable, ...]:
    """Return the results in their saved order, or raise an `InputError` if there are none."""
    if not work.results:
        raise InputError("The file holds settings but no result. Open it in the app, and press Run.")
    return tuple(work.results.values())


def read(path: str | os.PathLike[str]) -> Work:
    """Open the saved file at a path. Unlike `parse`, it does not rebuild a table that was not saved."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return _work(unpack(file.read(archive.MAX_BYTES + 1)))
    except OSError as error:
        raise InputError(f"Cannot open {os.fspath(path)!r}: {error.strerror}. Check the name.") from None


def parse(content: bytes) -> Work:
    """Open the bytes of a saved file, with a table on which the app can run further analyses.

    That is the source table if it was saved. Otherwise it is rebuilt from the main result's counts, and comes
    with a spec for reading it.
    """
    work = _work(unpack(content))
    if (question := _main_question(work)) is None:
        return work
    work = replace(work, spec=work.spec or question.spec, settings=work.settings or _settings(work, question))
    if work.table:
        return work
    table, spec = restore(question, f"{PurePath(question.source or 'saved').stem}{COLLAPSED}")
    return replace(work, table=table, spec=spec, collapsed=True)


def dump(work: Work) -> bytes:
    """Return the bytes of a saved file that holds this work."""
    main = _main_question(work)
    entries = {name: _entry(result, main) for name, result in work.results.items()}
    for name, result in work.results.items():
        if isinstance(result.record, KeptTests):
            for own, test in result.record.tests.items():
                entries[f"{name}{_MEMBER}{own}"] = _entry(Result(test), None)
    return pack(SavedFile(entries, work.spec, work.settings, work.choices, work.table, work.title))


def contents(work: Work) -> list[str]:
    """Return sentences that tell the user what a saved file of this work holds."""
    commands, question = [result.view.command for result in work.results.values()], _main_question(work)
    items = describe_contents(
        commands, question.study if question else None, None if work.collapsed else work.table
    )
    if any(isinstance(result.record, KeptTests) for result in work.results.values()):
        items.append("Each sensitivity analysis, with the counts for the covariates of its own model.")
    return items


def _question(result: Presentable) -> Question | None:
    """Return what a result was asked. Of an imputed test it is the complete cases, which alone are data."""
    record = result.record.main if isinstance(result.record, KeptTests) else result.record
    question = getattr(getattr(record, "complete_cases", None) or record, "question", None)
    return question if isinstance(question, Question) and question.study.covariates else None


def _main_question(work: Work) -> Question | None:
    """Return the question of the first test, or else of the first result that is about a table."""
    results = sorted(work.results.values(), key=lambda result: not isinstance(result, Result))
    return next(filter(None, map(_question, results)), None)


def _settings(work: Work, question: Question) -> Settings:
    """Return the question's settings, with the prior probability at which the first test was left."""
    tests = (result.record for result in work.results.values() if isinstance(result, Result))
    test = next(tests, None)
    return replace(question.settings, prior_probability=test.prior_probability) if test else question.settings


def _entry(result: Presentable, main: Question | None) -> Entry:
    """Return a result as it is saved. Its counts are included only for a test, or for the `main` question."""
    published = Published(
        result.view.command, result.to_dict(), result.summary_document(), result.report_document()
    )
    if isinstance(result, Result):
        return Entry(published, result.record.question, result.record)
    if isinstance(result.record, KeptTests):  # its tests are saved beside it
        return Entry(published)
    return Entry(published, main if _question(result) is main else None)


def _work(saved: SavedFile) -> Work:
    results = {name: _result(entry) for name, entry in saved.entries.items()}
    for name, entry in saved.entries.items():
        if entry.published and entry.published.command == "sensitivity":
            prefix = name + _MEMBER
            members = {own: each.test for own, each in saved.entries.items() if own.startswith(prefix)}
            if tests := {own.removeprefix(prefix): test for own, test in members.items() if test}:
                results = {own: result for own, result in results.items() if own not in members}
                results[name] = _kept(entry, KeptTests(tests))
    return Work(results, saved.spec, saved.settings, saved.choices, saved.table, saved.title)


def _kept(entry: Entry, record: KeptTests) -> Presentable:
    """Return a table of sensitivity analyses that shows its saved text, and holds its tests whole."""
    shown = _AsPublished(entry, record)
    return Presentable(record, View("sensitivity", shown.summary, shown.report, shown.keys))


def _result(entry: Entry) -> Presentable:
    """Return the result for one entry of a saved file. It shows the text that was saved, if there is any."""
    if entry.published is None:
        assert entry.test
        return Result(entry.test)
    shown = _AsPublished(entry)
    view: View[Any] = View(entry.published.command, shown.summary, shown.report, shown.keys)
    return Result(entry.test, view) if entry.test else SavedResult(entry, view)


class _AsPublished:
    """Shows an opened result with its saved text and JSON.

    If a test's prior probability or threshold is then changed, the text is written afresh from its record.
    """

    def __init__(self, entry: Entry, record: object = None) -> None:
        assert entry.published
        self._record, self._published = record or entry.test or entry, entry.published

    def summary(self, record: Any) -> Document:
        return self._published.summary if record is self._record else Result.view.summary(record)

    def report(self, record: Any) -> Document:
        return self._published.report if record is self._record else Result.view.report(record)

    def keys(self, record: Any) -> Mapping[str, Any]:
        return self._published.json if record is self._record else Result.view.keys(record)
