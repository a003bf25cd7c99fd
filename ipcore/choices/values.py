"""Converts the values of options, as people write them in Python or on the command line, to their types.

A function that takes an option's `name` raises an `InputError` that names the option if the value is wrong.
"""

import contextlib
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ipcore.core.errors import InputError

MOST_UNITS = 1e12

Converter = Callable[[str, Any], Any]  # takes the name of an option, and the value given for it


def as_list(value: Any) -> list[Any]:
    """Return the items of a collection, or a single value as a list of one."""
    return list(value) if _is_collection(value) else [value]


def as_names(value: Any) -> tuple[str, ...]:
    """Return one or several columns or levels as text. A set is sorted, so that its order is repeatable."""
    return tuple(map(as_typed, sorted(value, key=str) if isinstance(value, set) else as_list(value)))


def as_typed(value: Any) -> str:
    """Return a value as it would be typed: 2.0 is "2"."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _wrong_type(name: str, value: Any, wanted: str) -> InputError:
    return InputError(f"The option {name} got {value!r:.80}. Give {wanted}.")


def check_choice(what: str, value: Any, choices: Collection[str]) -> None:
    """Raise an `InputError` that lists the choices, unless the value is one of them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose one of: {', '.join(choices)}.")


def real_number(name: str, value: Any) -> float:
    """Return a number, or text that spells one, as a float."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name.replace('_', ' ')} is {value!r}. Give a number.") from None


def whole_number(name: str, value: Any) -> int:
    """Return a whole number as an int. Floats such as 1e6 and NumPy's integers are accepted too."""
    if isinstance(value, int):
        return int(value)
    number = real_number(name, value)
    if not number.is_integer():
        raise InputError(f"The {name.replace('_', ' ')} is {value}. Give a whole number.")
    return int(number)


def switch(name: str, value: Any) -> bool:
    """Return True or False, which may be given as 1 or 0. Text is refused, since "no" would count as true."""
    if not isinstance(value, Integral | np.bool_):
        raise _wrong_type(name, value, "True or False")
    return bool(value)


def text(name: str, value: Any) -> str:
    """Return a single column, level or label as text."""
    if _is_collection(value):
        raise _wrong_type(name, value, "a single name or value")
    return as_typed(value)


def texts(name: str, value: Any) -> tuple[str, ...]:
    """Return one or several columns or values as a tuple of text."""
    items = value if isinstance(value, set) else as_list(value)
    if isinstance(value, Mapping) or any(map(_is_collection, items)):
        raise _wrong_type(name, value, "a name or value, or a list of them")
    return as_names(items)


def texts_or_pairs(name: str, value: Any) -> tuple[str, ...]:
    """Like `texts`, but a mapping is accepted too: {"age": [98, 99]} gives ("age=98", "age=99")."""
    if isinstance(value, Mapping):
        return tuple(f"{as_typed(key)}={item}" for key, items in value.items() for item in texts(name, items))
    return texts(name, value)


def numbers_by_column(convert: Converter, example: str) -> Converter:
    """Return the converter for an option such as `--cut age=18,25`, which is a mapping in Python.

    `convert` takes each column and its numbers. The `example` is shown in errors.
    """
    return lambda name, value: {
        column: convert(column, item)
        for column, item in _by_column(name, value, example, lambda word: word.rpartition("=")).items()
    }


def text_by_column(example: str, may_be_empty: bool = False) -> Converter:
    """Return the converter for an option such as `--reference race=white`, which is a mapping in Python."""
    return lambda name, value: {
        column: text(name, item)
        for column, item in _by_column(name, value, example, _split_after_name, may_be_empty).items()
    }


def _by_column(
    name: str,
    value: Any,
    example: str,
    split: Callable[[str], tuple[str, str, str]],
    may_be_empty: bool = False,
) -> dict[str, Any]:
    """Return the value for each column, from a mapping or from words of the form COL=VALUE."""
    if isinstance(value, Mapping):
        return {as_typed(column): item for column, item in value.items()}
    pairs: dict[str, str] = {}
    for word in as_names(value):
        column, sign, item = split(word)
        if not (column and sign and (item or may_be_empty)):
            raise InputError(f"--{name} got {word!r}. Give the column and its value, as in {example}.")
        if pairs.setdefault(column, item) != item:
            raise InputError(f"--{name} is given twice for {column!r}. Give it once, as in {example}.")
    return pairs


def _split_after_name(word: str) -> tuple[str, str, str]:
    """Split at the first equals sign that is not part of a name such as "Pain (choice=Back)" or ">=65"."""
    found = re.fullmatch(r"((?:\([^()]*\)|[<>]=|[^=])+?)(?<![<>])=(.*)", word, re.DOTALL)
    return (found[1], "=", found[2]) if found else word.partition("=")


def cut_points(column: str, points: Any) -> tuple[float, ...]:
    """Return a column's cut points, from numbers or from text such as "18,20,25"."""
    try:
        return tuple(map(float, points.split(",") if isinstance(points, str) else as_list(points)))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The cut points of {column!r} are {points!r}. Give numbers with commas between, as in 18,20,25."
        ) from None


def units(column: str, number: Any) -> float:
    """Return the number of a column's units for which its effect is to be given."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if 1 / MOST_UNITS <= float(number) <= MOST_UNITS:
            return float(number)
    raise InputError(
        f"The effect of {column!r} is asked per {number!r} units. Give a positive number, such as 10."
    )
