"""The wording of every warning.

A `Notice` is worded by the public function in this package whose name is the notice's code. That function
takes the notice's facts as keyword arguments and returns `Words`. Its message is its documentation.
"""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable

from ipcore.core.notices import Notice

Words = str | tuple[str, str]  # a statement, or a statement and advice on what to do


def worded(notice: Notice) -> str:
    """Return a warning's statement followed by its advice."""
    return " ".join(filter(None, _parts(notice)))


def stated(notice: Notice) -> str:
    """Return a warning's statement without its advice, which has no place in a manuscript."""
    return _parts(notice)[0]


def _parts(notice: Notice) -> tuple[str, ...]:
    if notice.words:
        return notice.words
    word = wordings()[notice.code]
    return _split(word(**{**notice.facts, **notice.labelled}))[:1] + _split(word(**notice.facts))[1:]


def _split(words: Words) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else words


@functools.cache
def wordings() -> dict[str, Callable[..., Words]]:
    """Return the function that words each notice, by its code, from all the modules of this package."""
    found: dict[str, Callable[..., Words]] = {}
    for entry in pkgutil.iter_modules(__path__, f"{__name__}."):
        for name, function in inspect.getmembers(importlib.import_module(entry.name), inspect.isfunction):
            if function.__module__ == entry.name and not name.startswith("_"):
                assert name not in found, f"Two warnings have the code {name}"
                found[name] = function
    return found
