"""Finished tests under the user's names for them, set side by side as sensitivity analyses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ipcore.analyses.test import HypothesisTest
from ipcore.core.errors import InputError

MAX_TESTS = 20
MAX_NAME = 60  # characters
COLLAPSED = "_collapsed.csv"  # ends the name of a table that was rebuilt from a saved result's counts


@dataclass(frozen=True, eq=False)
class KeptTests:
    """Tests by name. The first is the main analysis, with which the others are compared."""

    tests: Mapping[str, HypothesisTest]
    digests: Mapping[str, str] = field(default_factory=dict)  # of each one's table, where that is known

    @property
    def main(self) -> HypothesisTest:
        return next(iter(self.tests.values()))


def checked_name(name: object, taken: Mapping[str, object]) -> str:
    """Return the name for one more test, with its spaces tidied. Raises InputError."""
    if not isinstance(name, str) or not (tidied := " ".join(name.split())):
        raise InputError("The result has no name. Give it one, such as “Main” or “Over 40”.")
    if len(tidied) > MAX_NAME:
        raise InputError(f"The name “{tidied[:20]}…” is too long. Use at most {MAX_NAME} characters.")
    if tidied.casefold() in map(str.casefold, taken):
        raise InputError(f"Another result is already named “{tidied}”. Choose a different name.")
    if len(taken) >= MAX_TESTS:
        raise InputError(f"A table of sensitivity analyses holds at most {MAX_TESTS} results. Remove one.")
    return tidied
