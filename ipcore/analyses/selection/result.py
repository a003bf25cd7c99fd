"""The result of a variable selection."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ipcore.analyses.finding import APPROXIMATE, Finding
from ipcore.analyses.selection import account
from ipcore.analyses.selection.effects import Effect
from ipcore.analyses.selection.models import Inclusion, WeighedModel
from ipcore.design.study import term_name
from ipcore.options import STUDY_PRECISION
from ipcore.render.document import Block
from ipcore.views import notes, wording
from ipcore.views.test import headline as reading

_MOST_UNWEIGHED = 0.1  # past this, the answer would rest on the screen's guesses


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Finding):
    """How probable each model and each candidate is. Look at `verdict` before quoting it."""

    models: tuple[WeighedModel, ...]  # the most probable first
    terms: tuple[Inclusion, ...]
    effects: tuple[Effect, ...]
    unweighed: float  # the most probability that the models without a usable run may hold
    encompassing: str
    model_prior: str

    @property
    def inclusion(self) -> dict[str, float]:
        return {term.term: term.probability for term in self.terms}

    @property
    def inclusion_error(self) -> dict[str, float]:
        return {term.term: term.error for term in self.terms}

    @property
    def verdict(self) -> str:
        if self.unweighed > _MOST_UNWEIGHED:
            return "unreliable"
        if any(model.verdict == "approximate" for model in self.models):
            return "approximate"
        wide = max(self.inclusion_error.values()) > self.settings.precision
        return "rough" if wide and self.settings.length is None else "reliable"

    @property
    def sentence(self) -> str:
        return account.sentence(self)

    @property
    def notes(self) -> tuple[str, ...]:
        against = any(term.probability < term.prior_probability for term in self.terms)
        bearing = notes.method_notes(self.study, self.question.spec, self.settings, against)
        return account.reference_note(self.encompassing), *bearing

    @property
    def command(self) -> str:
        return self._command(
            "select",
            test=None,
            candidates=self.question.spec.test,
            encompassing=self.encompassing,
            model_prior=self.model_prior,
            precision=self._precision(STUDY_PRECISION),
        )

    def _title(self) -> str:
        return "Which covariates matter?"

    def _run_warnings(self) -> Iterator[str]:
        help_ = "Try a finer precision, which allows more work, or fewer candidates."
        failed = sum(model.verdict in ("unreliable", "failed") for model in self.models)
        if self.verdict == "unreliable":
            yield f"The runs of {wording.count(failed, 'model')} failed their checks. {help_}"
            return
        if self.verdict == "rough":
            yield f"The budget ended before every error was below {self.settings.precision:g}. {help_}"
        if self.verdict == "approximate":
            yield APPROXIMATE
        if failed and self.unweighed > self.settings.precision:
            yield (
                f"The runs of {wording.count(failed, 'model')} failed their checks, so their weights are "
                "guessed from their likelihoods. The errors allow for that."
            )
        if self.models[0].weighed and self.models[0].log_bayes_factor is None:
            yield (
                "The run of the smallest model failed its checks, so there are no Bayes factors over it. "
                "The probabilities do not need them."
            )

    def _details(self) -> list[Block]:
        return account.details(self)

    def _methods(self) -> str:
        study = self.study
        adjusted = f", adjusting throughout for {reading.terms_words(study.adjust)}" if study.adjust else ""
        return (
            f"We compared the {len(self.models):,} binomial regressions ({self.settings.link} link) formed "
            f"from {reading.terms_words(study.test)}{adjusted}, all on the same subjects. Factors entered "
            "whole, and interactions only with their main effects. Each model was compared with the "
            f"{account.REFERENCES[self.encompassing]} model by its Bayes factor under integral priors "
            f"(training rule {self.settings.training}), and the prior over models was {self.model_prior}. "
            "Effects were averaged over the models' posterior draws, and errors are Monte Carlo standard "
            f"errors. {account.screened_note(self)}"
        ).rstrip()

    def _own_keys(self) -> dict[str, Any]:
        return {
            "inclusion": self.inclusion,
            "inclusion_error": self.inclusion_error,
            "prior_inclusion": {term.term: term.prior_probability for term in self.terms},
            "verdict": self.verdict,
            "models": [asdict(model) for model in self.models],
            "effects": [asdict(effect) for effect in self.effects],
            "unweighed": self.unweighed,
            "adjust": list(map(term_name, self.study.adjust)),
            "encompassing": self.encompassing,
            "model_prior": self.model_prior,
        }
