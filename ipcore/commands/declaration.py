"""The records that declare a command and its options."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal


@dataclass(frozen=True)
class Option:
    """`--non-events` on the command line is `non_events` in Python."""

    name: str
    help: str
    metavar: str | tuple[str, ...] | None = None  # a tuple takes exactly that many values
    kind: type = str  # bool for a switch
    choices: Collection[str] | None = None
    # "list" takes `--test a b`; "repeat" takes `--cut a=1 --cut b=2`.
    several: Literal["list", "repeat"] | None = None
    required: bool = False

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Group:
    """Options under one heading of `--help`."""

    title: str
    options: tuple[Option, ...]
    description: str | None = None

    def without(self, *names: str) -> "Group":
        return replace(self, options=tuple(option for option in self.options if option.name not in names))

    def changed(self, name: str, **changes: Any) -> "Group":
        options = (replace(option, **changes) if option.name == name else option for option in self.options)
        return replace(self, options=tuple(options))


@dataclass(frozen=True)
class Command:
    name: str  # after `ipcore`; also the key of its result in a report and a saved file
    function: str  # the public function that it calls
    question: str  # what it answers, in one line
    title: str  # of its page
    page: str  # its folder under pages/, which is also its address
    icon: str  # a Material symbol
    section: str  # of the navigation; "" stands at the top level
    groups: tuple[Group, ...]
    example: str
    file: Literal["required", "optional", "none"] = "required"

    @property
    def options(self) -> dict[str, Option]:
        return {option.name: option for group in self.groups for option in group.options}
