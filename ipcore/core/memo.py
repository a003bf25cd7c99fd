"""A cache that keeps no one's data alive."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable)


def memoised(function: F) -> F:
    """Remember each answer for as long as the first argument lives. No answer may refer to that argument."""
    answers: weakref.WeakKeyDictionary[Any, dict[tuple, Any]] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def remembered(owner: Any, *arguments: Any) -> Any:
        known = answers.setdefault(owner, {})
        if arguments not in known:
            known[arguments] = function(owner, *arguments)
        return known[arguments]

    return cast(F, remembered)
