"""The record of a variable selection."""

from dataclasses import dataclass

from ipcore.analyses.record import Record
from ipcore.analyses.selection.effects import Effect
from ipcore.analyses.selection.models import Inclusion, RankedModel
from ipcore.evidence.record import Verdict
from ipcore.notices import Notice
from ipcore.options import STUDY_PRECISION

MOST_WITHOUT_RUN = 0.1  # of the probability; past this, the answer would rest on the screen's predictions
_MOST_IF_STOPPED = 0.5  # no run has failed then, and the errors allow for the predictions


@dataclass(frozen=True, eq=False)
class Selection(Record):
    """How probable each model and each candidate is."""

    models: tuple[RankedModel, ...]  # the most probable first
    terms: tuple[Inclusion, ...]
    effects: tuple[Effect, ...]
    without_run: float  # the most probability that the models without a usable run may hold
    encompassing: str
    model_prior: str

    @property
    def precision(self) -> float:
        return self.settings.precision or STUDY_PRECISION

    @property
    def failed(self) -> int:
        return sum(model.verdict in (Verdict.UNRELIABLE, Verdict.FAILED) for model in self.models)

    @property
    def verdict(self) -> Verdict:
        if self.without_run > (
            _MOST_IF_STOPPED if self.run_notices and not self.failed else MOST_WITHOUT_RUN
        ):
            return Verdict.UNRELIABLE
        error = max(term.error for term in self.terms)
        return self.verdict_on([model.verdict for model in self.models], error, self.precision)

    @property
    def notices(self) -> list[Notice]:
        fatal, notices = not self.verdict.quotable, self.verdict_notices(self.verdict, self.precision)
        if self.failed and (fatal or self.without_run > self.precision):
            notices.append(Notice("models_failed", {"count": self.failed, "fatal": fatal}))
        if not fatal and self.models[0].has_run and self.models[0].log_bayes_factor is None:
            notices.append(Notice("smallest_model_failed"))
        return notices
