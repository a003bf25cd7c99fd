"""Shapes of JSON values. Each writes a value of ours as plain data, and checks plain data on the way back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ipcore.render.document import strict


class DamageError(ValueError):
    """What is wrong with a saved file, in words that complete "The saved analysis is damaged:"."""


class _MisfitError(Exception):
    """Its arguments are the path to the value."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise DamageError(fault)


@dataclass(frozen=True)
class Shape:
    read: Callable[[Any], Any]
    write: Callable[[Any], Any] = strict

    def check(self, value: Any, member: str) -> Any:
        try:
            return self.read(value)
        except _MisfitError as misfit:
            place = ".".join(map(str, misfit.args))[:200]
            raise DamageError(f"{place or 'the content'} is incomplete or invalid in {member}") from None

    def where(self, holds: Callable[[Any], object]) -> "Shape":
        """With a further condition on what was read."""
        return Shape(lambda value: _if(holds(found := self.read(value)), found), self.write)


def _if(condition: object, value: Any) -> Any:
    if not condition:
        raise _MisfitError
    return value


def _at(key: str | int, shape: Shape, value: Any) -> Any:
    try:
        return shape.read(value)
    except _MisfitError as misfit:
        raise _MisfitError(key, *misfit.args) from None


def number(least: float = -1e305, most: float = 1e305) -> Shape:
    return Shape(lambda value: _if(type(value) in (int, float) and least <= value <= most, value))


def whole(least: int = 0, most: int = 2**53) -> Shape:
    return Shape(lambda value: _if(type(value) is int and least <= value <= most, value))


def one_of(*choices: str) -> Shape:
    return Shape(lambda value: _if(value in choices, value))


def optional(shape: Shape, absent: Any = None) -> Shape:
    """`absent` is what null stands for."""
    return Shape(
        lambda value: absent if value is None else shape.read(value),
        lambda value: None if value is None else shape.write(value),
    )


def array(item: Shape, least: int = 0, most: int = 100_000) -> Shape:
    def read(values: Any) -> tuple[Any, ...]:
        _if(type(values) is list and least <= len(values) <= most, None)
        return tuple(_at(at, item, value) for at, value in enumerate(values))

    return Shape(read, lambda values: [item.write(value) for value in values])


def mapping(item: Shape) -> Shape:
    return Shape(
        lambda values: {k: _at(k, item, v) for k, v in _if(type(values) is dict, values).items()},
        lambda values: {key: item.write(value) for key, value in values.items()},
    )


@dataclass(frozen=True)
class Fields:
    """The keys of an object. Others are ignored, so that a later release may add some."""

    build: Callable[..., Any]  # takes them as keywords
    required: Mapping[str, Shape]
    optional: Mapping[str, Shape] = field(default_factory=dict)  # if absent, `build` has a default

    @property
    def shapes(self) -> dict[str, Shape]:
        return {**self.required, **self.optional}

    def read(self, values: Any) -> Any:
        _if(type(values) is dict, None)
        if absent := [key for key in self.required if key not in values]:
            raise _MisfitError(absent[0])
        found = {key: _at(key, shape, values[key]) for key, shape in self.shapes.items() if key in values}
        return self.build(**found)

    def write(self, source: Any) -> dict[str, Any]:
        """From an object's attributes, or from a mapping."""
        values = source if isinstance(source, Mapping) else {key: getattr(source, key) for key in self.shapes}
        return {key: shape.write(values[key]) for key, shape in self.shapes.items() if key in values}


def record(
    build: Callable[..., Any], required: Mapping[str, Shape], optional: Mapping[str, Shape] | None = None
) -> Shape:
    fields = Fields(build, required, optional or {})
    return Shape(fields.read, fields.write)


def tagged(kinds: Mapping[str, Fields]) -> Shape:
    """One of several classes, told apart by the key "kind"."""
    names = {fields.build: name for name, fields in kinds.items()}

    def read(values: Any) -> Any:
        kind = _if(type(values) is dict, values).get("kind")
        return kinds[_at("kind", one_of(*kinds), kind)].read(values)

    return Shape(read, lambda value: {"kind": (name := names[type(value)]), **kinds[name].write(value)})


def _plain(value: Any, depth: int = 0) -> Any:
    """Any JSON that Python can print again."""
    _if(depth < 50 and not (type(value) is float and not math.isfinite(value)), None)
    if type(value) is str:
        return TEXT.read(value)
    for item in [*value, *value.values()] if type(value) is dict else value if type(value) is list else ():
        _plain(item, depth + 1)
    return value


def _is_text(value: Any) -> bool:
    """JSON can spell half of a surrogate pair, which cannot be printed."""
    return type(value) is str and (value.isascii() or value.encode(errors="ignore").decode() == value)


# The name of a file may hold such halves, where the system's encoding is not the name's.
TEXT = Shape(lambda value: _if(_is_text(value), value), lambda text: text.encode(errors="replace").decode())
FLAG = Shape(lambda value: _if(type(value) is bool, value))
OBJECT = Shape(lambda value: _plain(_if(type(value) is dict, value)))
NUMBER, SIZE, COUNT = number(), number(0), whole()
TEXTS = array(TEXT)
