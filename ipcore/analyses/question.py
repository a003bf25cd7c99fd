"""What the records of the analyses with many runs have in common.

What an analysis is asked.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ipcore.analyses.settings import Settings
from ipcore.core.notices import Notice
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.evidence.record import Verdict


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


@dataclass(frozen=True, eq=False)
class Record:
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
        """However well a run went, the method does not suit matched sets."""
        return Verdict.UNRELIABLE if self.study.matched_by else verdict

    def verdict_on(self, runs: Iterable[Verdict], error: float, allowed: float) -> Verdict:
        """That on probabilities with this `error`, from runs with these verdicts."""
        if Verdict.APPROXIMATE in runs:
            return self.suited(Verdict.APPROXIMATE)
        return self.suited(Verdict.ROUGH if error > allowed else Verdict.RELIABLE)

    def verdict_notices(self, verdict: Verdict, precision: float) -> list[Notice]:
        if verdict is Verdict.ROUGH and not self.run_notices:
            return [Notice("study_rough", {"precision": precision, "length": self.settings.length})]
        return [Notice("study_approximate")] if verdict is Verdict.APPROXIMATE else []
