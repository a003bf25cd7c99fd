"""Every warning's words: a function named by its code, in the module of the layer that raises it."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable

from ipcore.notices import Notice


def worded(notice: Notice | str) -> str:
    """A saved file keeps its warnings as the text that was shown then."""
    return notice if isinstance(notice, str) else wordings()[notice.code](**notice.facts)


@functools.cache
def wordings() -> dict[str, Callable[..., str]]:
    found = {}
    for entry in pkgutil.iter_modules(__path__, f"{__name__}."):
        for name, function in inspect.getmembers(importlib.import_module(entry.name), inspect.isfunction):
            if function.__module__ == entry.name and not name.startswith("_"):
                assert name not in found, f"Two warnings have the code {name}"
                found[name] = function
    return found
