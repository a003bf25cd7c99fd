"""What a saved file holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.design.spec import Spec
from ipcore.storage.documents import Published
from ipcore.table import Table


@dataclass(frozen=True, eq=False)
class Entry:
    """One result."""

    published: Published | None  # None in version 1
    question: Question | None = None
    test: HypothesisTest | None = None  # the full record, if the result is a test


@dataclass(frozen=True, eq=False)
class SavedFile:
    entries: Mapping[str, Entry]
    spec: Spec | None = None
    settings: Settings | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)
    table: Table | None = None
    title: str = ""
