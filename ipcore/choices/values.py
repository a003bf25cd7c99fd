"""Converts the values of options, as people write them in Python or on the command line, to their types.

A function that takes an option's `name` raises an `InputError` that names the option if the value is wrong.
"""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ipcore.core.errors import InputError

MOST_UNITS = 1e12
IMPUTATIONS = 5, 5000  # the fewest and the most
EQUAL_GROUPS = {"tertiles": 3, "quartiles": 4, "quintiles": 5}
# Where a spline's knots go, by their number (Harrell, Regression Modeling Strategies).
KNOT_PERCENTILES: dict[int, tuple[float, ...]] = {
    3: (10, 50, 90),
    4: (5, 35, 65, 95),
    5: (5, 27.5, 50, 72.5, 95),
    6: (5, 23, 41, 59, 77, 95),
    7: (2.5, 18.33, 34.17, 50, 65.83, 81.67, 97.5),
}
USUAL_KNOTS = (4.0,)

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


def _numbers(given: Any) -> tuple[float, ...] | None:
    """Return the numbers in a list or in text such as "18,20,25", or None if it holds anything else."""
    try:
        return tuple(map(float, given.split(",") if isinstance(given, str) else as_list(given)))
    except (TypeError, ValueError, OverflowError):
        return None


def cut_points(column: str, points: Any) -> tuple[float, ...] | str:
    """Return a column's cut points, or the word for groups of equal size, such as "quartiles"."""
    if isinstance(points, str) and (word := points.strip().lower()) in EQUAL_GROUPS:
        return word
    if (numbers := _numbers(points)) is None:
        raise InputError(
            f"The cut points of {column!r} are {points!r}. Give numbers with commas between, as in 18,20,25, "
            f"or one of: {', '.join(EQUAL_GROUPS)}."
        )
    return numbers


def splines(name: str, value: Any) -> dict[str, tuple[float, ...]]:
    """Return each column's knots, or only their number, from a mapping or from words COL or COL=KNOTS."""
    if not isinstance(value, Mapping):
        value = [word if re.search(r"=[^=)]*$", word) else f"{word}=" for word in texts(name, value)]
    given = _by_column(name, value, "age=30,45,60", lambda word: word.rpartition("="), may_be_empty=True)
    return {column: knots(column, item) for column, item in given.items()}


def knots(column: str, given: Any) -> tuple[float, ...]:
    """Return the knots of a column's spline, or only their number, which is four if nothing is given."""
    if given is None or given is True or (isinstance(given, str | list | tuple) and not given):
        return USUAL_KNOTS
    numbers = _numbers(given) or ()
    count = numbers[0] if len(numbers) == 1 else len(numbers)
    if count in KNOT_PERCENTILES and len(set(numbers)) == len(numbers) and all(map(math.isfinite, numbers)):
        return numbers
    raise InputError(
        f"The knots of the spline of {column!r} are {given!r}. Give from 3 to 7 different numbers, as in "
        "30,45,60, or only how many there should be."
    )


def scores(name: str, value: Any) -> bool | str:
    """Return the scores of a trend as in "0,5,20", or True for equally spaced ones, or False for no test."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    numbers = _numbers(value) or ()
    if len(set(numbers)) < 2 or not all(abs(number) <= MOST_UNITS for number in numbers):
        raise InputError(
            f"The scores of the {name} are {value!r:.80}. Give a number for each level, not all the same, "
            "as in 0,5,20."
        )
    return ",".join(map(as_typed, numbers))


def imputations(name: str, value: Any) -> bool | int:
    """Return the number of imputations, or True for as many as the answer needs, or False for none."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not IMPUTATIONS[0] <= (count := whole_number("number of imputations", value)) <= IMPUTATIONS[1]:
        raise InputError(
            f"The number of imputations is {count:,}. Choose one from {IMPUTATIONS[0]} to "
            f"{IMPUTATIONS[1]:,}, or give no number."
        )
    return count


def units(column: str, number: Any) -> float:
    """Return the number of a column's units for which its effect is to be given."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if 1 / MOST_UNITS <= float(number) <= MOST_UNITS:
            return float(number)
    raise InputError(
        f"The effect of {column!r} is asked per {number!r} units. Give a positive number, such as 10."
    )
