"""The result of a test."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ipcore import __version__
from ipcore.analyses.coefficients import RATIO_NAMES, Coefficient
from ipcore.analyses.settings import Settings
from ipcore.analyses.weighed import Weighed
from ipcore.design.spec import Spec
from ipcore.design.study import Study
from ipcore.evidence.record import Evidence
from ipcore.render.document import Document, Presentable
from ipcore.views import notes, sections
from ipcore.views.command import command_line
from ipcore.views.notices import worded
from ipcore.views.test import document as account
from ipcore.views.test import headline as reading
from ipcore.views.test.published import Published, published_for

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Weighed, Presentable):
    """How probable it is that the tested terms have an effect. Look at `verdict` before quoting it."""

    study: Study
    spec: Spec
    settings: Settings  # as run, with the seed
    evidence: Evidence
    prior_probability: float  # that of the settings, until `with_prior_probability` changes it
    coefficients: tuple[Coefficient, ...]
    p_value_lrt: float
    p_value_wald: float | None
    fit_warnings: tuple[str, ...]
    seconds: float
    source: str | None = None
    sheet: str | None = None
    version: str = __version__

    @property
    def seed(self) -> int | None:
        return self.settings.seed

    @property
    def subjects(self) -> int:
        return int(self.study.totals.sum())

    @property
    def events(self) -> int:
        return int(self.study.events.sum())

    @property
    def hypotheses(self) -> tuple[str, str]:
        """H0 and H1, in words."""
        return reading.hypotheses(self.study)

    @property
    def sentence(self) -> str:
        return reading.sentence(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the run, the table and the classical fit, in that order."""
        return tuple(map(worded, (*self.evidence.warnings, *self.study.warnings, *self.fit_warnings)))

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            *notes.method_notes(self.study, self.spec, self.settings, self.log_bayes_factor < 0),
            *notes.effect_notes(self.study, self.settings.link),
        )

    @property
    def published(self) -> Published | None:
        """The paper's figure, if this is one of its two examples."""
        return published_for(self.study, self.settings, self.prior_probability)

    @property
    def command(self) -> str:
        """The command that repeats the run."""
        return command_line("test", self.source, self.sheet, self.spec, self.settings)

    def with_prior_probability(self, prior_probability: float) -> "Result":
        """The same Bayes factor, applied to another prior probability of H1."""
        checked = replace(self.settings, prior_probability=prior_probability)
        return replace(self, prior_probability=checked.prior_probability)

    def prior_figure(self, posterior: bool = False) -> "Figure | None":
        """The integral priors as a Plotly figure. None if the method drew no priors."""
        from ipcore.render.interactive import to_plotly
        from ipcore.views.test.priors import prior_chart

        chart = prior_chart(self, posterior)
        return to_plotly(chart) if chart else None

    def prior_draws(self) -> "DataFrame | None":
        """Draws from the priors: a row for each draw and hypothesis, a column for each coefficient."""
        from ipcore.views.test.priors import prior_draws

        return prior_draws(self)

    def _summary(self) -> Document:
        return account.summary(self)

    def _document(self) -> Document:
        return account.document(self)

    def _keys(self) -> dict[str, Any]:
        published = self.published
        return {
            **sections.evidence_keys(self.evidence, self.prior_probability),
            "bayes_factor": self.bayes_factor,
            "p_value_lrt": self.p_value_lrt,
            "p_value_wald": self.p_value_wald,
            "hypotheses": dict(zip(("H0", "H1"), self.hypotheses, strict=True)),
            "sentence": self.sentence,
            "published_probability": published.probability if published else None,
            **sections.data_keys(self.study),
            "ratio_name": RATIO_NAMES.get(self.settings.link),
            "coefficients": [coefficient.to_dict() for coefficient in self.coefficients],
            "warnings": self.warnings,
            "notes": self.notes,
            **sections.run_keys(self.settings, self.seconds, self.version, self.command),
        }
