"""Sets finished tests side by side as sensitivity analyses."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ipcore.analyses.kept import KeptTests, checked_name
from ipcore.analyses.test import HypothesisTest
from ipcore.api import saving
from ipcore.api.presentable import Presentable
from ipcore.api.result import Result
from ipcore.core.errors import InputError
from ipcore.views.kept.report import VIEW

File = str | os.PathLike[str]


def sensitivity(
    results: Mapping[str, Result | File] | Sequence[File], /, *, names: Sequence[str] | None = None
) -> Presentable[KeptTests]:
    """Make a table of sensitivity analyses, whose rows say how each test differs from the first.

    Nothing is run again, and each test keeps its own prior probability.

    Parameters
    ----------
    results : mapping or list
        Results of `analyze`, or saved files, by name. In a list, a file is named by its stem, and one that
        holds kept results gives all of them under their own names.
    names : list of str, optional
        A name for each row, in place of those.

    Returns
    -------
    result
        Its `rows` have `name`, `differences`, `subjects`, `effects` and the keys of a Bayes factor.

    Examples
    --------
    >>> import pandas, ipcore
    >>> table = pandas.DataFrame({"arm": ["a", "b"], "deaths": [3, 10], "n": [20, 25]})
    >>> main = ipcore.analyze(table, events="deaths", total="n", test="arm")
    >>> both = ipcore.sensitivity({"Main": main, "Sceptical": main.with_prior_probability(0.1)})
    >>> both.rows[1].differences
    ('prior probability: 0.1 instead of 0.5',)
    """
    if isinstance(results, Mapping):
        given = list(results.items())
    else:
        files: Sequence[Any] = results if isinstance(results, list | tuple) else [results]
        if not all(isinstance(file, str | os.PathLike) for file in files):
            raise InputError('The results have no names. Give them as {"Main": first, "Over 40": second}.')
        given = [(PurePath(file).stem, file) for file in files]
    rows = [row for name, item in given for row in _tests_in(name, item)]
    if len(rows) < 2:
        raise InputError("Sensitivity analyses need at least two results. Give the main one first.")
    if names is not None and (isinstance(names, str) or len(names) != len(rows)):
        raise InputError(f"There are {len(rows)} results. Give one name for each (--names).")
    tests: dict[str, HypothesisTest] = {}
    digests = {}
    for at, (own, test, digest) in enumerate(rows):
        name = checked_name(names[at] if names else own, tests)
        tests[name], digests[name] = test, digest
    return Presentable(KeptTests(tests, digests), VIEW)


def _tests_in(name: str, item: object) -> Iterator[tuple[str, HypothesisTest, str]]:
    """Yield the name, the record and any digest of the table, for each test in a result or a file."""
    if isinstance(item, Result):
        yield name, item.record, ""
        return
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"“{name}” is not the result of a test. Give what ipcore.analyze returned.")
    records = [result.record for result in saving.read(item).results.values()]
    if kept := next((record for record in records if isinstance(record, KeptTests)), None):
        yield from ((own, test, kept.digests.get(own, "")) for own, test in kept.tests.items())
        return
    tests = [record for record in records if isinstance(record, HypothesisTest)]
    if not tests:
        raise InputError(
            f"{os.fspath(item)!r} holds no test. Save one with `ipcore test --save`, or the app."
        )
    yield from ((f"{name} {at}" if tests[1:] else name, test, "") for at, test in enumerate(tests, 1))
