"""Warnings as records. `views.notices` puts them into words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Notice:
    """A warning for the reader of a result. Code looks at `code` and `facts`, and never at the words."""

    code: str  # such as "total_row"; also the name of the function that words it
    facts: Mapping[str, Any] = field(default_factory=dict)  # plain JSON values: that function's arguments
    words: tuple[str, str] | None = None  # from a saved file, in place of the facts: statement and advice
    # These replace facts in the statement, so that it has the user's labels. The advice keeps the table's
    # own names, which options need.
    labelled: Mapping[str, Any] = field(default_factory=dict, kw_only=True, compare=False)
