"""How an option is declared: once, as a field of `Spec` or `Settings` whose default is a call of `option`.

The field's name and type give the flag on the command line, the conversion of a keyword in Python, the key in
a saved file and the words in the command that repeats an analysis.
"""

import functools
from collections.abc import Collection, Mapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, Literal, get_args, get_origin

from ipcore.choices import values

_CONVERTERS: dict[type, values.Converter] = {
    str: values.text,
    float: values.real_number,
    int: values.whole_number,
    bool: values.switch,
}


@dataclass(frozen=True)
class Option:
    """One option of a command. The name `non_events` is `--non-events` on the command line."""

    name: str
    help: str
    metavar: str | tuple[str, ...] | None = None  # stands for the value in the help; a tuple takes that many
    kind: type = str  # of each value on the command line; bool for a switch
    choices: Collection[str] | None = None
    # "list" takes `--test a b`; "repeat" takes `--cut a=1 --cut b=2`.
    several: Literal["list", "repeat"] | None = None
    required: bool = False
    value_optional: bool = False  # the flag alone stands for True
    # The rest serve only the fields of `Spec` and `Settings`.
    section: str = ""  # the heading under which `--help` lists it
    noun: str = ""  # what to call it when a choice is refused, if not by its name
    convert: values.Converter | None = None  # in place of the conversion that its type implies

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    def converted(self, value: Any) -> Any:
        """Return a value given for this option in the type of its field, or raise an `InputError`."""
        if self.convert:
            return self.convert(self.name, value)
        if self.choices:
            values.check_choice(self.noun or self.name, value, self.choices)
        if self.several:
            return tuple(_CONVERTERS[self.kind](self.name, item) for item in values.texts(self.name, value))
        return _CONVERTERS[self.kind](self.name, value)


def option(section: str, help: str, metavar: str | None = None, *, default: Any = None, **more: Any) -> Any:
    """Declare a field of a dataclass as an option. `more` sets other attributes of `Option`.

    The field's type may be text, a number, a bool, a tuple of text or numbers, or a mapping by column. A
    mapping needs a `convert` function.
    """
    metadata = {"option": Option("", help, metavar, section=section, **more)}
    if isinstance(default, dict):
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)


@functools.cache
def options_of(kind: Any) -> dict[str, Option]:
    """Return the options that a dataclass declares, by name, in the order of their fields."""
    return {each.name: _declared_by(each) for each in fields(kind)}


def _declared_by(declared: Field) -> Option:
    """Return a field's option, with the name, type and number of values that the field implies."""
    found = replace(declared.metadata["option"], name=declared.name)
    container = get_origin(declared.type)
    if container is Mapping:
        return replace(found, several=found.several or "repeat")
    kind = (get_args(declared.type) or [declared.type])[0]  # `int` from `int | None` or `tuple[int, ...]`
    return replace(found, kind=kind, several=found.several or ("list" if container is tuple else None))


def non_defaults(options: Any) -> dict[str, Any]:
    """Return the fields of a `Spec` or `Settings` that differ from their defaults."""
    defaults = vars(type(options)())
    return {name: value for name, value in vars(options).items() if value != defaults[name]}
