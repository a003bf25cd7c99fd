"""What the records of the analyses with many runs have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.design.study import Study
from ipcore.evidence.record import Verdict
from ipcore.notices import Notice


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
