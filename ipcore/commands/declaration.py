"""The records that declare a command and its groups of options."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from ipcore.choices.options import Option


@dataclass(frozen=True)
class Group:
    """Options under one heading of `--help`."""

    title: str
    options: tuple[Option, ...]
    description: str | None = None

    def without(self, *names: str) -> "Group":
        """Return the group without these options."""
        return replace(self, options=tuple(option for option in self.options if option.name not in names))

    def changed(self, name: str, **changes: Any) -> "Group":
        """Return the group with some attributes of one option changed."""
        options = (replace(option, **changes) if option.name == name else option for option in self.options)
        return replace(self, options=tuple(options))


@dataclass(frozen=True)
class Command:
    """One analysis, as the command line and the navigation of the app present it."""

    name: str  # after `ipcore`; also the key of its result in a report and a saved file
    function: str  # the public function that it calls
    question: str  # what it answers, in one line
    title: str  # of its page, or of its part of a page that an earlier command names
    page: str  # its folder under pages/, which is also its address
    icon: str  # a Material symbol
    section: str  # of the navigation; "" stands at the top level
    groups: tuple[Group, ...]
    example: str
    file: Literal["required", "optional", "none", "saved"] = "required"  # "saved" takes .ipcore files

    @property
    def options(self) -> dict[str, Option]:
        """All its options by name, in the order of `--help`."""
        return {option.name: option for group in self.groups for option in group.options}
