"""Every warning's words: a function named by its code, in the module of the layer that raises it."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable

from ipcore.core.notices import Notice

Words = str | tuple[str, str]  # what is the case; or that, and what she can do about it


def worded(notice: Notice | str) -> str:
    """With the advice. A saved file keeps its warnings as the text that was shown then."""
    return " ".join(filter(None, _parts(notice)))


def stated(notice: Notice | str) -> str:
    """Without the advice, which has no place in a manuscript."""
    return _parts(notice)[0]


def _parts(notice: Notice | str) -> tuple[str, ...]:
    words = notice if isinstance(notice, str) else notice.words or wordings()[notice.code](**notice.facts)
    return (words,) if isinstance(words, str) else words


@functools.cache
def wordings() -> dict[str, Callable[..., Words]]:
    found: dict[str, Callable[..., Words]] = {}
    for entry in pkgutil.iter_modules(__path__, f"{__name__}."):
        for name, function in inspect.getmembers(importlib.import_module(entry.name), inspect.isfunction):
            if function.__module__ == entry.name and not name.startswith("_"):
                assert name not in found, f"Two warnings have the code {name}"
                found[name] = function
    return found
