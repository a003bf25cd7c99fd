"""What an analysis is asked."""

from dataclasses import dataclass, replace
from typing import Any

from ipcore.analyses.settings import Settings
from ipcore.design.spec import Spec
from ipcore.design.study import Study


@dataclass(frozen=True, eq=False)
class Question:
    study: Study
    spec: Spec  # how the table became the study
    settings: Settings
    source: str | None = None  # the file as it was named; None for a data frame
    sheet: str | None = None

    def with_settings(self, **changes: Any) -> "Question":
        return replace(self, settings=replace(self.settings, **changes))

    def seeded(self) -> "Question":
        """The same, with a fresh seed if none was given."""
        return replace(self, settings=self.settings.seeded())
