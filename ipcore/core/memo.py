"""A cache that keeps no one's data alive."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable)


def memoised(function: F) -> F:
    """Cache a function's results for as long as its first argument lives.

    No result may refer to that argument, or it would never be freed.
    """
    answers: weakref.WeakKeyDictionary[Any, dict[tuple, Any]] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(owner: Any, *arguments: Any) -> Any:
        known = answers.setdefault(owner, {})
        if arguments not in known:
            known[arguments] = function(owner, *arguments)
        return known[arguments]

    return cast(F, remembered)
