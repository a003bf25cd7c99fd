"""What an analysis is asked, and what the results of all analyses with many runs have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ipcore.analyses.settings import Settings
from ipcore.core.notices import Notice
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.evidence.record import Verdict
from ipcore.table import Table


@dataclass(frozen=True, eq=False)
class Setup:
    """A table with the user's options, for an analysis that is not about a single study."""

    table: Table
    spec: Spec
    settings: Settings
    source: str | None = None  # as in a `Question`
    sheet: str | None = None


@dataclass(frozen=True, eq=False)
class Question:
    """A study with the settings for its analysis, and where its table came from."""

    study: Study
    spec: Spec  # how the table became the study
    settings: Settings
    source: str | None = None  # the file as it was named; None for a data frame
    sheet: str | None = None
    unused: tuple[Notice, ...] = ()  # the warnings about options that were given and have no effect

    def with_settings(self, **changes: Any) -> "Question":
        """Return the question with these fields of its settings changed."""
        return replace(self, settings=replace(self.settings, **changes))

    def seeded(self) -> "Question":
        """Return the question with a fresh seed if none was given."""
        return replace(self, settings=self.settings.seeded())


@dataclass(frozen=True, eq=False)
class Record:
    """The base class for the result of an analysis that makes many runs."""

    question: Question  # as run, with the seed
    seconds: float = field(default=0.0, kw_only=True)
    run_notices: tuple[Notice, ...] = field(default=(), kw_only=True)  # such as that it was stopped early

    @property
    def study(self) -> Study:
        return self.question.study

    @property
    def settings(self) -> Settings:
        return self.question.settings

    def suited(self, verdict: Verdict) -> Verdict:
        """Return `verdict`, or "unreliable" for matched sets, which the method does not suit."""
        return Verdict.UNRELIABLE if self.study.matched_by else verdict

    def verdict_on(self, runs: Iterable[Verdict], error: float, allowed: float) -> Verdict:
        """Return the verdict on probabilities that combine several runs, given the verdicts of those `runs`.

        It is "approximate" if any run is, and otherwise "rough" if the probabilities' `error` is above
        `allowed`.
        """
        if Verdict.APPROXIMATE in runs:
            return self.suited(Verdict.APPROXIMATE)
        return self.suited(Verdict.ROUGH if error > allowed else Verdict.RELIABLE)

    def verdict_notices(self, verdict: Verdict, precision: float) -> list[Notice]:
        """Return the warning for an approximate verdict, or for a rough one that no run notice explains."""
        if verdict is Verdict.ROUGH and not self.run_notices:
            return [Notice("study_rough", {"precision": precision, "length": self.settings.length})]
        return [Notice("study_approximate")] if verdict is Verdict.APPROXIMATE else []
